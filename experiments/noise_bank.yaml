# @package _global_
# afx train experiment=noise_bank -o afx-data/noise/field.npz
defaults:
  - override /dataset: cinc2011
  - override /canceller: none
  - override /features: [noise_bank]
  - _self_

description: A bank of the noise of twelve-lead ECGs in sinus rhythm, for the estimators to train with.
