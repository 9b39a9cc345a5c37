"""A study whose score is a plain mean, so that its comparisons have closed forms."""

import pandas as pd

import afx
from afx.stats.comparison import Comparison


class Mean(afx.ScoredStudy):
    objectives = {"mean": "max"}  # noqa: RUF012
    __call__ = judge = shuffled = None

    def score(self, evidence):
        return {"mean": evidence["x"].mean()}

    def resampled_scores(self, evidence, counts):
        return {"mean": counts @ evidence["x"].to_numpy() / counts.sum(1)}

    def intervals(self, evidence):
        return {"mean": afx.stats.mean(evidence["x"].to_numpy())[1:]}


def comparison_of(values):
    """From variants x seeds x patients."""
    names = [f"p{number}" for number in range(values.shape[-1])]
    rows = [[pd.DataFrame({"record": names, "patient": names, "x": x}) for x in own] for own in values]
    return Comparison({place: [(Mean(), each) for each in own] for place, own in enumerate(rows)})
