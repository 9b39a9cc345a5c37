defaults:
  - _self_
  - dataset: simulated
  - reader: auto
  - preprocess: [despike, notch, bandpass]
  - detector: adaptive
  - canceller: bayes
  - spectrum: welch
  - transform: stft
  - features: [dominant_frequency, spectral_concentration, amplitude, rr, quality]
  - classifier: logistic
  - study: classify
  - executor: local
  - experiment: null

description: ""
lead: auto
seed: 0
