# @package _global_
defaults:
  - termination
  - override /canceller: bridge
  - override /classifier: threshold
  - _self_

description: >-
  Hayn's rule: the QRS bridged by a line, and one cut at 6.3 Hz.
  It follows a summary of that entry to the Challenge 2004, which got 28 of the 30 records of test set A.
features:
  dominant_frequency: {estimator: plain}
  quality: {estimator: plain}
classifier: {cut: 6.3}
