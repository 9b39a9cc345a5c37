"""`afx export` and `afx import`."""

from __future__ import annotations

import hashlib
import json
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from afx.basics.errors import InputError
from afx.basics.replacing import draft_of, require_not_held
from afx.basics.scratch import scratch_folder
from afx.contracts.registry.environment import DISTRIBUTION, package_versions
from afx.report.page import locked_down, relink
from afx.store.bundles import bundle
from afx.store.bundles.bundle import BundledRun, Manifest
from afx.store.bundles.privacy import Redactor
from afx.store.runs import for_mlflow
from afx.store.tracking.location import Location
from afx.store.tracking.store import Store, StoredRun


def export_runs(store: Store, runs: Sequence[StoredRun], path: Path, *, traces: bool, private: bool) -> Manifest:
    """Write the runs with their children."""
    family = {run.key: run for root in sorted(runs, key=lambda run: bool(run.parent)) for run in _family(store, root)}
    if running := [run for run in family.values() if run.status == "running"]:
        raise InputError(f"Run {running[0].id[:8]} is still running. Export it when it has ended.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write the bundle to {path}. Give -o a file name in a folder that exists.")
    require_not_held(path)
    with draft_of(path) as draft:
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            bundled = []
            for run in family.values():
                parent = family[run.parent].id if run.parent in family else None
                bundled.append(_write_run(archive, store, run, parent, traces, private))
            manifest = Manifest(format=bundle.FORMAT, afx=package_versions()[DISTRIBUTION], runs=bundled)
            archive.writestr(bundle.MANIFEST, manifest.model_dump_json(indent=1))
        bundle.open_checked(draft)[0].close()  # never hand over what the other side would refuse
    return manifest


def import_runs(path: Path, location: Location) -> tuple[Manifest, int, dict[str, str]]:
    """Return the manifest, how many runs were new, and where each report is. Repeating a broken import completes it."""
    archive, manifest = bundle.open_checked(path)
    with archive, Store(location) as store:
        store.state.mkdir(parents=True, exist_ok=True)
        with FileLock(store.state / "import.lock"):
            present = {}
            for run in store.runs(trials=True):
                if run.tags.get("imported", run.id) == run.id:
                    present[run.id] = run
                elif run.status != "running":  # it never got its id, so its import was cut short
                    store.discard(run)
            new = [run for run in manifest.runs if run.id not in present]
            for bundled in new:
                present[bundled.id] = _store_run(archive, store, bundled, present.get(bundled.parent or ""))
            links = {run.id: store.link(present[run.id]) for run in manifest.runs if run.command != "trial"}
            for folder in filter(None, (store.local_folder(present[run.id]) for run in new if run.id in links)):
                relink(folder / "report.html", links)
        return manifest, len(new), {run: store.address(present[run]) for run in links}


def _family(store: Store, run: StoredRun) -> Iterator[StoredRun]:
    yield run
    if run.command in ("sweep", "tune"):
        yield from store.children(run)


def _write_run(
    archive: zipfile.ZipFile, store: Store, run: StoredRun, parent: str | None, traces: bool, private: bool
) -> BundledRun:
    folder = None if run.command == "trial" else store.files(run)
    paths = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))} if folder else {}
    record = json.loads(paths["run.json"].read_text(encoding="utf-8")) if "run.json" in paths else {}
    redactor, files = Redactor(record, traces, private), {}
    for name, path in paths.items():
        if bundle.FILE_NAME.fullmatch(name) and (content := redactor.file(name, path.read_bytes())) is not None:
            archive.writestr(bundle.member(run.id, name), content)
            files[name] = hashlib.sha256(content).hexdigest()
    facts = {field: getattr(run, field) for field in ("id", "command", "status", "started_ms", "ended_ms", "metrics")}
    texts = {"name": redactor.text(run.name), "headline": redactor.text(run.tags.get("headline", ""))}
    facts["withheld"] = "withheld" in record or (bool(record.get("private", {}).get("columns")) and not private)
    return BundledRun(parent=parent, params=redactor.params(run.params), files=files, **facts, **texts)  # type: ignore[arg-type]


def _store_run(archive: zipfile.ZipFile, store: Store, bundled: BundledRun, parent: StoredRun | None) -> StoredRun:
    with scratch_folder(store.state) as folder:
        for name in bundled.files:
            path = folder / name
            path.parent.mkdir(exist_ok=True)
            with archive.open(bundle.member(bundled.id, name)) as source, path.open("wb") as target:
                shutil.copyfileobj(source, target)
            if name.endswith(".html"):
                path.write_bytes(locked_down(path.read_bytes()))
        tags = {"imported": bundled.id}
        run = store.start(
            bundled.name, bundled.command, bundled.params, parent, tags=tags, started_ms=bundled.started_ms
        )
        run = replace(run, id=bundled.id)
        for_mlflow.add_model_folder(folder)
        record = {}
        with suppress(OSError, ValueError, RecursionError):  # a trial has none, and damage is told when it is used
            record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        for_mlflow.describe(store, run, record, folder)
        tags = {"headline": bundled.headline}
        store.finish(run, bundled.status, bundled.metrics, folder, tags=tags, ended_ms=bundled.ended_ms)
    return run
