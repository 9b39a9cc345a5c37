# @package _global_
defaults:
  - override /dataset: aftdb
  - override /features: [ending, dominant_frequency, quality]
  - override /classifier: threshold
  - _self_

description: >-
  Does this episode of AF end within a second (T), or a minute later (S)? In the last second the f-waves slow, as Petrutiu
  reported in the Challenge 2004; the model is one cut on that. Each recording is judged alone, without its patient's other one.
designed_on: ["aftdb/[nst][0-9][0-9]", "learning-set/[nst][0-9][0-9]"]
dataset:
  groups: [S, T]
study:
  positive: T
  inputs: [ending_slowing_hz]

tune:
  trials: 20
  space:
    features.ending.*: auto
