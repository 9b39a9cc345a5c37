# Ortigosa et al.: the first principal component of all the beats, whatever their shape.
# Mora et al. name no number of components; their experiment uses this one too.
defaults: [pca, _self_]
components: 1
ectopic: ignore
