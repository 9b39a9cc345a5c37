"""What the runs of one command share: the store, the workers and the data."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from afx.batch.workers import Workers
from afx.config.settings import Settings
from afx.data.cohort import Cohort
from afx.pipeline.cache import Cache
from afx.pipeline.fingerprints import CodeDigests
from afx.pipeline.stages import blaming
from afx.registry.method import name_of
from afx.runs.cohort import OpenCohort
from afx.tracking.store import Store

DATA_FOLDER = Path("afx-data")  # where `afx fetch` puts a data set, and where a run looks without --data


class Workspace(ExitStack):
    """Open it with `with`."""

    def __init__(self, store: str | Path | None = None, data: str | Path | None = None, *, create: bool = True) -> None:
        super().__init__()
        self.data = Path(data).expanduser().resolve() if data else None
        self.code = CodeDigests()
        self._store, self._create = store, create
        self._cache = Cache()
        self._scratch: Path | None = None
        self._workers: dict[str, Workers] = {}
        self._cohorts: dict[str, OpenCohort] = {}

    @cached_property
    def store(self) -> Store:
        return self.enter_context(Store(self._store, create=self._create))

    @property
    def searches(self) -> Path:
        """Where searches keep their trials."""
        return (self._scratch or self.store.state) / "searches"

    def forget(self) -> None:
        """Use no earlier result from here on: neither the cache nor a search's trials."""
        self._scratch = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="afx-")))
        self._cache = Cache(self._scratch)

    def data_for(self, settings: Settings) -> Path | None:
        fetched = DATA_FOLDER / name_of(settings["dataset"])
        return self.data or (fetched.resolve() if fetched.is_dir() else None)

    def cohort(self, settings: Settings) -> OpenCohort:
        """The configured data set, listed and hashed once however many runs use it."""
        key = repr((settings["dataset"], settings["executor"]))
        if key not in self._cohorts:
            with blaming("dataset", settings["dataset"]):
                cohort = settings["dataset"](self.data_for(settings))
            self._cohorts[key] = self.open(cohort, settings)
        return self._cohorts[key]

    def open(self, cohort: Cohort, settings: Settings) -> OpenCohort:
        key = repr(settings["executor"])
        if key not in self._workers:
            self._workers[key] = Workers(settings["executor"], self.code)
            self.callback(self._workers[key].close)
        opened = OpenCohort(cohort, self._workers[key], self.code, self._cache)
        self.callback(opened.batch.trim_cache)
        return opened
