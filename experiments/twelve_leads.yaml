# @package _global_
defaults:
  - override /features:
      - dominant_frequency
      - fibrillatory_rate
      - amplitude
      - normalised_amplitude
      - spectral_concentration
      - organisation_index
      - spectral_entropy
      - sample_entropy
      - wavelet_entropy
      - spatial
      - multilead_spectrum
      - heart_rate
      - rr
      - quality
  - _self_

description: The usual set of f-wave measures, in each of the twelve leads and across them.
lead: all
features:
  sample_entropy:
    rate_hz: 256
