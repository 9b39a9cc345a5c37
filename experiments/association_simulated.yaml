# @package _global_
defaults:
  - override /dataset: simulated_clinic
  - override /features: [dominant_frequency, spectral_concentration, amplitude, quality]
  - override /study: association
  - _self_

description: Do the f-waves go with atrial size, allowing for age and sex? A demonstration on simulated patients.
study:
  outcome: atrial_size_mm
  covariates: [age, sex]
