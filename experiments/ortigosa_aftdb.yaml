# @package _global_
defaults:
  - ortigosa_subtypes
  - override /dataset: aftdb
  - _self_

description: >-
  The methods of Ortigosa et al. on real AF: episodes that end at once (T) against those that go on (N). These are not
  the paper's classes, and ten patients in each leave none to test on after its 10 + 10, so they are cross-validated.
dataset:
  groups: [N, T]
lead: auto
study: {positive: T, train_per_class: null}
published: null
