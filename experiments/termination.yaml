# @package _global_
defaults:
  - override /dataset: aftdb
  - override /features: [atrial_rate, dominant_frequency, peak_frequency, stability, spectral_concentration, amplitude, rr, quality]
  - override /classifier: lda
  - _self_

description: >-
  Will this episode of AF end at once (T) or go on (N)? The atria fire more slowly in episodes that end. As in the best
  entries to the Challenge 2004, the model is one cut on the dominant frequency of the minute.
designed_on: ["aftdb/[nst][0-9][0-9]", "learning-set/[nst][0-9][0-9]"]  # the learning set, and not the test sets
dataset:
  groups: [N, T]
features:
  atrial_rate: {half_life_s: 20}
study:
  positive: T
  inputs: [dominant_frequency_hz]

tune:
  trials: 40
  space:
    canceller: [average, median, pca, bayes]
    transform: [stft, stockwell, choi_williams]
    study.inputs:  # the features that the classifier gets; peak frequency and stability come from the transform
      - [atrial_cycle_s]
      - [dominant_frequency_hz]
      - [peak_frequency_hz]
      - [atrial_cycle_s, stability_percent]
      - [peak_frequency_hz, spectral_concentration, mean_rr_s]
    classifier: [lda, logistic, svm, threshold]
    classifier.*: auto
