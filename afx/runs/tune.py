"""`afx tune`: a search as a tracked run, with a child run for each trial."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from afx.config.compose import Composer, Override
from afx.config.files import as_experiment
from afx.config.settings import Settings, flatten
from afx.errors import InputError
from afx.pipeline.fingerprints import digest
from afx.pipeline.stages import blaming
from afx.registry.kinds import KINDS, STACKED, ScoredStudy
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
    singles = [override for override in overrides if not override.is_sweep]
    parameters = [override for override in singles if "." in override.key and override.key.split(".")[0] in KINDS]
    methods = composer.one([override for override in singles if override not in parameters])
    space: dict[str, Any] = {}
    for override in overrides:
        if override.is_sweep:
            values = list(override.values)
            if override.prefix and override.key in STACKED:
                edits = (replace(override, values=(value,)) for value in values)
                values = [list(composer.one([*singles, edit]).tree[override.key]) for edit in edits]
            space[override.key.removeprefix("tune.space.")] = override.interval or values
    named = {
        override.key.removeprefix("tune.space.") for override in overrides if override.key.startswith("tune.space.")
    }
    for override in singles:
        if override.key in methods["tune"].space and override.key not in named:
            space.setdefault(override.key, None)

    searched = {key for key, spec in (methods["tune"].space | space).items() if spec is not None}
    own = flatten(methods.tree)
    for override in parameters:
        # Where the method is searched too, the value goes to each candidate that has the parameter.
        if (kind := override.key.split(".")[0]) in searched:
            space.setdefault(override.key, list(override.values))
            if override.key not in own:
                singles.remove(override)
        elif not searched or any(key.startswith(kind) and key.endswith("*") for key in searched):
            space.setdefault(override.key, None)
    return composer.one(singles).with_values({f"tune.space.{key}": spec for key, spec in space.items()})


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
