# @package _global_
defaults:
  - termination
  - override /canceller: xi_median
  - override /classifier: threshold
  - _self_

description: >-
  Xi's rule: one cut at 5.9 Hz on the short-term peak frequency.
  It follows a summary of that entry to the Challenge 2004, which got 25 of the 30 records of test set A.
classifier: {cut: 5.9}
study:
  inputs: [peak_frequency_hz]
