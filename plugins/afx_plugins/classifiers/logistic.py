from typing import Annotated, Any

import afx
from afx_plugins import _references as references
from afx_plugins.classifiers._scaling import standardised


@afx.method("classifier", "logistic")
class Logistic:
    """Logistic regression with an L2 penalty, on standardised inputs, with balanced class weights."""

    citation = afx.Citation("logistic regression with an L2 penalty", (references.SCIKIT_LEARN,))
    calibrated = True

    c: Annotated[afx.Positive, afx.Search(0.01, 100, log=True)] = 1.0
    """The inverse of the penalty's strength."""

    def __call__(self, seed: int) -> Any:
        from sklearn.linear_model import LogisticRegression

        estimator = LogisticRegression(class_weight="balanced", max_iter=2000)
        # scikit-learn 1.10 replaces C by its inverse.
        penalty = {"alpha": 1 / self.c} if "alpha" in estimator.get_params() else {"C": self.c}
        return standardised(estimator.set_params(**penalty))
