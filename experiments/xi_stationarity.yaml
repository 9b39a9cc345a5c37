# @package _global_
defaults:
  - override /dataset: xi_cohort
  - override /preprocess: [bandpass]
  - override /detector: pan_tompkins
  - override /episodes: none
  - override /canceller: xi_median
  - override /spectrum: welch
  - override /transform: stft
  - override /features: [peak_frequency, band_power, amplitude, dominant_frequency, quality]
  - override /study: xi_anova
  - _self_

description: Do f-waves vary less within a patient than between patients? The study of Xi et al.
lead: V1
preprocess:
  bandpass: {low_hz: 1, high_hz: 50}
features:
  amplitude: {estimator: plain}
  dominant_frequency: {estimator: plain}
  quality: {estimator: plain}

published:
  source: Xi et al.
  figures:
    peak_frequency_hz_mean: 6.1
    peak_frequency_hz_sd: 0.7
    peak_frequency_hz_min: 4.6
    peak_frequency_hz_max: 8.0
    peak_frequency_hz_within_sd_min: 0.2
    peak_frequency_hz_within_sd_max: 0.5
    band_power_percent_mean: 47
    band_power_percent_sd: 13
    band_power_percent_min: 21
    band_power_percent_max: 79
    band_power_percent_within_sd_min: 4
    band_power_percent_within_sd_max: 10
    amplitude_mv_mean: 0.04
    amplitude_mv_sd: 0.02
    amplitude_mv_min: 0.02
    amplitude_mv_max: 0.12
    amplitude_mv_within_sd_min: 0.001
    amplitude_mv_within_sd_max: 0.01
