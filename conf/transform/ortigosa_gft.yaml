# Ortigosa et al.: bands 4 and 5, demodulated as by the library that came with the GFT.
defaults: [gft, _self_]
low_hz: 2
high_hz: 7.5
demodulate: edge
