# @package _global_
defaults:
  - error_under_noise
  - override /dataset: iafdb
  - _self_

description: How far the frequency on the skin is from the rate that a catheter measures in the atrium.
designed_on: [iafdb]
study:
  against: column
  inputs: [dominant_frequency_hz]
tune:
  folds: 2  # there are eight patients
