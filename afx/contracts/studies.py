"""The base classes of studies. Their abstract members are what running, tuning and comparing need."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from afx.basics.errors import InputError
from afx.contracts.findings import Findings, Plot, Table
from afx.contracts.measurements import Measurements
from afx.contracts.splits import Split

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class StudyColumns:
    """What a study uses a cohort's columns for. afx reads the sheet by it, and checks that the groups are alike.

    Attributes:
        outcome: The columns that together say how one follow-up ended.
        start: The column that says when a follow-up began. Another start is another follow-up.
        covariates: The columns that the study adjusts for.
        groups: The columns whose values it compares, such as `label` or `condition`.
        of_recordings: The columns that describe one recording, so that no row takes their value from another.
        compares: False for a study that compares neither patients nor conditions.

    Example:
        >>> afx.create("study", "survival", covariates=["age"]).study_columns().outcome
        ('follow_up', 'event')
    """

    outcome: tuple[str, ...] = ()
    start: str | None = None
    covariates: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    of_recordings: tuple[str, ...] = ()
    compares: bool = True


class Study(ABC):
    """A question to a measured cohort. `afx run` needs no more than this.

    Returns:
        Called with `afx.Measurements`, a study gives its `afx.Findings`.

    Example:
        >>> class Count(afx.Study):
        ...     def __call__(self, data):
        ...         return afx.Findings(f"{data.table['patient'].nunique()} patients.")
        >>> Count()(data)
        <Findings: 16 patients.>
    """

    @abstractmethod
    def __call__(self, data: Measurements) -> Findings: ...

    def study_columns(self) -> StudyColumns | None:
        """Declare what the study uses the cohort's columns for. With None, any column may be what it compares."""
        return None

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        """The study's null, for `shuffle_labels=true`: the records, with what its question is about made random.

        `records` has the columns record, patient, label, condition, split and the subgroups, and no feature.
        """
        raise InputError("It has nothing to shuffle, so it has no control. Remove shuffle_labels=true.")


class ScoredStudy(Study):
    """A study with a figure of merit, so that `afx tune` can search it and `afx compare` can rank it.

    It may be judged on the patients that it learnt from, so it must learn no more than a scale or a direction. One
    that fits a model is a `LearningStudy`.

    Attributes:
        objectives, judge, score, intervals, shuffled: What a subclass must define, beside `__call__`.

    Example:
        >>> study = afx.create("study", "paired")
        >>> sorted(study.score(study.evidence(data)))
        ['auc', 'range']
    """

    proportions: ClassVar[tuple[str, ...]] = ()
    """The scores that are shares, as an AUC is. They vary less near 0 and 1, and comparisons allow for that."""
    outcome_parameters: ClassVar[tuple[str, ...]] = ("outcome",)
    """The parameters that say what is predicted or compared. Runs that differ in one are never ranked together."""

    @property
    @abstractmethod
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        """The scores to search on. Comparisons rank by the first."""

    @property
    def score_directions(self) -> Mapping[str, Literal["max", "min"]]:
        """Whether more or less is better, for the further scores that `tune.objectives` may name."""
        return {}

    @abstractmethod
    def judge(self, train: Measurements, test: Measurements) -> DataFrame:
        """Evidence on the test records, having learnt only from `train`: rows with `record` and `patient`.

        The rows of several folds are pooled, so they must be on one scale whatever the settings.
        """

    @abstractmethod
    def score(self, evidence: DataFrame) -> Mapping[str, float]:
        """The objectives, and any other scores, from any subset of the patients' evidence; NaN if too few."""

    @abstractmethod
    def intervals(self, evidence: DataFrame) -> Mapping[str, tuple[float, float]]:
        """The 95 % interval of each score that has one. `afx.stats.score_intervals` serves a smooth score."""

    @abstractmethod
    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        """See `Study.shuffled`. A study that has no null raises `afx.InputError`."""

    def chance(self, evidence: DataFrame) -> Mapping[str, float]:
        """What each score of held-out evidence is by chance, where that is known."""
        return {}

    def evidence(self, data: Measurements) -> DataFrame:
        """The evidence of the study's own protocol."""
        return self.judge(data, data)

    def range_of(self, score: str) -> tuple[float, float]:
        """The least and the most that a score can be. Its intervals stay between them."""
        return (0.0, 1.0) if score in self.proportions else (-np.inf, np.inf)

    def training(self, data: Measurements) -> Measurements:
        """The patients to learn from before another cohort is judged."""
        return data

    def evidence_plots(self, evidence: DataFrame) -> Sequence[Plot]:
        """The figures of a validation on another cohort."""
        return ()

    def evidence_metrics(self, evidence: DataFrame) -> Mapping[str, float]:
        """Its further numbers, which no search or comparison needs."""
        return {}

    def account_of(self, train: Measurements, test: Measurements) -> Findings:
        """For a validation on another cohort: the `skipped` and the `warnings` of `afx.AnalysisSet.reported`."""
        return Findings("")

    def cohorts_described(self, train: Measurements, others: Mapping[str, Measurements]) -> Sequence[Table]:
        """For a validation: tables of the cohorts side by side. Each replaces the study's own table of its name."""
        return ()

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> Mapping[str, np.ndarray]:
        """The scores of bootstrap samples. `counts` is samples x rows: how often each row's patient was drawn.

        Override it only for speed. It must give the first objective at least.
        """
        scores = []
        for drawn in counts.astype(int):
            rows = np.repeat(np.arange(len(evidence)), drawn)
            # A patient who is drawn twice counts as two.
            copy = "#" + (np.arange(len(rows)) - np.searchsorted(rows, rows)).astype(str).astype(object)
            sample = evidence.take(rows).reset_index(drop=True)
            names = {name: sample[name].to_numpy(str).astype(object) + copy for name in ("record", "patient")}
            scores.append(self.score(sample.assign(**names)))
        return {name: np.array([each.get(name, np.nan) for each in scores], float) for name in scores[0]}


class LearningStudy(ScoredStudy):
    """A scored study that fits a model, so that it is never judged on its training patients.

    Attributes:
        splits, conclude: What a subclass must define beside the members of `ScoredStudy`. It needs no `__call__`.

    Example:
        >>> study = afx.create("study", "classify", folds=4, repeats=1, condition="all")
        >>> [split.fold for split in study.splits(data)]
        [0, 1, 2, 3]
    """

    @abstractmethod
    def splits(self, data: Measurements) -> list[Split]:
        """The study's own protocol. A search is nested inside each split."""

    @abstractmethod
    def conclude(self, data: Measurements, evidence: DataFrame) -> Findings:
        """The findings, from held-out evidence with the columns `repeat` and `fold`."""

    def __call__(self, data: Measurements) -> Findings:
        return self.conclude(data, self.evidence(data))

    def evidence(self, data: Measurements) -> DataFrame:
        return data.cross_validate(self.judge, self.splits(data))

    def training(self, data: Measurements) -> Measurements:
        """The training side of a single split. After several splits, everyone."""
        splits = self.splits(data)
        train = splits[0].train if len(splits) == 1 else frozenset(data.all_records["patient"])
        return next(data.refitted([Split(0, 0, train, frozenset())])).of(train)
