# @package _global_
defaults:
  - termination
  - override /canceller: average
  - _self_

description: >-
  Cantini's rule: a linear one on frequency and heart rate, here with weights from the learning set.
  It follows a summary of that entry to the Challenge 2004, which got 27 of the 30 records of test set A.
features:
  dominant_frequency: {estimator: plain}
  quality: {estimator: plain}
study:
  inputs: [dominant_frequency_hz, mean_rr_s]
