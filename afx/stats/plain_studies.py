"""Studies that derive from no base class. What they can do is told by the names of their members.

A study is adapted where it enters afx: in `Settings`, `afx.stats.compare` and `afx.check`. All else sees a base class.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from afx.basics.errors import InputError
from afx.contracts.findings import Findings
from afx.contracts.kinds import name_of
from afx.contracts.measurements import Measurements
from afx.contracts.splits import Split
from afx.contracts.studies import LearningStudy, ScoredStudy, Study
from afx.stats.resampling import score_intervals
from afx.stats.shuffling import shuffled_labels

if TYPE_CHECKING:
    from pandas import DataFrame

_SCORED = ("objectives", "judge", "score")
_LEARNING = {"splits": 1, "conclude": 2}  # the arguments of each


def as_study(method: Any) -> Study:
    """Any study method, as an instance of the base class that it amounts to."""
    if isinstance(method, Study):
        return method
    if not all(hasattr(method, name) for name in _SCORED):
        return _Plain(method)
    return (_PlainLearning if all(hasattr(method, name) for name in _LEARNING) else _PlainScored)(method)


def as_scored(method: Any) -> ScoredStudy:
    """The same, for what needs a score. A study that would be judged on its training patients is refused."""
    if fault := contract_fault(method):
        raise InputError(f"The study {name_of(method)} cannot be scored: {fault}.")
    if not isinstance(study := as_study(method), ScoredStudy):
        raise InputError(f"The study {name_of(method)} has no score to search on or compare by. Choose another.")
    return study


def contract_fault(method: Any) -> str | None:
    """What shows that a study means to be scored, or to learn, and is not taken so."""
    study = as_study(method)
    if not isinstance(study, ScoredStudy):
        base, lacking = "ScoredStudy", [name for name in _SCORED if not hasattr(method, name)]
        means_to = len(lacking) <= 1
    else:
        base, lacking = "LearningStudy", [name for name, count in _LEARNING.items() if not _takes(method, name, count)]
        means_to = len(lacking) <= 1 and not isinstance(study, LearningStudy)
    if not means_to:
        return None
    but = f" but for `{lacking[0]}`" if lacking else ""
    return f"it has the members of an afx.{base}{but}. Derive it from that class, and check their spelling"


def _takes(method: Any, name: str, count: int) -> bool:
    try:
        inspect.signature(getattr(method, name)).bind(*range(count))
    except (AttributeError, TypeError, ValueError):
        return False
    return True


@dataclass(frozen=True)
class _Plain(Study):
    method: Any

    def __call__(self, data: Measurements) -> Findings:
        return self.method(data)

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        return shuffled_labels(records, rng)


class _PlainScored(_Plain, ScoredStudy):
    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return self.method.objectives

    def judge(self, train: Measurements, test: Measurements) -> DataFrame:
        return self.method.judge(train, test)

    def score(self, evidence: DataFrame) -> Mapping[str, float]:
        return self.method.score(evidence)

    def intervals(self, evidence: DataFrame) -> Mapping[str, tuple[float, float]]:
        return score_intervals(self, evidence)


class _PlainLearning(_PlainScored, LearningStudy):
    def splits(self, data: Measurements) -> list[Split]:
        return self.method.splits(data)

    def conclude(self, data: Measurements, evidence: DataFrame) -> Findings:
        return self.method.conclude(data, evidence)
