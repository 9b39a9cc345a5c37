# Hydra's root config. Every installed method is an option of its kind's group.
defaults:
  - _self_
  - dataset: simulated
  - reader: auto
  - preprocess: [despike, notch, bandpass]
  - detector: adaptive
  - episodes: rhythm
  - canceller: bayes
  - spectrum: welch
  - transform: stft
  - features: [dominant_frequency, spectral_concentration, amplitude, rr, quality, flutter, electrodes]
  - classifier: logistic
  - study: classify
  - executor: local
  - experiment: null
