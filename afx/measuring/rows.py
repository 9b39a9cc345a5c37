"""The row of features of one recording, or of one window of it, and how a worker process makes it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from afx.contracts.blame import MethodFailed, blaming
from afx.contracts.kinds import Episodes
from afx.errors import Declined, InputError, counted
from afx.measuring.sources import Facts, HashedSource
from afx.pipeline.analysis import UNUSABLE, PipelineAnalysis
from afx.pipeline.cache import Cache
from afx.pipeline.cached import NotCached, Recipe
from afx.pipeline.fingerprints import digest


@dataclass(frozen=True)
class FeatureRow:
    """A row of features; or the reason why there is none; or the length of a recording that needs windows."""

    values: dict[str, float] = field(default_factory=dict)
    lead: str = ""
    reason: str | None = None
    long_s: float | None = None
    windows: Sequence[Window] = ()
    """Those that a long recording's row sums up."""
    episodes: Sequence[tuple[float, float]] | None = None
    """The start and end of each stretch of AF, in seconds of the file; None if they were not looked for."""
    warnings: Sequence[str] = ()
    """What is doubtful about the file."""
    fingerprint: str = ""
    used: Collection[str] = ()
    """The kinds of method that its values rest on, among those that run on demand."""

    @cached_property
    def flags_by_lead(self) -> dict[str, list[str]]:
        """The raised flags of each of several leads, without their prefix and suffix; empty for one lead."""
        marker = f"flag_{UNUSABLE}_"
        leads = [name.removeprefix(marker) for name in self.values if name.startswith(marker)]
        return {lead: [x.removesuffix(f"_{lead}") for x in self._raised if lead_of(x, leads) == lead] for lead in leads}

    @cached_property
    def flags(self) -> list[str]:
        """The raised ones, without their prefix. Those of several leads count only if no lead is free of them."""
        leads = self.flags_by_lead
        whole = [name for name in self._raised if not lead_of(name, leads)]
        return whole + (list(dict.fromkeys(chain(*leads.values()))) if all(leads.values()) else [])

    @property
    def _raised(self) -> list[str]:
        return [name[5:] for name, value in self.values.items() if name.startswith("flag_") and value > 0]


def lead_of(column: str, leads: Collection[str]) -> str:
    """The lead that ends a column's name; empty if none does."""
    return max((lead for lead in leads if column.endswith(f"_{lead}")), key=len, default="")


@dataclass(frozen=True)
class Window:
    part: HashedSource
    row: FeatureRow
    is_af: bool | None = None

    @property
    def is_clean(self) -> bool:
        return self.row.reason is None and not self.row.flags

    @property
    def rank(self) -> int:
        """The order in which to pick a window to show: clean, flagged, not AF, unusable."""
        if self.row.reason is not None:
            return 3
        return 2 if self.is_af is False else int(not self.is_clean)


@dataclass(frozen=True)
class RowMaker:
    """One pipeline, ready to be sent to a worker with any sources."""

    recipe: Recipe
    cache: Cache
    longest_s: float | None
    """A longer recording is sent back to be cut into windows."""

    def look_up(self, item: HashedSource) -> FeatureRow | None:
        try:
            return self._measure(item, lookup_only=True)
        except NotCached:
            return None

    def __call__(self, items: Sequence[HashedSource]) -> tuple[list[FeatureRow], int, str | None]:
        """The rows, the bytes added to the cache, and why it could not be written, if so."""
        before = self.cache.written_bytes
        rows = [self._measure(item, lookup_only=False) for item in items]
        return rows, self.cache.written_bytes - before, self.cache.failure

    def _measure(self, item: HashedSource, *, lookup_only: bool) -> FeatureRow:
        try:
            span_s, warnings, fingerprint = self._inspect(item, lookup_only) if self.longest_s else (0.0, [], "")
            if span_s and (late := [each for each in item.corrections if (each.start_s or 0) > span_s]):
                warnings = [
                    *warnings,
                    f"{counted(len(late), 'correction')} beyond its end changed nothing. Are the times in seconds?",
                ]
            if self.longest_s and span_s > self.longest_s:
                return FeatureRow(long_s=span_s, warnings=warnings, fingerprint=fingerprint)
            analysis = item.analysis(self.recipe, self.cache, lookup_only=lookup_only)
            if missed := [f"{(item.source.start_s or 0) + time_s:.10g}" for time_s in analysis.missed_corrections]:
                warnings = [*warnings, f"A correction found no beat to delete or to move at {', '.join(missed[:5])} s."]
            lead, values = analysis.measured_lead, analysis.features()
            return FeatureRow(values, lead, warnings=warnings, fingerprint=fingerprint, used=analysis.used)
        except (InputError, MethodFailed, OSError) as error:
            return FeatureRow(reason=str(error))
        except MemoryError:
            return FeatureRow(reason="It does not fit in memory. Lower --jobs or windows.above_s.")

    def _inspect(self, item: HashedSource, lookup_only: bool) -> Facts:
        key = digest(item.key, self.recipe.framework, "file")
        if (facts := self.cache.get(key)) is None:
            if lookup_only:
                raise NotCached
            facts = self.cache.put(key, item.inspect()._asdict())
        return Facts(**facts)


@dataclass(frozen=True)
class EpisodeFinder(RowMaker):
    """Its rows hold only the episodes. They are cached, and the signals of so long a part are not."""

    method: Episodes
    method_digest: str

    def _measure(self, item: HashedSource, *, lookup_only: bool) -> FeatureRow:
        key = digest(item.key, self.recipe.stages["beats"], self.method_digest, "episodes")
        if (found := self.cache.get(key)) is None:
            if lookup_only:
                raise NotCached
            try:
                analysis = PipelineAnalysis(item.load, replace(self.recipe.pipeline, corrections=item.corrections))
                with blaming("episodes", self.method):
                    spans = np.reshape(self.method(analysis.ecg, analysis.beats), (-1, 2)).astype(float)
            except Declined:  # it shows no beats, and so no AF
                spans = np.empty((0, 2))
            except (InputError, MethodFailed, OSError) as error:
                return FeatureRow(reason=str(error))
            found = self.cache.put(key, {"spans": spans.tolist()})
        offset = item.source.start_s or 0.0
        return FeatureRow(episodes=[(offset + start, offset + end) for start, end in found["spans"]])
