"""`afx run`: measure a cohort and put it to a study."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from afx.config.options import Published
from afx.config.settings import Settings
from afx.data.findings import Findings, Table
from afx.pipeline.stages import blaming
from afx.registry.kinds import KINDS
from afx.runs.cohort import MeasuredCohort
from afx.runs.examples import IN_A_STUDY, example_plots
from afx.runs.tracked import Run, tracked
from afx.runs.workspace import Workspace
from afx.studies.model import Model


def run_study(
    workspace: Workspace,
    settings: Settings,
    *,
    out: Path | None = None,
    name: str | None = None,
    parent: Run | None = None,
) -> Run:
    with tracked(workspace, "run", settings, name=name, parent=parent, out=out) as run:
        cohort = workspace.cohort(settings).measure(settings)
        run.note_cohort(cohort)
        with blaming("study", settings["study"]):
            findings = settings["study"](cohort.data)
        conclude_study(run, findings, cohort)
    return run


def conclude_study(run: Run, findings: Findings, cohort: MeasuredCohort) -> None:
    """Add what every study's report has: the paper's figures, the flags and some recordings."""
    tables = [*findings.tables[:1], *_beside_paper(findings, cohort.settings["published"]), *findings.tables[1:]]
    plots = [*findings.plots, *example_plots(cohort, IN_A_STUDY)]
    notes = [*findings.notes, *flag_note(cohort, "They were kept in the study.")]
    if findings.model and not _is_fitted_on(findings.model, cohort):
        run.warnings.append("The study's model was not stored: other settings than this run's gave its training data.")
        findings = replace(findings, model=None)
    run.warnings += filter(None, [cohort.source.cohort.caution])
    stages = [kind for kind in KINDS if kind != "classifier" or findings.model]
    run.conclude(replace(findings, tables=tables, plots=plots, notes=notes), stages, cohort.settings)


def _is_fitted_on(model: Model, cohort: MeasuredCohort) -> bool:
    """`afx predict` measures new files with the run's settings, so the model must have learnt from those."""
    rows = cohort.data.table.reindex(columns=list(model.inputs)).to_numpy(float)
    return model.classifier == cohort.settings["classifier"] and set(map(tuple, model.x)) <= set(map(tuple, rows))


def flag_note(cohort: MeasuredCohort, advice: str) -> list[str]:
    table = cohort.data.table
    flags = table[[name for name in table if name.startswith("flag_")]] > 0
    if not flags.any(axis=None):
        return []
    counts = ", ".join(f"{name[5:].replace('_', ' ')}: {count}" for name, count in flags.sum().items() if count)
    return [f"Quality flags on {flags.any(axis=1).sum()} of {len(table)} recordings ({counts}). {advice}"]


def _beside_paper(findings: Findings, published: Published) -> list[Table]:
    import pandas as pd

    rows = [(name, findings.metrics.get(name), value) for name, value in published.figures.items()]
    frame = pd.DataFrame(rows, columns=["figure", "this_run", "paper"]).astype({"this_run": float})
    caption = f"This run beside the figures published by {published.source or 'the paper'}, on other patients."
    return [Table("published", caption, frame)] if rows else []
