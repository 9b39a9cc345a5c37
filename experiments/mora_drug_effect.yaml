# @package _global_
defaults:
  - override /dataset: mora_cohort
  - override /preprocess: [notch, bandpass]
  - override /detector: pan_tompkins
  - override /episodes: none
  - override /canceller: first_component
  - override /spectrum: welch
  - override /transform: mora_choi_williams
  - override /features: [main_frequency, stability, bandwidth, dominant_frequency, quality]
  - override /study: paired
  - _self_

description: Which definitions of frequency, stability and bandwidth show a drug's effect best? The study of Mora et al.
features:
  dominant_frequency: {estimator: plain}
  quality: {estimator: plain}
  main_frequency:
    steps_s: [0.1, 0.25, 0.5, 1]
  stability:
    steps_s: [0.1, 0.25, 0.5, 1]
    thresholds_hz: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2]
  bandwidth:
    levels_percent: [40, 50, 60, 70, 80, 90]

published:
  source: Mora et al.
  figures:
    main_frequency_hz_before: 6.54
    main_frequency_hz_before_sd: 0.53
    main_frequency_hz_before_min: 5.7
    main_frequency_hz_before_max: 7.4
    main_frequency_hz_after: 5.64
    main_frequency_hz_after_sd: 0.54
    main_frequency_hz_after_min: 4.8
    main_frequency_hz_after_max: 6.5
    lowest_step_correlation: 0.993
    recommended_stability_step_s: 1
    recommended_stability_threshold_hz: 0.7  # the middle of the paper's 0.5 to 0.9 Hz
    recommended_bandwidth_level_percent: 50
    bandwidth_50pct_hz_range_before: 1.46
    bandwidth_50pct_hz_range_after: 1.22
    bandwidth_60pct_hz_range_before: 1.34
    bandwidth_60pct_hz_range_after: 0.98
    bandwidth_70pct_hz_range_before: 1.46
    bandwidth_70pct_hz_range_after: 0.98
    bandwidth_80pct_hz_range_before: 0.73
    bandwidth_80pct_hz_range_after: 0.85
    bandwidth_90pct_hz_range_before: 0.49
    bandwidth_90pct_hz_range_after: 0.61

tune:
  trials: 40
  space:
    features.stability.threshold_hz: auto
    features.stability.step_s: auto
    features.bandwidth.level_percent: auto
