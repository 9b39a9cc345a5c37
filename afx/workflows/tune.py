"""`afx tune`: a search as a tracked run, with a child run for each trial."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from afx.cohort.table import FeatureTable
from afx.config.files import as_experiment
from afx.config.settings import Settings, flatten
from afx.contracts.blame import blaming
from afx.contracts.kinds import KINDS
from afx.contracts.registry.method import Method
from afx.evaluation.comparison.cohorts import OWN, variants_by_cohort
from afx.evaluation.review.review import Untuned, reviewed, validated
from afx.evaluation.review.validation import evidence_by_cohort, validate
from afx.evaluation.search.nested import nested_search
from afx.evaluation.search.sampling import journal_of
from afx.evaluation.search.space import Space
from afx.evaluation.search.summary import search_findings
from afx.evaluation.search.trials import JOURNAL, Trial
from afx.pipeline.fingerprints import digest
from afx.report.tables import COHORTS_TABLE
from afx.store.runs.provenance import plugin_record
from afx.store.runs.tracked import Run, tracked
from afx.store.runs.workspace import Workspace

# A search that differs only in these goes on from the same trials.
_SAME_SEARCH = (
    *("executor", "published", "description", "experiment", "traces", "validation", "designed_on"),
    *("tune.trials", "tune.timeout_s"),
)


def run_search(workspace: Workspace, settings: Settings, out: Path | None = None) -> Run:
    untuned_study, space = settings.scored_study(), Space.of(settings)
    with tracked(workspace, "tune", settings, name=f"search of {settings.title}", out=out) as run:
        run.record["plugins"] = [plugin_record(method, workspace.code) for method in _involved(settings, space)]
        others = workspace.validation_cohorts(settings)
        untuned = workspace.measure(settings)
        run.save_features(untuned)

        folder = workspace.searches / _search_key(run, untuned)
        nested = nested_search(untuned.measurements, settings, space, folder, partial(_track, workspace, run))
        best = untuned.under(settings.with_values(nested.best.values))
        run.save_features(best)
        described = best.settings.with_values({"description": f"The best settings of the search {run.stored.id}."})
        (run.folder / "best.yaml").write_text(as_experiment(described.tree), encoding="utf-8")
        journal = journal_of(f"afx-{run.stored.id[:8]}", nested.trials, space, nested.objectives)
        (run.folder / JOURNAL).write_bytes(journal.encode())

        study = best.settings.scored_study()
        with blaming("study", settings["study"]):
            findings = search_findings(nested, space, study, best.measurements)
        findings = reviewed(findings, best, Untuned(untuned, list(nested.chosen), nested.untuned))
        findings = findings.extended(methods=_about_flags(untuned, best))
        findings, validations = validated(findings, best, others)
        if validations:
            run.save_validations(validations)
            variants = {
                "tuned": (study, {OWN: nested.tuned} | evidence_by_cohort(validations)),
                "untuned": (untuned_study, {OWN: nested.untuned} | evidence_by_cohort(validate(untuned, others, None))),
            }
            judged = {
                name: {cohort: [(own, rows)] for cohort, rows in evidence.items()}
                for name, (own, evidence) in variants.items()
            }
            # The table of tuned and untuned settings takes the place of the plain one, which goes to the paper.
            tables = [
                replace(each, name="validation", shown=False) if each.name == COHORTS_TABLE else each
                for each in findings.tables
            ]
            findings = variants_by_cohort(replace(findings, tables=tables), [judged])
        run.conclude(findings, best.settings)
    return run


def _about_flags(untuned: FeatureTable, best: FeatureTable) -> list[str]:
    """Say whose flags left recordings out, since the rest of the methods text describes the tuned settings."""
    before, after = flatten(untuned.settings.tree), flatten(best.settings.tree)
    changed = [key for key in before if key in after and before[key] != after[key]]
    if not (changed and untuned.settings.options.exclude_flags):
        return []
    values = ", ".join(f"{key.removesuffix('.name')}={before[key]}" for key in changed)
    return [
        f"So that no trial could win by flagging hard recordings, those of this cohort were left out by their flags "
        f"under the untuned settings ({values}). Any other cohort is measured and flagged with the tuned ones."
    ]


def _track(workspace: Workspace, search: Run, trial: Trial) -> None:
    child = workspace.store.start(f"trial {trial.number}", "trial", trial.values, search.stored)
    scores = {f"search_{name}": value for name, value in trial.scores.items()}
    status = "finished" if trial.state == "complete" else trial.state
    workspace.store.finish(child, status, scores, tags={"headline": trial.reason})


def _involved(settings: Settings, space: Space) -> list[Method]:
    return list(dict.fromkeys([*(method for kind in KINDS for method in settings.methods(kind)), *space.candidates]))


def _search_key(run: Run, table: FeatureTable) -> str:
    """The same settings, data, labels and code are the same search."""
    config = {key: value for key, value in flatten(table.settings.tree).items() if not key.startswith(_SAME_SEARCH)}
    facts = (run.record[key] for key in ("data_hashes", "plugins", "method_files", "afx_source", "versions"))
    # The features too, since they show a change in a file that no parameter names.
    return digest(
        config,
        table.records.to_csv(),
        table.measured.to_csv(float_format="%.5g"),
        run.record["description_hashes"],
        run.record.get("corrections"),
        *facts,
    )
