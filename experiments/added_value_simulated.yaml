# @package _global_
defaults:
  - override /dataset: simulated_clinic
  - override /features: [dominant_frequency, spectral_concentration, amplitude, quality]
  - override /study: classify
  - _self_

description: Do the f-waves tell persistent from paroxysmal AF better than age and sex alone? A demonstration on simulated patients.
study:
  covariates: [age, sex]
