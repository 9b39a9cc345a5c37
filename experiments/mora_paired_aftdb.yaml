# @package _global_
defaults:
  - mora_drug_effect
  - override /dataset: aftdb
  - _self_

description: >-
  The methods of Mora et al. on real AF: the second-last minute of an episode (S) against its last (T). No drug is
  involved, so the paper's figures do not apply.
dataset:
  groups: [S, T]
published: null
tune:
  folds: 3  # there are ten pairs
