"""The parts of a recording that the page draws from: the windows that were measured, or stand-ins until then."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from afx.cohort.corrections.cohort import with_corrections
from afx.cohort.holter import cuts
from afx.cohort.measurer import Measurer
from afx.cohort.rows import FeatureRow
from afx.cohort.sources import HashedSource
from afx.config.settings import Settings
from afx.contracts.cohort import Record
from afx.contracts.corrections import Correction
from afx.contracts.signals import Recording
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.corrections import without_marks
from afx.pipeline.spans import Span

_KEPT_PIECES, _KEPT_EXTENTS = 8, 64


class Extent(NamedTuple):
    span: Span
    """What is measured, in seconds of the file."""
    start_time_s: float | None
    """The time of day at the file's start."""


class Variant(NamedTuple):
    settings: Settings
    analysis: PipelineAnalysis


@dataclass(frozen=True)
class Piece:
    """A recording that is measured whole, or one window of a long one."""

    start_s: float
    end_s: float
    uncorrected: PipelineAnalysis
    """For the ECG with the excluded time still in it."""
    recorded: Callable[[], Recording]
    variants: list[Variant]
    """The run's settings, and any that stand beside them."""


class Look(NamedTuple):
    """What the page chooses to see. None of it changes a result."""

    lead: str = ""
    beside: str = ""


class Pieces:
    def __init__(self, measurer: Measurer, variants: Mapping[str, Settings]) -> None:
        self._measurer, self._variants, self._settings = measurer, variants, next(iter(variants.values()))
        self.extent: Callable[[str], Extent] = lru_cache(_KEPT_EXTENTS)(self._extent)
        self._piece = lru_cache(_KEPT_PIECES)(self._analyse)

    def within(
        self, span: Span, record: Record, own: tuple[Correction, ...], row: FeatureRow | None, look: Look
    ) -> list[Piece]:
        """`row` says where the windows lie. It may be from before the last corrections, or not be there yet."""
        whole, (first, last) = self._measurer.part(self._settings, record.name), self.extent(record.name).span
        options = self._settings["windows"]
        if row and row.windows:
            parts = [window.part for window in row.windows]
        elif last - first > (options.above_s if row else min(options.above_s, options.episodes_above_s)):
            near = (x for x in cuts.even((first, last), options.length_s) if x[0] < span[1] and x[1] > span[0])
            parts = [whole.with_source(start_s=start_s, end_s=end_s) for start_s, end_s in near]
        else:
            parts = [whole]
        chosen = with_corrections(record, own).source.lead
        if all(part is not whole for part in parts) or (row and row.episodes is not None):
            own = without_marks(own)  # they choose among the windows
        found = []
        for part in parts:
            start_s, end_s = part.source.start_s or 0.0, min(part.source.end_s or last, last)
            if start_s < span[1] and end_s > span[0]:
                source = replace(part.source, lead=look.lead or chosen or part.source.lead, corrections=own)
                found.append(self._piece(replace(part, source=source), start_s, end_s, look))
        return found

    def _extent(self, name: str) -> Extent:
        """From the header alone, since a Holter takes seconds to read."""
        part = self._measurer.part(self._settings, name)
        start_s, origin = part.source.start_s or 0.0, part.source.origin
        if not isinstance(origin, Path):
            return Extent((start_s, start_s + part.load().duration_s), None)
        opened = part.open(origin)
        end_s = min(part.source.end_s or opened.duration_s, opened.duration_s)
        declared_s = part.source.start_time_s
        return Extent((start_s, end_s), opened.start_time_s if declared_s is None else declared_s)

    def _analyse(self, part: HashedSource, start_s: float, end_s: float, look: Look) -> Piece:
        chosen = [self._settings, *([self._variants[look.beside]] if look.beside else [])]
        if look.lead:
            chosen = [each.with_values({"lead": "auto"}) if each.pipeline.has_many_leads else each for each in chosen]
        variants = [Variant(settings, self._measurer.analysis_of(settings, part)) for settings in chosen]
        plain = replace(part, source=replace(part.source, corrections=()))
        uncorrected = variants[0].analysis if plain.key == part.key else self._measurer.analysis_of(chosen[0], plain)
        return Piece(start_s, end_s, uncorrected, cache(partial(_as_recorded, part, uncorrected)), variants)


def _as_recorded(part: HashedSource, analysis: PipelineAnalysis) -> Recording:
    """With the recorder's calibration pulses. The pipeline drops them, but a reader checks the gain by them."""
    raw, source = analysis.raw, part.source
    if not (isinstance(source.origin, Path) and np.isnan(raw.signal).any()):
        return raw
    stored = replace(part.open(source.origin), atrial=True).cut(source.start_s, source.end_s)  # no ECG's rules apply
    leads = [stored.lead(lead) if lead in stored.leads else raw.lead(lead) for lead in raw.leads]
    return raw.with_signal(np.column_stack(leads))
