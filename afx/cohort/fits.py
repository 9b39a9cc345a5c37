"""One call of a method's `fit`, as a task that the runner caches and sends to the workers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from afx.cohort.copies import subject_of
from afx.cohort.sources import HashedSource
from afx.cohort.watching import ParameterWatch, WatchedAnalysis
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
        written, load = memory.written_bytes, _Loader(fit.before, memory, watch)
        examples = [Example(partial(load, each.part), *each[2:], watch) for each in fit.lessons]
        with blaming(key_of(fit.method).partition(".")[0], fit.method):
            watched = ParameterWatch(fit.method)
            arrays = watched.method.fit(examples, fit.past.seed)
            subjects = filter(None, (subject_of(each.part.source) for each in fit.lessons))
            seen = (*(each.fingerprint for each in fit.lessons), *subjects)
            past = replace(fit.past, read_labels=watch.was_read, seen=seen, fit_parameters=watched.read_parameters)
            weights = Weights.of(arrays, past)
        cache.written_bytes += memory.written_bytes - written
        return {"weights": np.frombuffer(weights.content, np.uint8)}


@dataclass
class _Loader:
    """It keeps the latest analysis alone, so that any number of examples fit in memory."""

    recipe: Recipe
    cache: Cache
    watch: LabelWatch
    _latest: tuple[HashedSource, Analysis] | None = None

    def __call__(self, part: HashedSource) -> Analysis:
        if (latest := self._latest) is None or latest[0] is not part:
            latest = self._latest = part, part.analysis(self.recipe, self.cache)
        return cast(Analysis, WatchedAnalysis(latest[1], self.watch))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Loader, (self.recipe, Cache(self.cache.folder.parent), self.watch)


def _memory_of(cache: Cache) -> MemoryCache:
    if (key := (cache.folder, cache.limit_bytes)) not in _memories:
        _memories.clear()
        _memories[key] = MemoryCache(cache, writes=True)
    return _memories[key]
