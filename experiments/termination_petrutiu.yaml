# @package _global_
defaults:
  - termination
  - override /canceller: median
  - override /features: [dominant_frequency, ending, quality]
  - _self_

description: >-
  Petrutiu's measures: the minute's peak in 4-9 Hz, and the last second against the one before. The weights are learnt.
  It follows a summary of that entry to the Challenge 2004, which got 29 of the 30 records of test set A.
features:
  dominant_frequency: {estimator: plain, low_hz: 4, high_hz: 9}
  ending: {reference_s: 1}
  quality: {estimator: plain, low_hz: 4, high_hz: 9}
study:
  inputs: [dominant_frequency_hz, ending_slowing_hz, ending_fading_db]
