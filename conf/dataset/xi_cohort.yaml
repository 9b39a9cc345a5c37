# Xi et al.: 20 stable patients with ten ECGs each; 6.1 ± 0.7 Hz, and 0.04 ± 0.02 mV from peak to peak.
defaults: [simulated, _self_]
patients: 20
recordings: 10
times_h: [0, 0.01, 0.08, 0.5, 1, 24, 24.01, 24.08, 24.5, 25]
duration_s: 10
fs: 250
groups:
  - {frequency_hz: 6.1, organisation: 0.5, heart_rate_bpm: 78}
frequency_sd_hz: 0.65
frequency_drift_hz: 0.25
amplitude_mv: 0.012  # RMS, about a third of the height from peak to peak
amplitude_spread: 0.45
noise_mv: 0.005
mains_hz: 60
