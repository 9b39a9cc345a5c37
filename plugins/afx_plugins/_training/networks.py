"""Fit the small networks that the methods keep as plain data."""

import warnings

import numpy as np
from sklearn.neural_network import MLPClassifier, MLPRegressor

from afx_plugins.features._network import Network

MEMBERS = 3  # from other starts; their mean is steadier than any one


def fit_network(x: np.ndarray, y: np.ndarray, units: int, penalty: float, seed: int = 0) -> Network:
    """To numbers, or to true and false or to classes as log odds."""
    lowest, highest = np.nanpercentile(x, [0.2, 99.8], axis=0)
    x = np.where(np.isnan(x), (lowest + highest) / 2, x.clip(lowest, highest))
    centre, scale = x.mean(0), x.std(0) + 1e-9
    kind = MLPClassifier if y.dtype.kind in "bi" else MLPRegressor
    options = {
        "hidden_layer_sizes": (units,),
        "activation": "tanh",
        "solver": "lbfgs",
        "alpha": penalty,
        "max_iter": 150,
    }
    with warnings.catch_warnings(action="ignore"):  # stopping early is meant
        members = [kind(**options, random_state=seed + each).fit((x - centre) / scale, y) for each in range(MEMBERS)]
    hidden = np.hstack([member.coefs_[0] for member in members]) / scale[:, None]
    biases = np.concatenate([member.intercepts_[0] for member in members]) - centre @ hidden
    output = np.vstack([member.coefs_[1] for member in members]) / MEMBERS
    return Network(lowest, highest, hidden, biases, output, np.mean([member.intercepts_[1] for member in members], 0))
