"""One call of a method's `fit`, as a task that the runner caches and sends to the workers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from afx.cohort.sources import HashedSource
from afx.cohort.workers.runner import Outcome
from afx.contracts.analysis import Analysis
from afx.contracts.blame import blaming
from afx.contracts.example import Example, LabelWatch, Rhythms
from afx.contracts.weights import Past, Weights, key_of
from afx.pipeline.cache import Cache, MemoryCache
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import digest

_memories: dict[tuple[Path, int], MemoryCache] = {}  # of this process: the folds' fits share most of their examples


class Lesson(NamedTuple):
    """What makes an `Example`."""

    part: HashedSource
    fingerprint: str
    record: str
    patient: str
    label: str | None
    rhythms: Rhythms


@dataclass(frozen=True)
class Fit:
    method: Any
    method_digest: str
    before: Recipe
    lessons: Sequence[Lesson]
    past: Past
    """All of it that is known beforehand."""

    @cached_property
    def key(self) -> str:
        lessons = ((each.part.key, each.part.source.lead, *each[2:]) for each in self.lessons)
        return digest(self.method_digest, self.before.key, self.past, *lessons)


class FitTask:
    def key(self, fit: Fit) -> str:
        return fit.key

    def __call__(self, fit: Fit, cache: Cache) -> Outcome:
        memory, watch = _memory_of(cache), LabelWatch()
        written, load = memory.written_bytes, _Loader(fit.before, memory)
        examples = [Example(partial(load, each.part), *each[2:], watch) for each in fit.lessons]
        with blaming(key_of(fit.method).partition(".")[0], fit.method):
            arrays = fit.method.fit(examples, fit.past.seed)
            seen = tuple(each.fingerprint for each in fit.lessons)
            weights = Weights.of(arrays, replace(fit.past, read_labels=watch.was_read, seen=seen))
        cache.written_bytes += memory.written_bytes - written
        return {"weights": np.frombuffer(weights.content, np.uint8)}


@dataclass
class _Loader:
    """It keeps the latest analysis alone, so that any number of examples fit in memory."""

    recipe: Recipe
    cache: Cache
    _latest: tuple[HashedSource, Analysis] | None = None

    def __call__(self, part: HashedSource) -> Analysis:
        if (latest := self._latest) is None or latest[0] is not part:
            latest = self._latest = part, part.analysis(self.recipe, self.cache)
        return latest[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Loader, (self.recipe, Cache(self.cache.folder.parent))


def _memory_of(cache: Cache) -> MemoryCache:
    if (key := (cache.folder, cache.limit_bytes)) not in _memories:
        _memories.clear()
        _memories[key] = MemoryCache(cache, writes=True)
    return _memories[key]
