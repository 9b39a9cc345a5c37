"""The row of features of one recording, or of one window of it, and the task that makes it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from afx.basics import words
from afx.basics.errors import counted
from afx.cohort.sources import Facts, HashedSource
from afx.cohort.workers.runner import Outcome, Runner
from afx.pipeline.analysis import UNUSABLE
from afx.pipeline.cache import Cache
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import digest

_ARRAY = "array "  # the cache holds arrays only at the top of a dict


@dataclass(frozen=True)
class FeatureRow:
    """A row of features; or the reason why there is none; or the length of a recording that needs windows."""

    values: dict[str, float] = field(default_factory=dict)
    lead: str = ""
    reason: str | None = None
    long_s: float | None = None
    windows: Sequence[Window] = ()
    """All the windows of a long recording."""
    summed: Sequence[FeatureRow] = field(default=(), kw_only=True)
    """The rows of those windows whose medians are its values, in the order of time."""
    episodes: Sequence[tuple[float, float]] | None = None
    """The start and end of each stretch of AF, in seconds of the file; None if they were not looked for."""
    warnings: Sequence[str] = ()
    """What is doubtful about the file."""
    fingerprint: str = ""
    used: Collection[str] = ()
    """The kinds of method that its values rest on, among those that run on demand."""
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    acquisition: Mapping[str, Any] = field(default_factory=dict)
    """As in `Facts`."""
    start_time_s: float | None = None
    """The time of day at which a long recording's file starts, in seconds after midnight, if that is known."""
    has_signals: bool = True
    """False for a long recording without AF of which only the rhythm could be read, so that it has nothing to draw."""

    @classmethod
    def of(cls, outcome: Outcome) -> FeatureRow:
        arrays = {key.removeprefix(_ARRAY): value for key, value in outcome.items() if key.startswith(_ARRAY)}
        return cls(**{key: value for key, value in outcome.items() if not key.startswith(_ARRAY)}, arrays=arrays)

    def time_of_day(self, time_s: float) -> str | None:
        """Return what the clock showed at this time of the file, or None if the file's start is not known."""
        return None if self.start_time_s is None else words.time_of_day(self.start_time_s + time_s)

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
    def measured_flags(self) -> set[str]:
        """The flags that it has a column for, raised or not, without their prefix and their lead."""
        names = (name[5:] for name in self.values if name.startswith("flag_"))
        return {name.removesuffix(f"_{lead_of(name, self.flags_by_lead)}") for name in names}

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
class RowTask:
    """One recording, or one window, through a pipeline."""

    recipe: Recipe
    longest_s: float | None
    """A longer recording is sent back, to be cut into windows. None for a window."""
    until: str = "features"
    """Or an earlier stage, to learn only whether a recording gets that far; or nothing, for the file's facts."""

    def key(self, part: HashedSource) -> str:
        return digest(part.key, part.source.lead, self.recipe.key, self.longest_s, self.until)

    def __call__(self, part: HashedSource, cache: Cache) -> Outcome:
        facts = self._facts(part, cache) if self.longest_s else Facts(0.0, [], "", {}, {}, None)
        span_s, warnings, fingerprint, columns, acquisition, start_time_s = facts
        if span_s and (late := sum((each.start_s or 0) > span_s for each in part.corrections)):
            late_ones = f"{counted(late, 'correction')} beyond its end changed nothing. Are the times in seconds?"
            warnings = [*warnings, late_ones]
        found = {"warnings": warnings, "fingerprint": fingerprint, "acquisition": acquisition}
        if self.longest_s and span_s > self.longest_s:
            return found | {"long_s": span_s, "values": columns, "start_time_s": start_time_s}
        analysis = part.analysis(self.recipe, cache)
        if self.until != "features":
            getattr(analysis, self.until, None)
            return found
        if missed := [f"{(part.source.start_s or 0) + time_s:.10g}" for time_s in analysis.missed_corrections]:
            found["warnings"] = [
                *warnings,
                f"A correction found no beat to delete or to move at {', '.join(missed[:5])} s.",
            ]
        lead, values = analysis.measured_lead, analysis.features()
        arrays = {_ARRAY + name: values.pop(name) for name in list(values) if isinstance(values[name], np.ndarray)}
        return found | arrays | {"lead": lead, "values": values | columns, "used": sorted(analysis.used)}

    def _facts(self, part: HashedSource, cache: Cache) -> Facts:
        key = digest(part.key, self.recipe.stages["raw"], "file")
        return Facts(**cache.get(key) or cache.put(key, part.inspect()._asdict()))

    def rows(
        self, runner: Runner, parts: Sequence[HashedSource], label: str | None, *, in_memory: bool = False
    ) -> list[FeatureRow]:
        return list(map(FeatureRow.of, runner.run(self, parts, label, in_memory=in_memory)))
