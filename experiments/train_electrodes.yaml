# @package _global_
# afx train experiment=train_electrodes -o electrodes.npz
defaults:
  - override /dataset: pooled
  - override /canceller: none
  - override /features: [electrodes]
  - _self_

description: The network that finds swapped electrodes, from sound ECGs whose leads are exchanged in software.
dataset:
  as_shipped: true
  sets:
    chapman: {flutter: true}
    ptbxl: {flutter: true}
  most_patients: 1500
detector:  # the one that `electrodes-1` was trained with
  least_height_at_edge: null
  learnt: adaptive-1
  min_likeness: null
features:
  electrodes:
    learnt: null
