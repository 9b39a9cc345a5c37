# @package _global_
defaults:
  - override /dataset: simulated_trial
  - override /features: [dominant_frequency, amplitude, quality]
  - override /study: paired
  - _self_

description: Does a drug slow the f-waves more than placebo? A simulated trial whose true effect is -1.0 Hz.
study:
  conditions: [baseline, week4, week12]
  groups: arm
  covariates: [age]
  inputs: [dominant_frequency_hz]
