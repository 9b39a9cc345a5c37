# @package _global_
defaults:
  - override /dataset: chapman
  - override /canceller: average
  - override /features: [p_wave, rr, dominant_frequency, spectral_concentration, amplitude, quality]
  - override /classifier: logistic
  - _self_

description: >-
  Is this 10 s ECG atrial fibrillation? The model weighs its two textbook signs: no P wave before the beats, and RR
  intervals that follow no pattern. Flutter is left out.
designed_on: [chapman]
study:
  positive: AF
  inputs: [p_wave_consistency, rr_irregularity]
