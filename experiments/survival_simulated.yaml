# @package _global_
defaults:
  - override /dataset: simulated_clinic
  - override /features: [dominant_frequency, spectral_concentration, amplitude, quality]
  - override /study: survival
  - _self_

description: Do the f-waves predict a recurrence, allowing for age and sex? A demonstration on simulated patients.
study:
  time_unit: days
  blanking: 90
  horizon: 365
  covariates: [age, sex]
