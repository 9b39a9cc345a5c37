# @package _global_
# afx train experiment=train_episodes -o episodes.npz
defaults:
  - override /dataset: pooled
  - _self_

description: The network that finds episodes of AF, from annotated Holters and from short ECGs with one label each.
dataset:
  as_shipped: true
  sets:
    mitdb: {whole: true}
    cpsc2021: {whole: true}
    chapman: null
    ptbxl: null
    cinc2017: null
  most_patients: 1000
episodes:
  learnt: null

detector:  # as when the shipped weights were trained
  least_height_at_edge: null
