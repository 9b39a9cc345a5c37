# Ortigosa et al.: 84 patients with persistent and 56 with long-standing persistent AF.
# The paper gives no distributions. Ours make long-standing AF faster and less organised, with a slower ventricle.
# The traits are the rows of its Table 2. Their prevalences are ours, and they do not change the ECG.
defaults: [simulated, _self_]
patients: 140
duration_s: 10
fs: 500
groups:
  - label: persistent
    weight: 84
    frequency_hz: 6.2
    organisation: 0.5
    heart_rate_bpm: 88
    traits: {structural_heart_disease: 0.55, previous_cardioversion: 0.55, left_atrium_dilatation: 0.6, antiarrhythmic_drugs: 0.5}
  - label: long_standing
    weight: 56
    frequency_hz: 6.8
    organisation: 0.38
    heart_rate_bpm: 79
    traits: {structural_heart_disease: 0.8, previous_cardioversion: 0.3, left_atrium_dilatation: 0.8, antiarrhythmic_drugs: 0.5}
