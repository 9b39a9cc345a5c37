"""The life of a run: begun in the store, its files gathered in a folder, and ended there whatever happens."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from afx.basics.errors import Declined, InputError, counted
from afx.basics.names import distinct
from afx.basics.scratch import scratch_folder
from afx.cohort.corrections.rows import DECISION_COLUMNS, Corrections, as_text
from afx.cohort.table import FeatureTable, NothingUsable
from afx.config.files import dump
from afx.config.settings import Settings, flatten
from afx.config.stored import WEIGHTS
from afx.contracts.findings import Findings, Plot, Sentence, Table, ranked
from afx.contracts.kinds import KINDS
from afx.contracts.model import Model
from afx.contracts.registry.parameters import plain
from afx.contracts.weights import key_of, require_fitted
from afx.evaluation.review.review import accounted
from afx.evaluation.review.searched import with_earlier_search
from afx.evaluation.review.validation import Validation, evidence_by_cohort
from afx.pipeline.fingerprints import digest
from afx.report import documents
from afx.report.figures import FIGURES, TRACES, file_stem
from afx.report.methods_text import MethodsText
from afx.report.page import relink, write_report
from afx.report.tables import write_csv
from afx.store.runs import for_mlflow
from afx.store.runs.files import APPLIED_CORRECTIONS, RunFiles, write_evidence, write_json, write_model
from afx.store.runs.out_folder import CannotCopy, copy_out, make_folder
from afx.store.runs.provenance import data_record, measuring_record, provenance
from afx.store.runs.workspace import Workspace
from afx.store.tracking.connection import StoreError
from afx.store.tracking.store import StoredRun

if TYPE_CHECKING:
    from pandas import DataFrame

_BY_PATIENT = ("evidence.json", "model.json", "*model.npz", "*predictions.csv")
BRIEF = "brief"  # in run.json, while the report lacks its figures
METHODS = "methods"  # in run.json, for a comparison to begin its own with
Part = TypeVar("Part", Table, Plot)


@dataclass
class Run:
    """A run in progress, and afterwards its outcome. It saves what it is given, and computes nothing."""

    stored: StoredRun
    folder: Path
    record: dict[str, Any]
    announce: Callable[[Findings], object]
    """Gets the result before the figures are drawn."""
    findings: Findings = field(default_factory=lambda: Findings(""))
    features: DataFrame | None = None
    report: str = ""
    """Where the report is, once the run has ended."""
    began: float = field(default_factory=time.perf_counter)
    children: list[Run] = field(default_factory=list)
    _links: dict[str, str] = field(default_factory=dict)
    _links_in_copy: dict[str, str] = field(default_factory=dict)
    _table: FeatureTable | None = None
    _validations: Mapping[str, Validation] = field(default_factory=dict)

    @property
    def metrics(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.findings.metrics.items() if math.isfinite(value)}

    def save_paths(self, **paths: Any) -> None:
        """Where the data was. A bundle leaves `local` out."""
        self.record["local"] = self.record.get("local", {}) | paths
        if paths.keys() & {"data", "paths"}:
            self.record["data_given"] = True

    def link(self, workspace: Workspace, others: Sequence[RunFiles], copied: Mapping[str, str]) -> None:
        """Let the report lead to these runs' reports. `copied` are those that --out gets too, by their path there."""
        for other in (each.run for each in others if each.run.status == "finished"):
            self._links[other.id] = workspace.store.link(other)
            self._links_in_copy[other.id] = copied.get(other.id) or workspace.store.link(other, absolute=True)

    def link_to_sweep(self, workspace: Workspace, sweep: StoredRun) -> None:
        """Let a variant's report lead back to its sweep's."""
        self._links[sweep.id], self._links_in_copy[sweep.id] = workspace.store.link(sweep), "../report.html"

    def save_features(self, table: FeatureTable) -> None:
        """They are kept even if the study then fails, or if no recording is usable."""
        self.record |= data_record(table) | {"subgroups": list(table.subgroups), "measured": measuring_record(table)}
        if corrections := table.cohort.corrections:
            self.record["corrections"] = self._save_corrections(corrections, APPLIED_CORRECTIONS)
        self.features = table.features_csv()
        write_csv(self.features, self.folder / "features.csv")
        if len(windows := table.windows_csv()):
            write_csv(windows, self.folder / "windows.csv")
        if any(row.episodes is not None for row in table.rows.values()):
            write_csv(table.episodes_csv(), self.folder / "episodes.csv")
        self.findings, self._table = Findings("", skipped=table.skipped), table
        self._write_skipped()
        table.require_any()

    def save_weights(self, settings: Settings, fitted: Settings | None = None) -> None:
        """A copy of all but the shipped ones, so that the run does not depend on what becomes of their files."""
        given = {key_of(method): plain(method.learnt) for method in settings.learners}
        kept = {key_of(method): method.learnt for method in (fitted or settings).learners}
        for key, rival in settings.rivals.items():
            for method in (method for method in rival.learners if method not in settings.learners):
                given[key], kept[key] = plain(method.learnt), method.learnt
        for key, weights in kept.items():
            if weights is not None and not weights.is_shipped:
                file = f"{WEIGHTS}/{key}-{weights.digest[:8]}.npz"
                if (entry := {"key": key, "given": given[key], "file": file}) not in self.record.setdefault(
                    WEIGHTS, []
                ):
                    self.record[WEIGHTS].append(entry)
                    (self.folder / WEIGHTS).mkdir(exist_ok=True)
                    (self.folder / file).write_bytes(weights.content)

    def save_validations(self, validations: Mapping[str, Validation]) -> None:
        import pandas as pd

        if not validations:
            return
        self.record["validation"] = {name: data_record(each.table) for name, each in validations.items()}
        self.record["subgroups"] += [column for each in validations.values() for column in each.table.subgroups]
        self._validations = validations
        corrected = {name: rows for name, each in validations.items() if (rows := each.table.cohort.corrections)}
        for number, (name, corrections) in enumerate(corrected.items(), 1):
            file = f"{Path(APPLIED_CORRECTIONS).stem}-{number}-{file_stem(name)}.csv"
            self.record["validation"][name]["corrections"] = {"file": file} | self._save_corrections(corrections, file)
        features = {name: each.table.features_csv() for name, each in validations.items()}
        for file, frames in {"features": features, "predictions": evidence_by_cohort(validations)}.items():
            if frames:
                whole = pd.concat(frames, names=["cohort"]).reset_index(0, allow_duplicates=True)
                write_csv(whole, self.folder / f"validation_{file}.csv")

    def conclude(
        self,
        findings: Findings,
        settings: Settings | None = None,
        stages: Sequence[str] = KINDS,
        opening: MethodsText | None = None,
    ) -> None:
        """Save the findings and their report. `settings` gave them, and `stages` are the kinds that took part.

        A comparison has no settings of its own. Its methods begin with `opening`, which are those of one of its runs.
        """
        if self._table:
            findings = with_earlier_search(accounted(findings, self._table, self._validations), self.record)
            self.save_weights(self._table.settings, self._table.trained.fitted)
        findings = replace(
            findings,
            tables=with_file_names(findings.tables),
            plots=with_file_names(findings.plots),
            warnings=ranked(findings.warnings),
            analysed=findings.analysed if self.record["command"] in ("run", "tune") else "",
        )
        self.record |= {"seconds": round(time.perf_counter() - self.began, 2), "warnings": list(findings.warnings)}
        self.record["tables"] = [table.name for table in findings.tables]
        self.findings = replace(findings, skipped={**self.findings.skipped, **findings.skipped})
        if count := len(self.findings.skipped):
            warning = f"{counted(count, 'recording')} {'was' if count == 1 else 'were'} skipped; skipped.csv says why."
            self.findings = self.findings.extended(warnings=[Sentence(warning, rank="minor")])
        self._write_skipped()
        write_json(self.metrics, self.folder / "metrics.json")
        for table in findings.tables:
            if not (path := self.folder / f"{table.name}.csv").exists():
                write_csv(table.frame, path)
        if findings.evidence is not None:
            write_evidence(findings.evidence, evidence_by_cohort(self._validations), self.folder)
        if findings.model and settings and self._table:
            write_model(findings.model, self._table, self.folder)
        if not isinstance(findings.model, Model) and "model" not in self.record:
            stages = [kind for kind in stages if kind != "classifier"]
        is_brief = bool(self.record.get(BRIEF))
        if not is_brief and (findings.evidence is not None or any(table.for_paper for table in findings.tables)):
            documents.write_documents(documents.for_paper(findings.tables), self.folder)
        private_files = _private_files(findings)
        if findings.private:
            learnt = (entry["file"] for entry in self.record.get(WEIGHTS, ()) if entry["given"] is None)
            private_files += [*_BY_PATIENT, *learnt]
        if private_files:
            self.record["private"] = {"columns": list(findings.private), "files": private_files}
        text = MethodsText.of(self.record, settings, stages, ()) if settings else opening
        if text := text and text.extended(findings.methods):
            text.save(self.folder)
            self.record[METHODS] = asdict(text)
        self.announce(self.findings)
        shown = replace(self.findings, plots=()) if is_brief else self.findings
        write_report(self.folder, self.record, shown, settings, stages, text, self._links)

    def _save_corrections(self, corrections: Corrections, file: str) -> dict[str, Any]:
        (self.folder / file).write_text(as_text(corrections), encoding="utf-8")
        return {"count": sum(map(len, corrections.values())), "digest": digest(as_text(corrections, DECISION_COLUMNS))}

    def _write_skipped(self) -> None:
        import pandas as pd

        skipped = pd.DataFrame(sorted(self.findings.skipped.items()), columns=["record", "reason"])
        self.record["skipped"] = len(skipped)
        write_csv(skipped, self.folder / "skipped.csv")


def _private_files(findings: Findings) -> list[str]:
    tables = [table for table in findings.tables if table.private]
    return [
        *(f"{TRACES if plot.traces else FIGURES}/{plot.name}.*" for plot in findings.plots if plot.private),
        *(f"{table.name}.csv" for table in tables),
        *([documents.WORD, documents.LATEX] if any(table.for_paper for table in tables) else []),
    ]


def with_file_names(parts: Sequence[Part]) -> list[Part]:
    names = [part.name for part in parts]
    return [replace(part, name=stem) for part, stem in zip(parts, distinct(map(file_stem, names), names))]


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
    make_folder(None if parent else out)  # a sweep goes on even if its folder has filled up
    name = (None if parent else workspace.run_name) or name or (settings.title if settings else command)
    require_fitted(method for method in (settings.learners if settings else ()) if method.learnt is not None)
    record = provenance(settings, workspace.code)
    above = parent.stored if parent else None
    stored = workspace.store.start(name, command, flatten(settings.tree) if settings else {}, above)
    record = {"id": stored.id, "name": name, "command": command, "parent": above and above.id} | record
    with scratch_folder() as folder:
        announce = (lambda _: None) if parent else workspace.announce
        run = Run(stored, folder, record, announce)
        try:
            if settings:
                if data := workspace.data_for(settings):
                    run.save_paths(data=str(data))
                if workspace.validation:
                    run.save_paths(validation={name: str(path) for name, path in workspace.validation.items()})
                (run.folder / "config.yaml").write_text(dump(settings.tree), encoding="utf-8")
                run.save_weights(settings)
            write_json(run.record, run.folder / "run.json")
            workspace.store.add_files(stored, run.folder)  # so that a killed run has its record too
            yield run
        except BaseException as error:
            declined = isinstance(error, Declined | NothingUsable)
            status = "killed" if isinstance(error, KeyboardInterrupt) else "declined" if declined else "failed"
            run.record["error"] = str(error) or type(error).__name__
            with suppress(InputError, OSError):  # the first error is the one to tell
                _end(workspace, run, status, out, rescue=False)
            raise
        _end(workspace, run, "finished", out, rescue=True)


def _end(workspace: Workspace, run: Run, status: str, out: Path | None, *, rescue: bool) -> None:
    run.record |= {"status": status}
    write_json(run.record, run.folder / "run.json")
    for_mlflow.add_model_folder(run.folder)
    git = run.record["git"] or {}
    tags = {
        "headline": run.findings.headline or run.record.get("error", ""),
        "version": run.record["versions"]["afx-ecg"],
    }
    tags |= {f"git_{key}": str(value) for key, value in git.items()} | {"simulated": str(run.record.get("simulated"))}
    try:
        for_mlflow.describe(workspace.store, run.stored, run.record, run.folder)
        workspace.store.finish(run.stored, status, run.metrics, run.folder, tags=tags)
    except StoreError as error:
        if not rescue:
            if out:
                _copy(run, out, "")
            raise
        out = out or Path(f"afx-unstored-{run.stored.id[:8]}")
        _copy(run, out, f"Nor could the run be stored, so repeat it when there is room. {error}")
        raise StoreError(f"{error}\nThe run itself finished: its files go to {out}.") from None
    if out:
        safe = (
            f"Run {run.stored.id[:8]} is safe in the store, with all its files: {workspace.store.address(run.stored)}"
        )
        _copy(run, out, safe)
    run.report = str(out / "report.html") if out else workspace.store.address(run.stored)


def _copy(run: Run, out: Path, fate: str) -> None:
    try:
        relink(run.folder / "report.html", run._links_in_copy)
        copy_out(run.folder, out)
    except OSError as error:
        raise CannotCopy(f"Cannot copy the run's files to {out}: {error.strerror or error}.\n{fate}") from None
    except InputError as error:
        raise CannotCopy(f"{error}\n{fate}") from None
