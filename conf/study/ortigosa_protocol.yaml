# Ortigosa et al.: train on 10 + 10 patients, and test on the rest. They tuned for accuracy.
defaults: [classify, _self_]
train_per_class: 10
objective: accuracy
positive: persistent
inputs: [phase_variation_4, phase_variation_5, mean_rr_s]
