"""The ten kinds of method, in the order in which the data meets them, and how each is called."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    from pandas import DataFrame

    from afx.data.cohort import Cohort
    from afx.data.files import SignalFile
    from afx.data.findings import Findings
    from afx.data.signals import Atrial, Beats, Recording
    from afx.data.spectra import Spectrum, TimeFrequency
    from afx.pipeline.analysis import Analysis
    from afx.studies.measurements import Measurements
    from afx.studies.splits import Split

KINDS = (
    "dataset",
    "reader",
    "preprocess",
    "detector",
    "canceller",
    "spectrum",
    "transform",
    "features",
    "classifier",
    "study",
)
STACKED = ("preprocess", "features")  # a config takes a list of these, and one of each other kind


class Dataset(Protocol):
    def __call__(self, data: Path | None) -> Cohort: ...


class Reader(Protocol):
    def recognises(self, path: Path, head: bytes) -> bool:
        """Whether this is a file of the reader's format. `head` is its first few kilobytes."""

    def __call__(self, path: Path) -> SignalFile: ...


class Preprocess(Protocol):
    def __call__(self, ecg: Recording) -> Recording: ...


class Detector(Protocol):
    def __call__(self, ecg: Recording) -> Beats: ...


class Canceller(Protocol):
    def __call__(self, ecg: Recording, beats: Beats, lead: str) -> Atrial: ...


class SpectrumEstimator(Protocol):
    def __call__(self, x: np.ndarray, fs: float) -> Spectrum: ...


class Transform(Protocol):
    def __call__(self, x: np.ndarray, fs: float) -> TimeFrequency: ...


class Features(Protocol):
    def __call__(self, analysis: Analysis) -> Mapping[str, float]: ...


class Classifier(Protocol):
    def __call__(self, seed: int) -> Any:
        """Return an unfitted scikit-learn estimator."""


class Study(Protocol):
    def __call__(self, data: Measurements) -> Findings: ...


@runtime_checkable
class ScoredStudy(Study, Protocol):
    """A study with a figure of merit, so that `afx tune` can search it and `afx compare` can rank it."""

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        """The scores to search on. Comparisons rank by the first."""

    def judge(self, train: Measurements, test: Measurements) -> DataFrame:
        """Evidence on the test records, having learnt only from `train`: rows with `record` and `patient`.

        The rows of several folds are pooled, so they must be on one scale whatever the settings.
        """

    def score(self, evidence: DataFrame) -> Mapping[str, float]:
        """The objectives, and any other scores, from any subset of the patients' evidence; NaN if too few."""


@runtime_checkable
class LearningStudy(ScoredStudy, Protocol):
    """A scored study that fits a model, so that it must never be judged on its training patients."""

    def splits(self, data: Measurements) -> list[Split]:
        """The study's own protocol. A search is nested inside each split."""

    def conclude(self, data: Measurements, evidence: DataFrame) -> Findings:
        """The findings, from held-out evidence with the columns `repeat` and `fold`."""
