# Xi et al.: the paper's three measures.
defaults: [stationarity, _self_]
inputs: [peak_frequency_hz, band_power_percent, amplitude_mv]
