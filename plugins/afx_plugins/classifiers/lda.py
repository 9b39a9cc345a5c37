from typing import Annotated, Any

from annotated_types import Le

import afx
from afx_plugins import _references as references
from afx_plugins.classifiers._scaling import standardised


@afx.method("classifier", "lda")
class Lda:
    """Linear discriminant analysis on standardised inputs, with equal priors."""

    citation = afx.Citation("linear discriminant analysis", (references.SCIKIT_LEARN,))
    calibrated = True

    shrinkage: Annotated[afx.NonNegative, Le(1), afx.Search(0.0, 1.0)] = 0.1
    """How far the covariance is drawn towards a sphere, from 0 to 1."""

    def __call__(self, seed: int) -> Any:
        from afx_plugins.classifiers._estimators import EqualPriorLda

        return standardised(EqualPriorLda(solver="lsqr", shrinkage=self.shrinkage))
