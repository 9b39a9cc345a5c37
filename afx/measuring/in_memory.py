"""The trials of a search that change only features, which the disk and the workers would slow down many times."""

from __future__ import annotations

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from afx.contracts.blame import MethodFailed
from afx.errors import InputError
from afx.measuring.cores import one_thread
from afx.measuring.rows import FeatureRow
from afx.measuring.sources import HashedSource
from afx.pipeline.cache import Cache
from afx.pipeline.cached import CachedAnalysis, Recipe

_MOST_BYTES = 400e6
_QUICK_S = 0.005  # for one recording. Slower features are worth the workers and the cache.


@dataclass
class InMemory:
    """The stages of the recordings that one recipe has measured."""

    recipe: Recipe
    cache: Cache
    sources: Mapping[str, HashedSource]
    rows: Mapping[str, FeatureRow]
    _analyses: dict[str, CachedAnalysis] = field(default_factory=dict)
    _bytes: int = 0

    def rows_under(self, recipe: Recipe, sources: Mapping[str, HashedSource]) -> dict[str, FeatureRow]:
        """Those that it can give. The others take the usual way, which also says why one fails."""
        found: dict[str, FeatureRow] = {}
        if (recipe.stages, recipe.pipeline.lead) != (self.recipe.stages, self.recipe.pipeline.lead):
            return found
        slow = 0
        with one_thread():
            for name in (name for name, source in sources.items() if source == self.sources.get(name)):
                row, is_new = self.rows[name], name not in self._analyses
                if row.reason or row.long_s or slow > 2 + len(found) / 4 or (is_new and self._bytes > _MOST_BYTES):
                    continue
                if is_new:
                    self._analyses[name] = sources[name].analysis(self.recipe, self.cache)
                began = time.perf_counter()
                with suppress(InputError, MethodFailed, OSError):
                    found[name] = replace(row, values=self._analyses[name].features_under(recipe))
                slow += time.perf_counter() - began > _QUICK_S * (10 if is_new else 1)
                self._bytes += self._analyses[name].held_bytes if is_new else 0
        return found
