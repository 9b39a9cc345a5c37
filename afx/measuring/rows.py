"""The row of features of one recording, or of one window of it, and how a worker process makes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from afx.contracts.blame import MethodFailed
from afx.errors import InputError
from afx.measuring.sources import HashedSource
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

    @property
    def flags(self) -> list[str]:
        """The raised ones, without their prefix."""
        return [name[5:] for name, value in self.values.items() if name.startswith("flag_") and value > 0]


@dataclass(frozen=True)
class Window:
    part: HashedSource
    row: FeatureRow

    @property
    def is_clean(self) -> bool:
        return self.row.reason is None and not self.row.flags

    @property
    def rank(self) -> int:
        """Clean, flagged, unusable: the order in which to pick a window to show."""
        return 0 if self.is_clean else 1 if self.row.reason is None else 2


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
            if self.longest_s and (span_s := self._span_s(item, lookup_only)) > self.longest_s:
                return FeatureRow(long_s=span_s)
            analysis = item.analysis(self.recipe, self.cache, lookup_only=lookup_only)
            return FeatureRow(lead=analysis.lead, values=analysis.features())
        except (InputError, MethodFailed, OSError) as error:
            return FeatureRow(reason=str(error))
        except MemoryError:
            return FeatureRow(reason="It does not fit in memory. Lower --jobs or windows.above_s.")

    def _span_s(self, item: HashedSource, lookup_only: bool) -> float:
        key = digest(item.key, self.recipe.framework, "span")
        if (span_s := self.cache.get(key)) is not None:
            return span_s
        if lookup_only:
            raise NotCached
        return self.cache.put(key, item.span_s())
