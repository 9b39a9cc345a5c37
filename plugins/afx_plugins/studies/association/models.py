"""The linear and the logistic model."""

from typing import Any

import numpy as np

import afx
from afx_plugins.studies._clinical.regression import Regression


def _linear(outcome: np.ndarray, x: np.ndarray, patient: np.ndarray | None) -> afx.stats.Fit:
    from statsmodels.genmod.families import Gaussian
    from statsmodels.regression.linear_model import OLS

    if patient is not None:
        return _clustered(outcome, x, patient, Gaussian())
    result = OLS(outcome[:, 0], _with_intercept(x)).fit()
    return afx.stats.Fit(result.params[1:], result.cov_params()[1:, 1:], result.llf, result.df_resid)


def _logistic(outcome: np.ndarray, x: np.ndarray, patient: np.ndarray | None) -> afx.stats.Fit:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    if patient is not None:
        return _clustered(outcome, x, patient, Binomial())
    # Unlike Logit, GLM still gives the other coefficients where one of them has no finite value.
    result = GLM(outcome[:, 0], _with_intercept(x), Binomial()).fit(tol=1e-12)
    return afx.stats.Fit(result.params[1:], result.cov_params()[1:, 1:], result.llf)


def _clustered(outcome: np.ndarray, x: np.ndarray, patient: np.ndarray, family: Any) -> afx.stats.Fit:
    """With Mancl and DeRouen's errors. The plain robust ones are too small for a few dozen patients."""
    from statsmodels.genmod.generalized_estimating_equations import GEE

    clusters = np.unique(patient, return_inverse=True)[1]
    result = GEE(outcome[:, 0], _with_intercept(x), clusters, family=family).fit(cov_type="bias_reduced")
    return afx.stats.Fit(result.params[1:], result.cov_params()[1:, 1:], freedom=clusters.max())


def _with_intercept(x: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(x)), x])


def _smaller_class(outcome: np.ndarray) -> tuple[int, str]:
    return int(min(outcome.sum(), (1 - outcome).sum())), "events (patients in the smaller class)"


LINEAR = Regression("slope", _linear, lambda outcome: (len(outcome), "patients"), is_ratio=False)
LOGISTIC = Regression("odds ratio", _logistic, _smaller_class)
