"""`afx run`: measure a cohort and put it to a study."""

from __future__ import annotations

from pathlib import Path

from afx.cohort.table import FeatureTable
from afx.config.settings import Settings
from afx.contracts.blame import blaming
from afx.contracts.findings import Findings
from afx.evaluation.review.review import reviewed, validated
from afx.evaluation.review.searched import FROM_SEARCH
from afx.evaluation.review.validation import Validation
from afx.store.runs.tracked import BRIEF, Run, tracked
from afx.store.runs.workspace import Workspace


def run_study(
    workspace: Workspace,
    settings: Settings,
    *,
    out: Path | None = None,
    name: str | None = None,
    parent: Run | None = None,
    brief: bool = False,
) -> Run:
    """A `brief` run has its result and its evidence. The rest of its report waits until it is asked for."""
    with tracked(workspace, "run", settings, name=name, parent=parent, out=out) as run:
        workspace.validation_cohorts(settings)  # a wrong path is told before any work
        run.save_features(table := workspace.measure(settings))
        if brief:
            run.record[BRIEF] = True
        if workspace.earlier_search:
            run.record[FROM_SEARCH] = workspace.earlier_search.record(table)
        findings, validations = study_findings(workspace, settings, table, brief=brief)
        run.save_validations(validations)
        if parent:
            run.link_to_sweep(workspace, parent.stored)
        run.conclude(findings, settings)
    return run


def study_findings(
    workspace: Workspace, settings: Settings, table: FeatureTable, *, brief: bool = False
) -> tuple[Findings, dict[str, Validation]]:
    with blaming("study", settings["study"]):
        findings = settings["study"](table.measurements)
    return validated(reviewed(findings, table, brief=brief), table, workspace.validation_cohorts(settings))
