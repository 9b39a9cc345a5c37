"""Run a function over items in other processes, and survive the death of a worker."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import nullcontext
from typing import Any, Protocol

from afx.basics.errors import InputError
from afx.cohort.workers.cores import ONE_THREAD, cores, one_thread
from afx.cohort.workers.lifetime import ctrl_c_held_back, follow_parent
from afx.config.options import Executor
from afx.pipeline.fingerprints import CodeDigests

_LARGEST_CHUNK = 16
_DEATHS_IN_A_ROW = 5
_WATCH_EVERY_S = 1.0


class Pool(Protocol):
    size: int
    death: type[BaseException]
    """What a future raises when its worker died."""

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]: ...

    def watch(self, *, progressed: bool) -> None:
        """Called while work is waited for, with whether any has finished since. It raises if none ever will."""

    def close(self) -> None: ...


class Workers:
    """The configured executor. Its processes start on first use."""

    def __init__(self, options: Executor, code: CodeDigests) -> None:
        self._options, self._code = options, code
        self._pool: Pool | None = None

    def close(self) -> None:
        if self._pool:
            self._pool.close()
            self._pool = None

    def map(self, function: Callable[[list[Any]], Any], items: Sequence[Any]) -> Iterator[tuple[list[int], Any]]:
        """Yield (indices, result) for chunks of the items as they finish; None for an item that kills its worker."""
        if not items:
            return
        if (pool := self._start(len(items))) is None:
            with one_thread():
                yield from (([index], function([item])) for index, item in enumerate(items))
            return
        size = max(1, min(_LARGEST_CHUNK, len(items) // (4 * pool.size)))
        waiting = deque(list(range(start, min(start + size, len(items)))) for start in range(0, len(items), size))
        suspects: deque[int] = deque()
        running: dict[Future[Any], list[int]] = {}
        deaths, alone = 0, False
        while waiting or running or suspects:
            # After a death, what was running is tried alone: only then does a second death name its cause.
            if not running and (alone := bool(suspects)):
                chunk = [suspects.popleft()]
                running[pool.submit(function, [items[chunk[0]]])] = chunk
            while waiting and not (suspects or alone) and len(running) < 2 * pool.size:
                chunk = waiting.popleft()
                running[pool.submit(function, [items[index] for index in chunk])] = chunk
            done = wait(running, _WATCH_EVERY_S, FIRST_COMPLETED).done
            pool.watch(progressed=bool(done))
            for future in done:
                chunk = running.pop(future)
                if future.cancelled():
                    raise InputError("The Dask scheduler went away. Finished work is kept: start it, and run again.")
                if not isinstance(future.exception(), pool.death):
                    deaths = 0
                    yield chunk, future.result()
                elif not alone:
                    suspects += chunk
                elif (deaths := deaths + 1) < _DEATHS_IN_A_ROW:
                    yield chunk, None
                else:
                    raise InputError(
                        f"A worker process died on {deaths} recordings in a row. A plugin crashes, or memory is "
                        "short. Check it with `afx plugins --check`, or lower --jobs."
                    )

    def _start(self, items: int) -> Pool | None:
        if self._pool is None and self._options.backend == "dask":
            from afx.cohort.workers.cluster import DaskPool

            self._pool = DaskPool(self._options, self._code)
        elif self._pool is None and (jobs := self._options.jobs or cores()) > 1:
            if items == 1 and not self._options.jobs:  # a worker would take longer to start
                return None
            self._pool = _LocalPool(jobs)
        return self._pool


class _LocalPool:
    def __init__(self, size: int) -> None:
        from loky import BrokenProcessPool

        self.size, self.death = size, BrokenProcessPool
        self._executor: Any = None

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        from loky import ProcessPoolExecutor

        starts_workers = self._executor is None
        if starts_workers:
            self._executor = ProcessPoolExecutor(
                self.size, env=ONE_THREAD, initializer=follow_parent, initargs=(os.getpid(),)
            )
        try:
            with ctrl_c_held_back() if starts_workers else nullcontext():
                return self._executor.submit(function, argument)
        except self.death:
            self.close()
            return self.submit(function, argument)

    def watch(self, *, progressed: bool) -> None:
        """loky notices a death by itself."""

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
            self._executor = None
