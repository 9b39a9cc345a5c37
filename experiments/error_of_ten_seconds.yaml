# @package _global_
defaults:
  - error_under_noise
  - override /dataset: aftdb
  - _self_

description: How far the frequency of ten seconds is from that of the whole minute.
study:
  against: longer
  inputs: [dominant_frequency_hz]
  tolerances: {dominant_frequency_hz: 0.75}
