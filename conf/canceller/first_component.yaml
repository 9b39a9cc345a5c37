# Mora et al. and Ortigosa et al.: the first principal component of all the beats, whatever their shape.
defaults: [pca, _self_]
components: 1
ectopic: ignore
