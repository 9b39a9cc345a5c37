from typing import Any

import afx
from afx_plugins import _references as references


@afx.method("classifier", "threshold")
class Threshold:
    """One threshold on one input, for two classes.

    It takes the input with the largest training AUC in either direction, and the cut with the highest balanced
    accuracy (Youden's index), midway between two training values. Of equally good cuts it takes the one nearest to
    the midpoint of the class medians. Name one feature in `study.inputs` to fix the input.
    """

    citation = afx.Citation("a threshold on one feature", (references.YOUDEN,))

    cut: float | None = None
    """A fixed cut in the input's own unit, as from a paper; only its direction is learnt. It needs a single input."""

    def __call__(self, seed: int) -> Any:
        from afx_plugins.classifiers._estimators import ThresholdClassifier

        return ThresholdClassifier(self.cut)
