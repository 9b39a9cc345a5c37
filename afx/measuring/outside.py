"""Methods from outside afx. They may read files or run programs that no digest covers, so their cache is checked."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from afx.config.settings import Settings
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.measuring.rows import FeatureRow
from afx.measuring.sources import HashedSource
from afx.pipeline.cache import Cache
from afx.pipeline.fingerprints import CodeDigests, digest
from afx.registry.environment import DISTRIBUTION

_CACHED_KINDS = KINDS[KINDS.index("preprocess") : KINDS.index("classifier")]
_TOLERANCE = 1e-6  # relative; threads may add in another order


@dataclass(frozen=True)
class OutsideMethods:
    """Those of one pipeline. The cache notes when each was first used on each recording."""

    names: Mapping[str, str]
    """By digest."""
    cache: Cache

    @classmethod
    def of(cls, settings: Settings, makers: Mapping[str, object], code: CodeDigests, cache: Cache) -> OutsideMethods:
        """`makers` are what reads or makes the cohort's ECGs, by digest."""
        chosen = (
            method for kind in _CACHED_KINDS for method in (settings[kind] if kind in STACKED else [settings[kind]])
        )
        own = {_package(method.cls) for method in settings.registry if method.package == DISTRIBUTION}
        methods = {code.method(method): method for method in chosen if method and _package(type(method)) not in own}
        methods |= {key: maker for key, maker in makers.items() if _package(type(maker)) not in own}
        return cls({key: name_of(method) for key, method in methods.items()}, cache)

    @property
    def generation(self) -> str:
        """Empty until results of one of them were dropped."""
        return "".join(self.cache.get(digest(key, "generation")) or "" for key in self.names)

    def longest_cached(self, sources: Mapping[str, HashedSource]) -> list[str]:
        """The recordings that have cached results of these methods. The oldest is first: any change came after it."""
        used = {(at, name) for name, key in self._marks(sources) if (at := self.cache.get(key))}
        return [name for _, name in sorted(used)]

    def mark(self, sources: Mapping[str, HashedSource]) -> None:
        now = time.time()
        for _, key in self._marks(sources):
            if not self.cache.get(key):
                self.cache.put(key, now)

    def drop(self) -> str:
        """Leave their cached results behind, and return the warning."""
        for key in self.names:
            self.cache.put(digest(key, "generation"), uuid.uuid4().hex)
        return (
            f"A recording was measured again as a check, and {' or '.join(self.names.values())} gave another result "
            "than the cached one. A file or a program that it uses has changed, or it is random. Its cached results "
            "were dropped, and this run measured everything anew. Declare such a file as a parameter of type afx.File."
        )

    def _marks(self, sources: Mapping[str, HashedSource]) -> Iterable[tuple[str, str]]:
        for method in self.names:
            generation = self.cache.get(digest(method, "generation"))
            yield from ((name, digest(source.key, method, generation, "used")) for name, source in sources.items())


def agree(cached: FeatureRow, fresh: FeatureRow) -> bool:
    return (cached.reason, cached.lead, cached.values.keys()) == (
        fresh.reason,
        fresh.lead,
        fresh.values.keys(),
    ) and all(
        math.isclose(value, fresh.values[name], rel_tol=_TOLERANCE)
        or (math.isnan(value) and math.isnan(fresh.values[name]))
        for name, value in cached.values.items()
    )


def _package(cls: type) -> str:
    return cls.__module__.partition(".")[0]
