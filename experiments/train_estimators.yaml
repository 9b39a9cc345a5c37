# @package _global_
# afx train experiment=train_estimators -o estimators.npz
defaults:
  - override /dataset: pooled
  - override /features: [quality]
  - _self_

description: The networks of the robust estimators and of their flags, from AF with and without added noise.
dataset:
  as_shipped: true
  sets:
    chapman: null
    ptbxl: null
    cinc2017: null
    aftdb: null
    simulated:
      patients: 24
      groups: [{frequency_hz: 4.5, organisation: 0.9}, {frequency_hz: 6.5, organisation: 0.5}, {frequency_hz: 8}]
      duration_s: 10
      noise_mv: 0.002
  without_labels: [other]
  most_patients: 200
features:
  quality:
    learnt: null
    training_noise: afx-data/noise

detector:  # as when the shipped weights were trained
  least_height_at_edge: null
