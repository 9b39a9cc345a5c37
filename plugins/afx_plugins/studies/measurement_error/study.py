from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from annotated_types import MinLen

import afx
from afx_plugins.studies._scoring import unweighted
from afx_plugins.studies.measurement_error import cases, summary

if TYPE_CHECKING:
    from pandas import DataFrame


@afx.method("study", "measurement_error")
class MeasurementError(afx.ScoredStudy):
    """How far features are from a reference, and whether the flags tell when they are too far.

    | `against` | A case is | Its reference is |
    |---|---|---|
    | `noise` | a recording with recorded noise in the measured lead | the recording as it is |
    | `longer` | a piece of a recording | the whole recording |
    | `column` | a recording | a column of the cohort, such as `electrogram_hz` of `iafdb` |

    A recording that has a flag is no reference. A case is right if each input is within its tolerance, and has passed
    if it has no flag. `usable` is the share of the cases that passed and are right, and `silent` the share of those
    that passed that are wrong. Flagging everything wins on `silent` and loses on `usable`, so a search has both aims.
    Under heavy noise `lead=auto` may measure another lead than in the reference. Name a lead to prevent that.

    Each input also gets its bias and Bland and Altman's limits of agreement, on the cases that passed. The limits are
    the 2.5th and 97.5th percentiles, since errors are seldom normal, and have no interval.
    """

    title = "Error of the measurements"
    citation = afx.Citation("a comparison of each feature with a reference")

    proportions: ClassVar[tuple[str, ...]] = ("usable", "silent", "right")
    outcome_parameters: ClassVar[tuple[str, ...]] = (
        "against",
        "inputs",
        "tolerances",
        "tolerance_percent",
        "noise",
        "kinds",
        "levels",
        "piece_s",
        "pieces",
        "column",
    )

    against: Literal["noise", "longer", "column"] = "longer"
    """What the reference is."""
    inputs: Annotated[tuple[str, ...], MinLen(1)] = ("dominant_frequency_hz",)
    """The feature columns to judge."""
    tolerances: dict[str, afx.Positive] = field(default_factory=lambda: {"dominant_frequency_hz": 0.5})
    """The largest right error of a column, in its own unit."""
    tolerance_percent: afx.Positive = 25.0
    """That of any other column, as a percentage of its reference."""
    noise: str = "afx-data/noise"
    """The folder that `afx fetch noise` fills. Each `.dat` or `.npy` in it that `kinds` names is added."""
    kinds: Annotated[tuple[str, ...], MinLen(1)] = ("em", "ma")
    """The noises: electrode motion and muscle."""
    levels: Annotated[tuple[afx.Positive, ...], MinLen(1)] = (0.25, 0.5, 1.0, 2.0)
    """The noise's RMS in 3-12 Hz, over that of the f-waves."""
    piece_s: afx.Positive = 10.0
    """The length of a piece."""
    pieces: afx.Count = 6
    """The most pieces to take from the start of each recording."""
    column: str = "electrogram_hz"
    """The column that is the reference of the first input."""

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {"usable": "max", "silent": "min"}

    @property
    def score_directions(self) -> Mapping[str, Literal["max", "min"]]:
        return {"right": "max"}

    @property
    def _reference(self) -> str:
        if self.against == "column":
            return f"The reference was the cohort's column '{self.column}'."
        if self.against == "longer":
            return f"Pieces of {self.piece_s:g} s were held against their whole recording."
        levels = ", ".join(f"{level:g}" for level in self.levels)
        return f"Each recording was the reference for itself with recorded noise at {levels} times the f-waves' size."

    def study_columns(self) -> afx.StudyColumns:
        return afx.StudyColumns(of_recordings=(self.column,), compares=False)

    def __call__(self, data: afx.Measurements) -> afx.Findings:
        evidence = self.evidence(data)
        if evidence.empty:
            raise afx.Declined(
                "No recording can be a reference: each has a flag or an undefined input, or is shorter than one piece. "
                "Give recordings of AF, or lower study.piece_s."
            )
        tolerances = {name: self.tolerances.get(name) for name in self._inputs(data)}
        return summary.findings(self, evidence, data, tolerances, self.tolerance_percent).extended(
            methods=[self._reference]
        )

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        import pandas as pd

        if train.leads:
            raise afx.InputError("It judges one lead and its flags. Sweep the leads instead, as in -m lead=II,V1.")
        inputs = self._inputs(train)
        evidence = pd.concat(self._cases(test, inputs), ignore_index=True)
        right = np.ones(len(evidence), bool)
        for name in inputs:
            reference = evidence[name + cases.REFERENCE]
            tolerance = self.tolerances.get(name) or reference.abs() * self.tolerance_percent / 100
            right &= ((evidence[name] - reference).abs() <= tolerance).to_numpy()
        return evidence.assign(right=right)

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return unweighted(evidence, self.resampled_scores)

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        passed, right = (evidence[name].to_numpy(bool) for name in ("passed", "right"))
        with np.errstate(invalid="ignore"):
            return {
                "usable": counts @ (passed & right) / counts.sum(1),
                "silent": counts @ (passed & ~right) / (counts @ passed),
                "right": counts @ right / counts.sum(1),
            }

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        variances, patients = afx.stats.score_variances(self, evidence), evidence["patient"]
        counted = {"silent": patients[evidence["passed"].to_numpy(bool)].nunique()}
        return {
            name: afx.stats.proportion_interval(share, counted.get(name, patients.nunique()), variances.get(name, 0))
            for name, share in self.score(evidence).items()
        }

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        if self.against != "column" or self.column not in records:
            raise afx.InputError(
                "Each recording is its own reference, so nothing can be shuffled. Remove shuffle_labels."
            )
        return records.assign(**{self.column: rng.permutation(records[self.column].to_numpy(object))})

    def _inputs(self, data: afx.Measurements) -> tuple[str, ...]:
        return data.inputs(self.inputs[:1] if self.against == "column" else self.inputs)

    def _cases(self, data: afx.Measurements, inputs: tuple[str, ...]) -> Iterator[DataFrame]:
        if self.against == "column":
            return cases.against_column(data, inputs[0], self.column)
        if self.against == "longer":
            return cases.in_pieces(data, inputs, self.piece_s, self.pieces)
        return cases.under_noise(data, inputs, list(map(self._noise_file, self.kinds)), self.levels)

    def _noise_file(self, kind: str) -> Path:
        for file in (Path(self.noise).expanduser() / f"{kind}{suffix}" for suffix in (".npy", ".dat")):
            if file.is_file():
                return file.resolve()
        raise afx.InputError(f"{self.noise} holds no noise `{kind}`. Run `afx fetch noise`, or set study.noise=FOLDER.")
