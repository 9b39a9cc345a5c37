"""Measure behind the page: first the recording that is looked at, then the rest of the list."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from afx.basics.errors import InputError
from afx.cohort.corrections.cohort import with_corrections
from afx.cohort.corrections.rows import Corrections
from afx.cohort.measurer import Measurer
from afx.cohort.rows import FeatureRow
from afx.cohort.workers.cores import cores
from afx.cohort.workers.runner import Outcome, Runner, Task
from afx.config.settings import Settings
from afx.contracts.blame import MethodFailed
from afx.contracts.corrections import Correction
from afx.pipeline.corrections import without_marks

log = logging.getLogger("afx")
Wish = tuple[str, tuple[Correction, ...]]  # a record, with its corrections
_KEPT, _ITEMS_PER_JOB = 4, 3
_HEAD_START_S = 5.0  # in which the page has the machine to itself
_CLOSING_S = 2.0
_STEP_S, _MOST_BATCHES = 2.0, 8  # of one step, which another wish must wait for


@dataclass(frozen=True)
class Measured:
    row: FeatureRow
    uncorrected: FeatureRow
    rr: np.ndarray
    """A row for each interval that was seen whole, with its end and its length in seconds."""


def await_imports() -> None:
    """They load while the browser starts. Threads that enter SciPy by different modules can find it half loaded."""
    import scipy.signal  # noqa: F401


class _Interrupted(Exception):
    """Something else is wanted first. What is finished is in the cache, so starting again costs little."""


class Background:
    """One thread does all measuring, since a runner serves one caller at a time."""

    def __init__(
        self, measurer: Measurer, settings: Settings, to_list: Corrections, note: Callable[[str, FeatureRow], None]
    ) -> None:
        """`to_list` has the records that the list waits for. `note` gets each record's row, as it is measured."""
        self._measurer, self._settings, self._note = measurer, settings, note
        self._records = {record.name: record for record in measurer.cohort.records}
        self._batch = _ITEMS_PER_JOB * (settings["executor"].jobs or cores())
        self._runner = _InSteps(measurer.runner, self._batch, self._step)
        self._listed, self._waiting = set(to_list), dict(to_list)
        self._wishes: list[Wish] = []
        self._done: dict[Wish, Measured] = {}
        self._current: Wish | None = None
        self._progress: dict[str, Any] = {}
        self._is_closed, self._changed = False, threading.Condition()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def measured(self, wish: Wish, wait_s: float = 0.0) -> Measured | None:
        """None while it is not done. To wait for it again does not put it first again, or two pages would compete."""
        with self._changed:
            if wish in self._done:
                self._noted([wish], {wish[0]: self._done[wish].row})
            if wish not in self._done and not (wait_s and wish in self._wishes):
                self._wishes = [*(other for other in self._wishes[1 - _KEPT :] if other[0] != wish[0]), wish]
                self._changed.notify_all()
            self._changed.wait_for(lambda: wish in self._done or self._is_closed, wait_s)
            return self._done.get(wish)

    def latest(self, wish: Wish) -> Measured | None:
        """Under these corrections, or else under the last that were measured. It starts no work."""
        with self._changed:
            others = (found for (name, _), found in reversed(self._done.items()) if name == wish[0])
            return self._done.get(wish) or next(others, None)

    def measure_for_list(self, name: str, corrections: tuple[Correction, ...]) -> None:
        """Measure a record again when its turn comes, so that the list follows its corrections."""
        with self._changed:
            self._listed.add(name)
            self._waiting[name] = corrections
            self._changed.notify_all()

    def progress(self, wish: Wish) -> dict[str, Any]:
        return self._progress if wish == self._current else {}

    @property
    def list_progress(self) -> dict[str, int]:
        with self._changed:
            return {"done": len(self._listed) - len(self._waiting), "total": len(self._listed)}

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._thread.join(_CLOSING_S)

    @property
    def _first_wish(self) -> Wish | None:
        return next(reversed(self._wishes), None)

    def _work(self) -> None:
        await_imports()
        with self._changed:
            self._changed.wait_for(lambda: self._wishes or self._is_closed, _HEAD_START_S)
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._wishes or self._waiting or self._is_closed)
                if self._is_closed:
                    return
                self._current, self._progress = self._first_wish, {}
                batch = list(islice(self._waiting.items(), 2 * self._batch))
            with suppress(_Interrupted):
                if self._current:
                    self._grant(self._current)
                else:
                    self._noted(batch, self._rows(batch))

    def _grant(self, wish: Wish) -> None:
        name, own = wish
        row = self._rows([wish])[name]
        uncorrected = self._rows([(name, ())])[name] if own else row
        found = Measured(row, uncorrected, self._rr(wish, row))
        self._noted([wish], {name: row})
        with self._changed:
            self._done = dict([*list(self._done.items())[1 - _KEPT :], (wish, found)])
            self._wishes = [other for other in self._wishes if other != wish]
            self._changed.notify_all()

    def _noted(self, wishes: Sequence[Wish], rows: dict[str, FeatureRow]) -> None:
        """Tell the list these rows, unless it waits for one under newer corrections."""
        with self._changed:
            for name, corrections in wishes:
                if self._waiting.get(name, corrections) == corrections:
                    self._note(name, rows[name])
                    self._waiting.pop(name, None)

    def _rows(self, wishes: Sequence[Wish]) -> dict[str, FeatureRow]:
        names, whole = [name for name, _ in wishes], self._measurer
        cohort = replace(whole.cohort, records=[with_corrections(self._records[name], own) for name, own in wishes])
        try:
            return Measurer(cohort, whole.names, self._runner, whole).measure(self._settings, names)
        except _Interrupted:
            raise
        except Exception as error:  # the thread must outlive it, or the page would wait for ever
            if not (isinstance(error, (InputError, MethodFailed, OSError)) or self._is_closed):
                log.exception("Measuring failed.")
            return dict.fromkeys(names, FeatureRow(reason=str(error)))

    def _rr(self, wish: Wish, row: FeatureRow) -> np.ndarray:
        parts, found = [window.part for window in row.windows], [np.empty((0, 2))]
        if row.reason is None and not parts:
            own = wish[1] if row.episodes is None else without_marks(wish[1])
            part = self._measurer.part(self._settings, wish[0])
            parts = [replace(part, source=replace(part.source, corrections=own))]
        for place, part in enumerate(parts):
            self._step("beats", place, len(parts))
            with suppress(InputError, MethodFailed, OSError):
                beats = self._measurer.analysis_of(self._settings, part).beats
                found.append(np.column_stack([(part.source.start_s or 0) + beats.times_s[1:], beats.intervals_s]))
        rr = np.vstack(found)
        return rr[np.isfinite(rr[:, 1])]

    def _step(self, label: str | None, done: int, total: int) -> None:
        if self._is_closed or self._first_wish != self._current:
            raise _Interrupted
        if label:
            self._progress = {"step": label, "done": done, "total": total}


class _InSteps(Runner):
    """Takes a few items at a time, and reports before each few."""

    def __init__(self, runner: Runner, batch: int, step: Callable[[str | None, int, int], None]) -> None:
        super().__init__(runner.workers, runner.code, runner.cache)
        self._runner, self._batch, self._step = runner, batch, step

    def run(self, task: Task, items: Sequence[Any], label: str | None, *, in_memory: bool = False) -> list[Outcome]:
        outcomes: list[Outcome] = []
        size = self._batch
        while (start := len(outcomes)) < len(items):
            self._step(label, start, len(items))
            began = time.monotonic()
            outcomes += self._runner.run(task, items[start : start + size], None, in_memory=in_memory)
            # Longer steps keep the workers busy, and a section's windows in one of them.
            steps = (time.monotonic() - began) / _STEP_S
            size = max(self._batch, min(int(size / max(steps, 0.5)), _MOST_BATCHES * self._batch))
        return outcomes
