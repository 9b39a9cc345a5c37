# @package _global_
# afx run -m experiment=af_networks classifier=logistic,rocket,cnn --data chapman --validate ptbxl --validate cinc2017
defaults:
  - override /dataset: chapman
  - override /episodes: none
  - override /features: [af_signs, waveform]
  - override /classifier: rocket
  - _self_

description: >-
  Is this short ECG atrial fibrillation? A logistic regression gets the four signs of AF, and rocket and cnn get ten
  seconds of one lead. Flutter is left out.
# The signs were chosen on these data.
designed_on: [chapman, "ptbxl/00*", "cinc2017/A00*"]
windows:
  without_af: measure  # the recordings without AF are one of the two classes
study:
  positive: AF
  repeats: 1
