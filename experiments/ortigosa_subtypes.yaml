# @package _global_
defaults:
  - override /dataset: ortigosa_cohort
  - override /preprocess: [spline_baseline, notch]
  - override /detector: pan_tompkins
  - override /episodes: none
  - override /canceller: first_component
  - override /transform: ortigosa_gft
  - override /features: [phase_variation, rr, dominant_frequency, quality]
  - override /classifier: svm
  - override /study: ortigosa_protocol
  - _self_

description: >-
  Do phase variation and mean RR tell persistent from long-standing persistent AF? The study of Ortigosa et al. The
  paper's formula for phase variation does not survive a 39 ms shift of the ECG; see features.phase_variation.reading.
  The simulated classes overlap so much in lead II that they cannot show success for any feature.
lead: II
features:
  dominant_frequency: {estimator: plain}
  quality: {estimator: plain}
  phase_variation: {rule: per_step}

published:
  source: Ortigosa et al.
  figures:
    auc: 0.819
    accuracy: 0.742
    sensitivity: 0.716
    specificity: 0.783
    whole_accuracy: 0.764
    whole_sensitivity: 0.738
    whole_specificity: 0.804

tune:
  trials: 60
  space:
    features.phase_variation.reading: auto
    features.phase_variation.alpha_4: auto
    features.phase_variation.beta_4: auto
    features.phase_variation.alpha_5: auto
    features.phase_variation.beta_5: [null]  # one beta for both bands, as in the paper
    classifier.*: auto
