# Mora et al.: 50 Hz, and consecutive windows of 2 s.
defaults: [choi_williams, _self_]
resample_hz: 50
segment_s: 2
step_s: 0.05  # divides each of the paper's four time steps
resolution_hz: 0.1
