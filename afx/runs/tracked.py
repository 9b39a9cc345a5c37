"""The life of a run: begun in the store, its files gathered in a folder, and ended there whatever happens."""

from __future__ import annotations

import logging
import math
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.config.files import dump
from afx.config.settings import Settings, flatten
from afx.data.findings import Findings
from afx.errors import Declined, InputError
from afx.pipeline.fingerprints import digest
from afx.reading.folders import OUTPUT_LIST
from afx.registry.kinds import KINDS
from afx.report.figures import file_stem
from afx.report.page import write_report
from afx.report.tables import write_csv
from afx.runs.cohort import MeasuredCohort, NothingUsable
from afx.runs.files import write_evidence, write_json, write_model
from afx.runs.provenance import provenance
from afx.runs.workspace import Workspace
from afx.tracking.store import StoredRun, StoreError

if TYPE_CHECKING:
    from pandas import DataFrame

SIMULATED = "Simulated data. This is a demonstration of the method, and no replication or clinical result."
SHUFFLED = "The labels were shuffled. This is a control, and should score at chance."


@dataclass
class Run:
    """A run in progress, and afterwards its outcome."""

    stored: StoredRun
    folder: Path
    record: dict[str, Any]
    settings: Settings | None
    findings: Findings = field(default_factory=lambda: Findings(""))
    features: DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    report: str = ""
    """Where the report is, once the run has ended."""
    began: float = field(default_factory=time.perf_counter)

    @property
    def metrics(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.findings.metrics.items() if math.isfinite(value)}

    def note_paths(self, **paths: str | list[str]) -> None:
        """Where the data was. A bundle leaves `local` out."""
        self.record |= {"data_given": True, "local": paths}

    def note_cohort(self, cohort: MeasuredCohort) -> None:
        """Save what was measured. It is kept even if the study then fails."""
        listed = cohort.source.cohort
        hashes = cohort.source.batch.data_hashes(cohort.settings)
        self.record |= {
            "simulated": listed.simulated,
            "credit": listed.credit,
            "caution": listed.caution,
            "data_hashes": hashes,
        }
        self.record["description_hashes"] = {
            r.name: digest(r.patient, r.label, r.condition, r.split, r.source.fs, r.source.unit, r.source.lead)[:8]
            for r in listed.records
        }
        self.record["subgroups"] = cohort.source.subgroups
        self.features = cohort.features_table()
        write_csv(self.features, self.folder / "features.csv")
        if cohort.measured.windows:
            write_csv(cohort.windows_table(), self.folder / "windows.csv")
        self.findings = Findings("", skipped={**listed.skipped, **cohort.data.skipped})
        self._write_skipped()
        cohort.require_any()

    def conclude(self, findings: Findings, stages: Sequence[str] = KINDS, trained: Settings | None = None) -> None:
        """Save the findings and their report. `trained` are the model's settings, if not the run's own."""
        self.record["seconds"] = round(time.perf_counter() - self.began, 2)
        self.findings = findings = replace(findings, skipped={**self.findings.skipped, **findings.skipped})
        if self.record.get("simulated"):
            self.warnings.insert(0, SIMULATED)
        if self.settings and self.settings.options.shuffle_labels:
            self.warnings.append(SHUFFLED)
        if count := len(findings.skipped):
            self.warnings.append(f"{count} recording{'s were' if count > 1 else ' was'} skipped; skipped.csv says why.")
        self._write_skipped()
        write_json(self.metrics, self.folder / "metrics.json")
        for table in findings.tables:
            if not (path := self.folder / f"{file_stem(table.name)}.csv").exists():
                write_csv(table.frame, path)
        if findings.evidence is not None:
            write_evidence(findings.evidence, self.folder)
        if findings.model and (settings := trained or self.settings):
            write_model(findings.model, settings, self.folder)
        write_report(self.folder, self.record, findings, self.warnings, trained or self.settings, stages)

    def _write_skipped(self) -> None:
        import pandas as pd

        skipped = pd.DataFrame(sorted(self.findings.skipped.items()), columns=["record", "reason"])
        self.record["skipped"] = len(skipped)
        write_csv(skipped, self.folder / "skipped.csv")


@contextmanager
def tracked(
    workspace: Workspace,
    command: str,
    settings: Settings | None,
    *,
    name: str | None = None,
    parent: Run | None = None,
    out: Path | None = None,
) -> Iterator[Run]:
    _make_folder(out)
    name = name or (settings.title if settings else command)
    record = provenance(settings, workspace.code)
    above = parent.stored if parent else None
    stored = workspace.store.start(name, command, flatten(settings.tree) if settings else {}, above)
    record = {"id": stored.id, "name": name, "command": command, "parent": above and above.id} | record
    with tempfile.TemporaryDirectory(prefix="afx-") as folder:
        run = Run(stored, Path(folder), record, settings)
        try:
            if settings:
                if data := workspace.data_for(settings):
                    run.note_paths(data=str(data))
                (run.folder / "config.yaml").write_text(dump(settings.tree), encoding="utf-8")
            write_json(run.record, run.folder / "run.json")
            workspace.store.add_files(stored, run.folder)  # so that a killed run has its record too
            yield run
        except BaseException as error:
            declined = isinstance(error, Declined | NothingUsable)
            status = "killed" if isinstance(error, KeyboardInterrupt) else "declined" if declined else "failed"
            run.record["error"] = str(error) or type(error).__name__
            with suppress(StoreError, OSError):  # the first error is the one to tell
                _end(workspace, run, status, out, rescue=False)
            raise
        _end(workspace, run, "finished", out, rescue=True)


def _end(workspace: Workspace, run: Run, status: str, out: Path | None, *, rescue: bool) -> None:
    run.record |= {"status": status}
    write_json(run.record, run.folder / "run.json")
    git = run.record["git"] or {}
    tags = {
        "headline": run.findings.headline or run.record.get("error", ""),
        "version": run.record["versions"]["afx-ecg"],
    }
    tags |= {f"git_{key}": str(value) for key, value in git.items()} | {"simulated": str(run.record.get("simulated"))}
    try:
        workspace.store.finish(run.stored, status, run.metrics, run.folder, tags=tags)
    except StoreError as error:
        if not rescue:
            raise
        out = out or Path(f"afx-unstored-{run.stored.id[:8]}")
        raise StoreError(f"{error}\nThe run itself finished: its files go to {out}.") from None
    finally:
        if out:
            _copy_out(run.folder, out)
    run.report = str(out / "report.html") if out else workspace.store.address(run.stored)


def _make_folder(out: Path | None) -> None:
    """Before the work, so that a bad --out costs none of it."""
    if out:
        try:
            out.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=out).close()
        except OSError as error:
            raise InputError(f"Cannot write to --out {out}: {error.strerror}. Name another folder.") from None


def _copy_out(folder: Path, out: Path) -> None:
    """An earlier run's files go first, and no others: a stale predictions.csv would pass for this run's."""
    listing = out / OUTPUT_LIST
    for name in listing.read_text(encoding="utf-8").splitlines() if listing.is_file() else ():
        if (path := (out / name).resolve()).is_relative_to(out.resolve()) and path.is_file():
            path.unlink()
    names = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file()]
    for relative in names:
        (out / relative).parent.mkdir(parents=True, exist_ok=True)
        if (out / relative).exists():  # the user's own
            (out / relative).rename(kept := out / f"{relative}.{time.strftime('%Y%m%d-%H%M%S')}.bak")
            logging.getLogger("afx").warning(f"Your own {relative} in {out} is now {kept.name}.")
        shutil.copyfile(folder / relative, out / relative)
    listing.write_text("\n".join(name.as_posix() for name in names), encoding="utf-8")
