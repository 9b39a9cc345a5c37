from typing import Annotated, Any

import afx
from afx_plugins import _references as references


@afx.method("classifier", "rocket")
class Rocket:
    """Random convolutions and a ridge regression, for a feature that is an array (Dempster et al.).

    The array's last axis is time, and the others are its channels. Each recording is standardised, and convolved with
    random kernels of nine weights at many dilations. Each kernel gives its largest value and its share of positive
    values. Those, with the recording's mean and log SD, go into a ridge regression with balanced class weights. Its
    penalty, and the temperature of its probabilities, are set by leaving out one training patient at a time.

    Interpretation: the paper's kernels have 7, 9 or 11 weights and one channel, and half of them are padded.
    """

    citation = afx.Citation("random convolutions with a ridge regression", (references.DEMPSTER,), from_summary=True)
    takes_arrays = calibrated = True

    kernels: Annotated[afx.Count, afx.Search(200, 10_000, log=True)] = 2000
    """How many, rounded up to a multiple of 50."""

    def __call__(self, seed: int) -> Any:
        from afx_plugins.classifiers._rocket import RocketClassifier

        return RocketClassifier(self.kernels, seed)
