# @package _global_
defaults:
  - override /dataset: aftdb
  - override /canceller: average
  - override /features: [atrial_rate, dominant_frequency, spectral_concentration, amplitude, rr, quality]
  - override /classifier: lda
  - _self_

description: >-
  Will this episode of AF end at once (T) or go on (N)? The atria fire more slowly in episodes that end, and slow
  further in the last seconds, so the model is one cut on the late atrial cycle length of both leads.
dataset:
  groups: [N, T]
features:
  atrial_rate: {half_life_s: 20}
study:
  positive: T
  inputs: [atrial_cycle_s]
