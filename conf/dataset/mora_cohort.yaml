# Mora et al.: 20 patients, two minutes before and after amiodarone; 6.54 ± 0.53 Hz, then 5.64 ± 0.54 Hz.
# The paper reports steadier f-waves after the drug, but not by how much: that shift and the heart rates are ours.
defaults: [simulated, _self_]
patients: 20
duration_s: 120
fs: 250  # the paper records at 2000 Hz and analyses at 50 Hz
groups:
  - {frequency_hz: 6.54, organisation: 0.45, heart_rate_bpm: 85}
conditions:
  - {condition: before}
  - {condition: after, frequency_hz: -0.9, organisation: 0.15, heart_rate_bpm: -8}
frequency_sd_hz: 0.49
frequency_drift_hz: 0.2
