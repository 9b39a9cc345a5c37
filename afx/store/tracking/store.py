"""A store of runs: a local folder, or a tracking server."""

from __future__ import annotations

import json
import math
import re
import shutil
import socket
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from afx.basics.errors import InputError
from afx.basics.names import distinct
from afx.basics.scratch import scratch_folder
from afx.pipeline.cache import cache_root
from afx.pipeline.fingerprints import digest
from afx.store.tracking.connection import FORMAT, Connection, StoreError
from afx.store.tracking.location import Location

_MLFLOW_STATUS = {"finished": "FINISHED", "killed": "KILLED"}  # any other ending is FAILED, told apart by a tag
_NO_TRIAL = "tags.`afx.command` != 'trial'"
_DERIVED = ("predict", "compare")  # `latest` passes over these


@dataclass(frozen=True)
class StoredRun:
    id: str
    """afx's id. It is MLflow's too, except in a store that the run was imported into."""
    key: str
    """MLflow's id."""
    name: str
    command: str
    status: str = "running"
    parent: str | None = None
    """The parent's key."""
    started_ms: int = 0
    ended_ms: int | None = None
    params: Mapping[str, str] = field(default_factory=dict)
    metrics: Mapping[str, float] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    """Without the prefix `afx.`."""


@dataclass(frozen=True)
class Input:
    """A cohort that a run used."""

    name: str
    digest: str
    context: str
    """What it was used for, as 'training' or 'validation'."""
    recordings: int


class Store:
    """Open it with `with`."""

    def __init__(
        self, given: Location | str | Path | None = None, *, create: bool = True, read_only: bool = False
    ) -> None:
        self.location = given if isinstance(given, Location) else Location.parse(given)
        file = self.location.database
        if file and (read_only or not create) and not file.is_file():
            raise InputError(f"There is no store at {self.location}. Name one with --store, or make a run first.")
        # Searches and locks need a file system, which a server does not offer.
        self.state = file.parent if file else cache_root() / "servers" / digest(self.location)
        self._host = "" if file else digest(socket.gethostname(), self.state)
        self._cleanup = ExitStack()
        self._process: str | None = None
        self._read_only = read_only
        self._connection = Connection(self.location, self._cleanup, read_only=read_only)
        self._client, self._guard = self._connection.client, self._connection.guard

    @property
    def experiment(self) -> str:
        return self._connection.existing_experiment()

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def start(
        self,
        name: str,
        command: str,
        params: Mapping[str, Any],
        parent: StoredRun | None = None,
        *,
        tags: Mapping[str, str] | None = None,
        started_ms: int | None = None,
    ) -> StoredRun:
        from mlflow.entities import Param

        with self._guard():
            own = {"format": str(FORMAT), "command": command, "process": self._claim(), "host": self._host}
            labels = _prefixed({**(tags or {}), **own}) | ({"mlflow.parentRunId": parent.key} if parent else {})
            run = self._client.create_run(self._connection.writable_experiment(), started_ms, labels, name[:250])
            texts = {key: _text(value)[:6000] for key, value in _keyed(params).items()}
            self._client.log_batch(run.info.run_id, params=[Param(key, text) for key, text in texts.items()])
        return self._convert(run)

    def add_files(self, run: StoredRun, folder: Path) -> None:
        with self._guard():
            self._client.log_artifacts(run.key, str(folder))

    def describe(
        self, run: StoredRun, inputs: Sequence[Input], curves: Mapping[str, Sequence[tuple[int, float]]]
    ) -> None:
        """Log a run's cohorts as MLflow's data sets, and each curve of steps and values as a metric."""
        from mlflow.entities import Dataset, DatasetInput, InputTag, Metric

        datasets = [
            DatasetInput(
                Dataset(
                    own.name[:250],
                    own.digest[:32],
                    "code",
                    '{"tags": {}}',
                    None,
                    json.dumps({"num_rows": own.recordings}),
                ),
                [InputTag("mlflow.data.context", own.context)],
            )
            for own in inputs
        ]
        now = int(time.time() * 1000)
        metrics = [
            Metric(key, value, now, step)
            for key, points in _keyed(curves).items()
            for step, value in points
            if math.isfinite(value)
        ]
        with self._guard():
            if datasets:
                self._client.log_inputs(run.key, datasets)
            if metrics:
                self._client.log_batch(run.key, metrics=metrics)

    def finish(
        self,
        run: StoredRun,
        status: str,
        metrics: Mapping[str, float] | None = None,
        files: Path | None = None,
        *,
        tags: Mapping[str, str] | None = None,
        ended_ms: int | None = None,
    ) -> None:
        """The status is set last, so that a run which reads as finished is whole."""
        from mlflow.entities import Metric, RunTag

        now = int(time.time() * 1000)
        values = {key: value for key, value in _keyed(metrics or {}).items() if math.isfinite(value)}
        labels = _prefixed({**(tags or {}), "id": run.id, "status": status})
        if files:
            self.add_files(run, files)
        with self._guard():
            self._client.log_batch(
                run.key,
                metrics=[Metric(key, float(value), now, 0) for key, value in values.items()],
                tags=[RunTag(key, value[:5000]) for key, value in labels.items()],
            )
            self._client.set_terminated(run.key, _MLFLOW_STATUS.get(status, "FAILED"), ended_ms)

    def discard(self, run: StoredRun) -> None:
        with self._guard():
            self._client.delete_run(run.key)
        if folder := self.local_folder(run):
            shutil.rmtree(folder.parent, ignore_errors=True)

    def runs(self, *, trials: bool = False, most: int | None = None) -> list[StoredRun]:
        """Newest first. `most` counts those that are no children."""
        found, roots = [], 0
        for run in self._search("" if trials else _NO_TRIAL, 5000 if most is None else 2 * most):
            found.append(run)
            if (roots := roots + (not run.parent)) == most:
                break
        return found

    def mark_killed(self) -> None:
        list(self._search("attributes.status = 'RUNNING'"))

    def save_view(self, name: str, state: Mapping[str, Any]) -> None:
        """MLflow's UI takes a table's columns only from a saved view, which is a tag of the experiment."""
        with self._guard():
            self._client.set_experiment_tag(self.experiment, f"mlflow.sharedViewState.{name}", json.dumps(state))

    def children(self, run: StoredRun) -> list[StoredRun]:
        """Oldest first."""
        return list(self._search(f"tags.`mlflow.parentRunId` = '{run.key}'"))[::-1]

    def find(self, reference: str) -> StoredRun:
        """The run with this id, or this unique start of one; or the `latest`."""
        found: dict[str, StoredRun] = {}
        if reference == "latest":
            runs = (run for run in self._search(_NO_TRIAL, 10) if not run.parent and run.command not in _DERIVED)
            found = {run.key: run for run in islice(runs, 1)}
        elif re.fullmatch("[0-9a-f]{1,32}", starts := reference.lower()):
            for column in ("attributes.run_id", "tags.`afx.imported`"):
                runs = (run for run in self._search(f"{column} LIKE '{starts}%'", 10) if run.command != "trial")
                found |= {
                    run.key: run
                    for run in islice((r for r in runs if starts in (r.id[: len(starts)], r.key[: len(starts)])), 2)
                }
        if len(found) > 1:
            raise InputError(f"'{reference}' fits several runs. Give more of the id; `afx runs` lists them.")
        if not found:
            raise InputError(f"No run '{reference}' in the store {self.location}. `afx runs` lists its runs.")
        [run] = found.values()
        if int(run.tags.get("format", FORMAT)) > FORMAT:
            raise InputError(f"Run {run.id} was stored by a newer afx. Upgrade afx to open it.")
        return run

    def local_folder(self, run: StoredRun) -> Path | None:
        return self._connection.files / run.key / "artifacts" if self._connection.files else None

    def files(self, run: StoredRun) -> Path:
        """A folder with the run's files, valid while the store is open."""
        if folder := self.local_folder(run):
            return folder
        folder = self._cleanup.enter_context(scratch_folder())
        with self._guard():
            if self._client.list_artifacts(run.key):
                self._client.download_artifacts(run.key, "", str(folder))
        return folder

    def address(self, run: StoredRun) -> str:
        """Where a person finds the run's report."""
        if folder := self.local_folder(run):
            return str(folder / "report.html")
        if not self.location.uri.startswith("http"):
            with self._guard():
                return f"{self._client.get_run(run.key).info.artifact_uri}/report.html"
        return f"{str(self.location).rstrip('/')}/#/experiments/{self.experiment}/runs/{run.key}/artifacts/report.html"

    def link(self, run: StoredRun, *, absolute: bool = False) -> str:
        """To the run's report, from another run's. A relative one still holds when the store has moved."""
        if not (folder := self.local_folder(run)):
            return self.address(run)
        return (folder / "report.html").as_uri() if absolute else f"../../{run.key}/artifacts/report.html"

    def _claim(self) -> str:
        """Hold a lock while this process lives. A run whose lock is free and that never ended was killed."""
        if self._process is None:
            process = uuid.uuid4().hex
            path = self._lock_path(process)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            self._cleanup.callback(path.unlink, missing_ok=True)
            self._cleanup.enter_context(FileLock(path))
            self._process = process
        return self._process

    def _lock_path(self, process: str) -> Path:
        return self.state / "running" / f"{digest(process)}.lock"

    def _was_killed(self, run: StoredRun) -> bool:
        if run.status != "running" or run.tags.get("host", "") != self._host:
            return False
        path = self._lock_path(run.tags.get("process", ""))
        try:
            if path.exists():
                with FileLock(path, blocking=False):
                    pass
        except (Timeout, OSError):
            return False
        # It may have ended since it was listed.
        return self._client.get_run(run.key).info.status == "RUNNING"

    def _search(self, condition: str, page_size: int = 5000) -> Iterator[StoredRun]:
        """Newest first, and a page at a time: MLflow loads every parameter and metric of each."""
        token = None
        while self.experiment:
            with self._guard():
                page = self._client.search_runs([self.experiment], condition, max_results=page_size, page_token=token)
                runs = [self._settled(self._convert(run)) for run in page if "afx.command" in run.data.tags]
            yield from runs
            if not (token := page.token):
                return

    def _settled(self, run: StoredRun) -> StoredRun:
        if not self._was_killed(run):
            return run
        if not self._read_only:
            with suppress(StoreError):
                self.finish(run, "killed")
        return replace(run, status="killed")

    @staticmethod
    def _convert(run: Any) -> StoredRun:
        info, tags = run.info, {key[4:]: value for key, value in run.data.tags.items() if key.startswith("afx.")}
        status = tags.get("status", "failed") if info.status == "FAILED" else info.status.lower()
        parent = run.data.tags.get("mlflow.parentRunId")
        head = tags.get("id", info.run_id), info.run_id, info.run_name, tags["command"], status, parent
        return StoredRun(*head, info.start_time, info.end_time, run.data.params, run.data.metrics, tags)


def _prefixed(tags: Mapping[str, str]) -> dict[str, str]:
    return {f"afx.{key}": value for key, value in tags.items()}


def _keyed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Under names that MLflow takes. Letters of any script stay, and no two names become one."""
    safe = (re.sub(r"[^\w .-]|\.(?=\.)|^\.", "_", key)[:240] for key in values)
    return dict(zip(distinct(safe, values), values.values()))


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
