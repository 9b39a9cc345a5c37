"""Do a task for many items: from the cache where it can, and otherwise in the workers."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from afx.basics.errors import Declined, InputError
from afx.basics.progress import progress_bar
from afx.cohort.workers.cores import one_thread
from afx.cohort.workers.pools import Workers
from afx.contracts.blame import MethodFailed
from afx.pipeline.cache import Cache, MemoryCache
from afx.pipeline.fingerprints import CodeDigests

log = logging.getLogger("afx")
Outcome = dict[str, Any]  # as the cache holds it. One that has a `reason` is a failure.
_DIED = {"reason": "Its worker process died, twice. A plugin crashed on it, or memory ran out."}


class Task(Protocol):
    """It is sent to the workers, so it holds nothing that cannot be pickled."""

    def key(self, item: Any, /) -> str: ...

    def __call__(self, item: Any, cache: Cache, /) -> Outcome: ...


class Runner:
    def __init__(self, workers: Workers, code: CodeDigests, cache: Cache) -> None:
        self.workers, self.code, self.cache = workers, code, cache
        self._memory = MemoryCache(cache, writes=False)
        self._untrimmed_bytes, self._warned = 0, False

    def uncached(self) -> Runner:
        return Runner(self.workers, self.code, Cache.off())

    def run(self, task: Task, items: Sequence[Any], label: str | None, *, in_memory: bool = False) -> list[Outcome]:
        """Return each item's outcome. `in_memory` is for a task too quick to be worth the workers and the disk."""
        if in_memory:
            with one_thread():
                return [self._memory.get(task.key(item)) or _outcome(task, item, self._memory) for item in items]
        done = {}
        for place, item in enumerate(items):
            if (outcome := self.cache.get(task.key(item))) is not None:
                done[place] = outcome
        missing = [place for place in range(len(items)) if place not in done]
        if missing:
            with progress_bar(label, len(items), len(done)) as bar:
                for chunk, result in self.workers.map(_Chunks(task, self.cache), [items[place] for place in missing]):
                    outcomes, written_bytes, cache_failure = result or ([_DIED], 0, None)
                    done |= zip((missing[place] for place in chunk), outcomes)
                    self._note_writing(written_bytes, cache_failure, bar)
                    bar.update(len(chunk))
        return [done[place] for place in range(len(items))]

    def trim_cache(self) -> None:
        if self._untrimmed_bytes:
            self.cache.settle(self._untrimmed_bytes)
            self._untrimmed_bytes = 0

    def _note_writing(self, written_bytes: int, failure: str | None, bar: Any) -> None:
        if failure and not self._warned:
            self._warned = True
            bar.clear()
            log.warning(f"The cache cannot be written ({failure}), so nothing is kept. AFX_CACHE moves it.")
        self._untrimmed_bytes += written_bytes
        if self._untrimmed_bytes > self.cache.limit_bytes / 4:
            self.trim_cache()


@dataclass(frozen=True)
class _Chunks:
    task: Task
    cache: Cache

    def __call__(self, items: Sequence[Any]) -> tuple[list[Outcome], int, str | None]:
        """The outcomes, the bytes added to the cache, and why it could not be written, if so."""
        before = self.cache.written_bytes
        outcomes = [_outcome(self.task, item, self.cache) for item in items]
        return outcomes, self.cache.written_bytes - before, self.cache.failure


def _outcome(task: Task, item: Any, cache: Cache) -> Outcome:
    """One bad item never ends a batch. A method's refusal is cached, since it would come again; a fault is not."""
    try:
        return cache.put(task.key(item), task(item, cache))
    except (InputError, MethodFailed, OSError) as error:
        failure = {"reason": str(error)}
        return cache.put(task.key(item), failure) if isinstance(error, Declined) and error.blamed else failure
    except MemoryError:
        return {"reason": "It does not fit in memory. Lower --jobs or windows.above_s."}
