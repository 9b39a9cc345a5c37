"""The list of recordings, with those that need a look first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.words import in_words
from afx.cohort.flags import Flags
from afx.cohort.rows import FeatureRow
from afx.contracts.corrections import Correction
from afx.contracts.flags import Flag
from afx.contracts.measurements import is_feature
from afx.viewer.flags import raised

if TYPE_CHECKING:
    from pandas import DataFrame

WIDE_HZ = 1.0  # of the interval of the dominant frequency
_SKIPPED = "Not measured", 2.0
_MISCLASSIFIED_WEIGHT = 1.5
_NOTABLE = 0.25  # a difference between variants, in standard deviations of the feature


@dataclass
class Entry:
    name: str
    label: str = ""
    reasons: dict[str, float] = field(default_factory=dict)
    """Why it needs a look, each with its weight."""
    difference: dict[str, float] = field(default_factory=dict)
    """How the variants of a sweep differ on it, with its weight. Measuring it again does not change this."""
    misclassified: str = ""
    """Apart from the reasons, since it would betray a hidden label."""
    is_measured: bool = True
    run_corrections: tuple[Correction, ...] | None = None
    """Those that the stored run applied; None if files are viewed."""

    def note(self, row: FeatureRow, flags: Flags) -> None:
        self.reasons = dict(_doubts(raised(row, flags), row.values)) if row.reason is None else dict([_SKIPPED])
        self.is_measured = True

    def shown(self, *, hide_label: bool) -> dict[str, object]:
        reasons = self.reasons | self.difference
        if self.misclassified and not hide_label:
            reasons[self.misclassified] = _MISCLASSIFIED_WEIGHT
        return {"label": "" if hide_label else self.label, "reasons": list(reasons), "urgency": sum(reasons.values())}


def worklist(
    labels: Mapping[str, str | None],
    variants: Sequence[DataFrame],
    skipped: Iterable[str],
    predicted: Mapping[str, str],
    flags: Flags,
) -> list[Entry]:
    """`variants` are the features.csv of one run or more, by record."""
    entries = {name: Entry(name, label or "") for name, label in labels.items()}
    reasons = [*_stored_doubts(variants[0], flags), *((name, *_SKIPPED) for name in skipped)]
    for name, reason, weight in reasons:
        if name in entries:
            entries[name].reasons[reason] = weight
    for name, reason, weight in _differences(variants):
        if name in entries:
            entries[name].difference = {reason: weight}
    for name, entry in entries.items():
        if entry.label and predicted.get(name, entry.label) != entry.label:
            entry.misclassified = f"classified as {predicted[name]}"
    return list(entries.values())


def _stored_doubts(features: DataFrame, flags: Flags) -> Iterator[tuple[str, str, float]]:
    for name, row in features.to_dict("index").items():
        names = row["flags"].split() if isinstance(row.get("flags"), str) else ()
        yield from ((name, *doubt) for doubt in _doubts([flags[each] for each in names], row))


def _doubts(flags: Iterable[Flag], values: Mapping[str, float]) -> Iterator[tuple[str, float]]:
    yield from ((flag.title, 1.0) for flag in flags)
    width = values.get("dominant_frequency_high_hz", 0) - values.get("dominant_frequency_low_hz", 0)
    if width > 0:
        yield f"Interval of {width:.1f} Hz" if width > WIDE_HZ else "", min(0.9, width / 4)


def _differences(variants: Sequence[DataFrame]) -> Iterator[tuple[str, str, float]]:
    """They outweigh the other reasons: they are what a sweep is opened for."""
    import pandas as pd

    if len(variants) < 2 or (stacked := pd.concat(variants).select_dtypes("float")).empty:
        return
    stacked = stacked[list(filter(is_feature, stacked))]
    ranges = stacked.groupby(level=0).max() - stacked.groupby(level=0).min()
    sizes = (ranges / stacked.std().replace(0, np.nan)).fillna(0)
    for name, row in sizes[sizes.max(axis=1) > _NOTABLE].iterrows():
        feature = row.idxmax()
        yield name, f"Variants differ by {ranges.loc[name, feature]:.2g}: {in_words(feature)}", 10 + 10 * row.max()
