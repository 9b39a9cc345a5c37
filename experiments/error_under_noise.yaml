# @package _global_
defaults:
  - override /dataset: chapman
  - override /study: measurement_error
  - _self_

description: What recorded electrode and muscle noise in the measured lead does to frequency and amplitude.
designed_on: [chapman, ptbxl, cinc2017, aftdb]
study:
  against: noise
  inputs: [dominant_frequency_hz, amplitude_mv]

tune:
  space:
    features.quality.max_frequency_risk: auto
    features.quality.max_amplitude_risk: auto
