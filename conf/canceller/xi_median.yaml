# Xi et al.: a median beat, lined up at the steepest downslope; ectopic and aberrant beats are zeroed.
defaults: [median, _self_]
fiducial: downslope
ectopic: zero
