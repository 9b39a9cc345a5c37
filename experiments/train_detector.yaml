# @package _global_
# afx train experiment=train_detector -o detector.npz
defaults:
  - override /dataset: pooled
  - _self_

description: The weights of the detector, from annotated beats with and without generated noise.
dataset:
  as_shipped: true
  sets:
    mitdb: {whole: true}
    cpsc2021: {whole: true}
detector:
  learnt: null
