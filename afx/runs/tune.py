"""`afx tune`: a search as a tracked run, with a child run for each trial."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from afx.config.compose import Composer, Override
from afx.config.files import as_experiment
from afx.config.settings import Settings, flatten
from afx.errors import InputError
from afx.pipeline.fingerprints import digest
from afx.pipeline.stages import blaming
from afx.registry.kinds import KINDS, ScoredStudy
from afx.registry.method import Method
from afx.runs.cohort import MeasuredCohort
from afx.runs.provenance import plugin_record
from afx.runs.study import conclude_study
from afx.runs.tracked import Run, tracked
from afx.runs.workspace import Workspace
from afx.tuning.nested import nested_search
from afx.tuning.space import Space
from afx.tuning.summary import search_findings
from afx.tuning.trials import Trial

# A search that differs only in these goes on from the same trials.
_SAME_SEARCH = ("executor", "published", "description", "experiment", "traces", "tune.trials", "tune.timeout_s")


def search_settings(composer: Composer, overrides: Sequence[Override]) -> Settings:
    """A sweep on the command line joins the search space, and a single value is held fixed."""
    singles, space = [], {}
    for override in overrides:
        if override.is_sweep:
            space[f"tune.space.{override.key.removeprefix('tune.space.')}"] = override.interval or list(override.values)
        else:
            singles.append(override)
    settings = composer.one(singles)
    named = {override.key for override in overrides}
    fixed = {f"tune.space.{override.key}": None for override in singles if f"tune.space.{override.key}" not in named}
    searched = {f"tune.space.{dimension.key}" for dimension in Space.of(settings.with_values(space)).dimensions}
    return settings.with_values({key: None for key in fixed if key in searched} | space)


def run_search(workspace: Workspace, settings: Settings, out: Path | None = None) -> Run:
    if not isinstance(settings["study"], ScoredStudy):
        raise InputError(f"The study {settings.tree['study']['name']} has no score to search on. Choose another.")
    space = Space.of(settings)
    with tracked(workspace, "tune", settings, name=f"search of {settings.title}", out=out) as run:
        run.record["plugins"] = [plugin_record(method, workspace.code) for method in _involved(settings, space)]
        cohort = workspace.cohort(settings).measure(settings)
        run.note_cohort(cohort)

        def track(trial: Trial) -> None:
            child = workspace.store.start(f"trial {trial.number}", "trial", trial.values, run.stored)
            scores = {f"search_{name}": value for name, value in trial.scores.items()}
            status = "finished" if trial.state == "complete" else trial.state
            workspace.store.finish(child, status, scores, tags={"headline": trial.reason})

        nested = nested_search(cohort.data, settings, space, workspace.searches / _search_key(run, cohort), track)
        best = cohort.remeasure(settings.with_values(nested.best.values), cohort.planned)
        run.note_cohort(best)
        described = best.settings.with_values({"description": f"The best settings of the search {run.stored.id}."})
        (run.folder / "best.yaml").write_text(as_experiment(described.tree), encoding="utf-8")
        with blaming("study", settings["study"]):
            findings = search_findings(nested, space, best.settings["study"], best.data)
        conclude_study(run, findings, best)
    return run


def _involved(settings: Settings, space: Space) -> list[Method]:
    return list(dict.fromkeys([*(method for kind in KINDS for method in settings.methods(kind)), *space.candidates]))


def _search_key(run: Run, cohort: MeasuredCohort) -> str:
    """The same settings, data, labels and code are the same search."""
    config = {key: value for key, value in flatten(cohort.settings.tree).items() if not key.startswith(_SAME_SEARCH)}
    sources = [(r.name, r.source.fs, r.source.unit, r.source.lead) for r in cohort.source.cohort.records]
    facts = (run.record[key] for key in ("data_hashes", "plugins", "afx_source", "versions"))
    return digest(config, cohort.planned.to_csv(), sources, *facts)
