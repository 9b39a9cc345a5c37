"""Methods from outside afx. They may read files or run programs that no digest covers, so their cache is checked."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from afx.cohort.rows import FeatureRow
from afx.cohort.sources import HashedSource
from afx.cohort.workers.runner import Runner
from afx.config.settings import Settings
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.contracts.registry.environment import DISTRIBUTION
from afx.contracts.weights import with_weights
from afx.pipeline.fingerprints import digest

_CACHED_KINDS = KINDS[KINDS.index("preprocess") : KINDS.index("classifier")]
_TOLERANCE = 1e-6  # relative; threads may add in another order


Parts = Mapping[str, HashedSource]


@dataclass
class OutsideCheck:
    """The cache notes when each such method was first used on each recording, and the oldest is measured again."""

    runner: Runner
    makers: Mapping[str, object]
    """What reads or makes the cohort's ECGs, by digest."""
    warnings: list[str]
    _checked: set[str] = field(default_factory=set)

    def generation(self, settings: Settings) -> str:
        """Empty until results of one of them were dropped."""
        return "".join(self.runner.cache.get(digest(key, "generation")) or "" for key in self._methods(settings))

    def rows(
        self, settings: Settings, parts: Parts, measure: Callable[[Parts, Runner], dict[str, FeatureRow]]
    ) -> dict[str, FeatureRow]:
        """What `measure` gives; anew if a cached result no longer holds."""
        methods, cache = self._methods(settings), self.runner.cache
        if self._checked >= methods.keys():
            return measure(parts, self.runner)
        # The oldest is first: any change came after it.
        cached = sorted({(at, name) for name, key in self._marks(methods, parts) if (at := cache.get(key))})
        rows = measure(parts, self.runner)
        if cached:
            name = next((name for _, name in cached if rows[name].reason is None), cached[0][1])
            if not agree(rows[name], measure({name: parts[name]}, self.runner.uncached())[name]):
                self._drop(methods)
                rows = measure(parts, self.runner)
        now = time.time()
        for _, key in self._marks(methods, parts):
            if not cache.get(key):
                cache.put(key, now)
        self._checked |= methods.keys()
        return rows

    def _methods(self, settings: Settings) -> dict[str, str]:
        """Their names by digest. A method is one whatever it has learnt, or each fold would be checked."""
        chosen = (each for kind in _CACHED_KINDS for each in (settings[kind] if kind in STACKED else [settings[kind]]))
        own = {_package(method.cls) for method in settings.registry if method.package == DISTRIBUTION}
        outside = (with_weights(each, None) for each in chosen if each and _package(type(each)) not in own)
        methods = {self.runner.code.method(each): each for each in outside}
        methods |= {key: maker for key, maker in self.makers.items() if _package(type(maker)) not in own}
        return {key: name_of(method) for key, method in methods.items()}

    def _drop(self, methods: Mapping[str, str]) -> None:
        for key in methods:
            self.runner.cache.put(digest(key, "generation"), uuid.uuid4().hex)
        self.warnings.append(
            f"A recording was measured again as a check, and {' or '.join(methods.values())} gave another result "
            "than the cached one. A file or a program that it uses has changed, or it is random. Its cached results "
            "were dropped, and this run measured everything anew. Declare such a file as a parameter of type afx.File."
        )

    def _marks(self, methods: Iterable[str], parts: Parts) -> Iterable[tuple[str, str]]:
        for method in methods:
            generation = self.runner.cache.get(digest(method, "generation"))
            yield from ((name, digest(part.key, method, generation, "used")) for name, part in parts.items())


def agree(cached: FeatureRow, fresh: FeatureRow) -> bool:
    old, new = ({k: np.asarray(x) for k, x in {**row.values, **row.arrays}.items()} for row in (cached, fresh))
    return (cached.reason, cached.lead, old.keys()) == (fresh.reason, fresh.lead, new.keys()) and all(
        value.shape == new[name].shape
        and np.allclose(value, new[name], 0, _TOLERANCE * np.abs(np.nan_to_num(value)).max(initial=0), equal_nan=True)
        for name, value in old.items()
    )


def _package(cls: type) -> str:
    return cls.__module__.partition(".")[0]
