"""The linear and the logistic model."""

import numpy as np

from afx_plugins.studies._clinical.effects import Fit, Regression


def _linear(outcome: np.ndarray, x: np.ndarray, clusters: np.ndarray | None) -> Fit:
    from statsmodels.genmod.families import Gaussian
    from statsmodels.regression.linear_model import OLS

    if clusters is not None:
        return _clustered(outcome, x, clusters, Gaussian())
    result = OLS(outcome[:, 0], _with_intercept(x)).fit()
    return Fit(result.params[1:], result.bse[1:], result.df_resid)


def _logistic(outcome: np.ndarray, x: np.ndarray, clusters: np.ndarray | None) -> Fit:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    if clusters is not None:
        return _clustered(outcome, x, clusters, Binomial())
    # Unlike Logit, GLM still gives the other coefficients where one of them has no finite value.
    result = GLM(outcome[:, 0], _with_intercept(x), Binomial()).fit(tol=1e-12)
    return Fit(result.params[1:], result.bse[1:])


def _clustered(outcome: np.ndarray, x: np.ndarray, clusters: np.ndarray, family: object) -> Fit:
    """With Mancl and DeRouen's errors. The plain robust ones are too small for a few dozen patients."""
    from statsmodels.genmod.generalized_estimating_equations import GEE

    result = GEE(outcome[:, 0], _with_intercept(x), clusters, family=family).fit(cov_type="bias_reduced")
    return Fit(result.params[1:], result.bse[1:], clusters.max())


def _with_intercept(x: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(x)), x])


def _smaller_class(outcome: np.ndarray) -> tuple[int, str]:
    return int(min(outcome.sum(), (1 - outcome).sum())), "events (patients in the smaller class)"


LINEAR = Regression("slope", _linear, lambda outcome: (len(outcome), "patients"), is_ratio=False)
LOGISTIC = Regression("odds ratio", _logistic, _smaller_class)
