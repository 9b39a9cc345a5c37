# @package _global_
# afx train experiment=train_detector -o detector.npz
defaults:
  - override /dataset: pooled
  - _self_

description: The weights of the detector, from annotated beats with and without recorded noise.
dataset:
  sets:
    mitdb: {whole: true}
    cpsc2021: {whole: true}
detector:
  learnt: null
  training_noise: afx-data/noise
