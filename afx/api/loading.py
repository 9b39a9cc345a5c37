"""A `Result` from the files of a stored run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from afx.api.result import Result
from afx.basics.errors import InputError
from afx.contracts.findings import Plot
from afx.contracts.registry.catalog import Registry
from afx.evaluation.review.flow import with_flow
from afx.evaluation.search.trials import JOURNAL
from afx.store.runs.files import RunFiles
from afx.store.runs.tracked import Run, with_file_names
from afx.store.runs.workspace import Workspace
from afx.store.tracking.location import Location
from afx.workflows.run import study_findings
from afx.workflows.sweep import ranking


def result_of(workspace: Workspace, done: Run) -> Result:
    findings, children = done.findings, [result_of(workspace, child) for child in done.children]
    return Result(
        done.stored.id,
        " ".join([findings.headline, *findings.warnings]),
        done.metrics,
        done.features,
        dict(findings.skipped),
        done.report,
        {table.name: table.frame for table in findings.tables},
        children,
        lambda: findings.plots,
        workspace.store.location,
        _journal(workspace.store.files(done.stored)) if done.stored.command == "tune" else None,
    )


def loaded(files: RunFiles) -> Result:
    if files.run.status != "finished":
        raise InputError(
            f"Run {files.run.id[:8]} has no result: it is {files.run.status}. {files.record.get('error', '')}"
        )
    names = [*files.record.get("tables", ()), *sorted(path.stem for path in files.folder.glob("*.csv"))]
    tables = {
        name: files.table(name, by_record=False) for name in dict.fromkeys(names) if name.isascii() and "/" not in name
    }
    features, skipped = tables.pop("features", None), files.table("skipped").get("reason", {})
    children = files.members() if files.run.command == "sweep" else []
    return Result(
        files.run.id,
        " ".join([files.run.tags.get("headline", ""), *files.record.get("warnings", ())]),
        files.metrics,
        features,
        dict(skipped),
        files.store.address(files.run),
        {name: frame for name, frame in tables.items() if name != "skipped"},
        [loaded(child) for child in children if child.run.status == "finished"],
        partial(_plots_again, files.store.location, files.run.id, files.registry),
        files.store.location,
        _journal(files.folder),
    )


def _journal(folder: Path) -> str | None:
    path = folder / JOURNAL
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None


def _plots_again(location: Location, run_id: str, registry: Registry) -> Sequence[Plot]:
    """A run stores its figures as files only, so they are drawn anew: from the cache, and without a new run."""
    with Workspace(location, create=False) as workspace:
        files = RunFiles(workspace.store, workspace.store.find(run_id), registry)
        where = f"Its figures are files beside {workspace.store.address(files.run)}."
        if files.run.command in ("sweep", "compare"):
            members = [RunFiles(workspace.store, workspace.store.find(each), registry) for each in files.record["runs"]]
            findings = ranking(members)
        elif files.run.command == "run":
            workspace.follow(files, settings := files.settings())
            workspace.corrections = files.corrections()
            findings = with_flow(study_findings(workspace, settings, table := workspace.measure(settings))[0], table)
        else:
            raise InputError(f"A stored run of `afx {files.run.command}` cannot be drawn again. {where}")
        if any(
            abs(findings.metrics.get(name, value) - value) > 1e-6 * abs(value) for name, value in files.metrics.items()
        ):
            raise InputError(f"This run's data or code has changed, so it cannot be drawn again. {where}")
        return with_file_names(findings.plots)
