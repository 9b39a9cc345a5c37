# @package _global_
defaults:
  - override /dataset: chapman
  - override /episodes: none
  - override /canceller: average
  - override /features: [af_signs, p_wave, rr, dominant_frequency, spectral_concentration, amplitude, quality]
  - override /classifier: logistic
  - _self_

description: >-
  Is this short ECG atrial fibrillation? The model weighs its two textbook signs, and the heart rate: no P wave before
  the beats, and RR intervals that follow no pattern. Flutter is left out.
# The features were chosen on two thirds of the first thousand records of the last two.
designed_on: [chapman, "ptbxl/00*", "cinc2017/A00*"]
windows:
  without_af: measure  # the recordings without AF are one of the two classes
study:
  positive: AF
  inputs: [log_p_wave, rr_uneven_share, rr_steady_share, log_rr]
