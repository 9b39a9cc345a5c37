"""Standardisation inside the estimator, so that it is learnt from the training patients alone."""

from typing import Any


def standardised(estimator: Any) -> Any:
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    return make_pipeline(StandardScaler(), estimator)
