"""The finished trials of a search, on disk.

Each is a file that appears whole or not at all, and one in progress is only a lock, which dies with its process.
So a kill at any moment leaves nothing to repair, and any number of processes can share a search.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

FORMAT = 1
# The final search among a run's files, for Optuna and its dashboard. A bundle takes no file that ends in .log.
JOURNAL = "optuna-journal.txt"


@dataclass(frozen=True)
class Trial:
    number: int
    values: dict[str, Any]
    """Its overrides."""
    state: Literal["complete", "pruned", "failed"]
    scores: dict[str, float] = field(default_factory=dict)
    steps: list[float] = field(default_factory=list)
    """The first objective after each inner fold, for the pruner."""
    reason: str = ""
    seconds: float = 0.0
    sampler_notes: dict[str, Any] = field(default_factory=dict)
    """Unused, and kept because format 1 has it."""


class TrialLog:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / f"format-{FORMAT}"
        self._folder.mkdir(parents=True, exist_ok=True)
        self._read: dict[int, Trial] = {}
        self._seen: set[str] = set()

    def finished(self, below: int) -> dict[int, Trial]:
        for name in set(os.listdir(self._folder)) - self._seen:  # noqa: PTH208 (each trial lists all before it)
            with suppress(ValueError, TypeError):  # a damaged trial is run again
                if name.endswith(".json"):
                    self._read[int(name[:-5])] = Trial(**json.loads((self._folder / name).read_text(encoding="utf-8")))
                self._seen.add(name)
        return {number: self._read[number] for number in sorted(self._read) if number < below}

    @contextmanager
    def claim(self, count: int) -> Iterator[int | None]:
        """The first of `count` trials that is neither finished nor in another process's hands."""
        for number in range(count):
            if number in self._read:
                continue
            lock = FileLock(self._folder / f"{number}.lock", blocking=False)
            try:
                lock.acquire()
            except Timeout:
                continue
            try:
                if number not in self.finished(count):
                    yield number
                    return
            finally:
                lock.release()
        yield None

    def add(self, trial: Trial) -> None:
        draft = self._folder / f"{trial.number}.draft"
        with draft.open("w", encoding="utf-8") as file:
            json.dump(asdict(trial), file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(draft.with_suffix(".json"))
