# Two patients for each combination of length, f-wave size and noise.
defaults: [simulated, _self_]
patients: 54
groups:
  - {frequency_hz: 6.2, organisation: 0.5, heart_rate_bpm: 88}
frequency_sd_hz: 0.9
duration_s: [10, 30, 60]
amplitude_mv: [0.015, 0.03, 0.06]
amplitude_spread: 0
noise_mv: [0.003, 0.01, 0.03]
