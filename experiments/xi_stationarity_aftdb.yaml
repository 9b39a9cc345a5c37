# @package _global_
defaults:
  - xi_stationarity
  - override /dataset: aftdb
  - _self_

description: >-
  The methods of Xi et al. on real AF, cut into 10 s pieces. A patient's pieces lie within two minutes, where the paper's
  ECGs span a day.
dataset: {piece_s: 10}
lead: auto
