"""`afx predict`: a stored run's pipeline and model on new files. Where they have labels, that is a validation."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.basics.columns.cells import find_column
from afx.basics.errors import InputError, counted
from afx.cohort.copies import Known
from afx.cohort.listing import for_study
from afx.cohort.modelling.outcome import Outcome
from afx.cohort.modelling.repeats import Repeats
from afx.cohort.modelling.risk_model import RiskModel
from afx.cohort.table import FeatureTable
from afx.config.settings import Settings
from afx.contracts.blame import MethodFailed, blaming
from afx.contracts.cohort import Cohort, Record
from afx.contracts.findings import Findings, Table
from afx.contracts.kinds import Dataset, name_of
from afx.contracts.measurements import Measurements
from afx.contracts.model import Model
from afx.contracts.predictor import Predictor
from afx.contracts.studies import StudyColumns
from afx.evaluation.review.caveats import amplitude_caveats, input_caveats
from afx.evaluation.review.examples import IN_AN_ANALYSIS, example_plots, traces_note
from afx.evaluation.review.flags import with_flag_counts, with_scores_both_ways
from afx.evaluation.review.validation import ENDS, Seen, cohorts_table, judged, unseen_part
from afx.files.reading.tables import MANIFEST_ENDINGS
from afx.report.tables import with_interval
from afx.store.runs.differences import code_differences, file_differences
from afx.store.runs.files import RunFiles
from afx.store.runs.tracked import Run, tracked
from afx.store.runs.workspace import Workspace
from afx.workflows.own_files import PIPELINE, for_own_files, gather

if TYPE_CHECKING:
    from pandas import DataFrame

# The training files' rate, unit and lead names say nothing about these files.
_OF_THE_FILES: dict[str, Any] = {"fs": None, "overrule_fs": None, "unit": None, "lead_names": ()}
_FRESH = _OF_THE_FILES | {"reader": "auto", "traces": None, "description": "", "sheet_rules": 2}
_MAY_DIFFER = (*_OF_THE_FILES, "dataset", "exclude_flags", "exclude_seen", "executor")
_DECISION, _CONDITION = "study.decision_probability", "study.condition"


def predict_files(
    workspace: Workspace, trained: RunFiles, overrides: Mapping[str, Any], paths: Sequence[Path], out: Path | None
) -> Run:
    for key in (
        key for key in overrides if key.split(".")[0] not in _MAY_DIFFER and key not in (_DECISION, _CONDITION)
    ):
        raise InputError(f"A prediction uses the run's own settings, so {key} cannot be set. Train a run with it.")
    model, settings = trained.model()
    settings = _with_roles(for_own_files(settings).with_values({**_FRESH, **overrides}), trained, paths)
    if _DECISION in overrides:
        if not isinstance(model, Model) or len(model.classes) != 2:
            raise InputError(
                f"{_DECISION} is for a classifier of two classes, and this run's model is none. Remove it."
            )
        model = model.deciding_at(settings["study"].decision_probability)
    with tracked(workspace, "predict", settings, name=f"prediction by {trained.run.name}", out=out) as run:
        run.record["model"] = trained.run.id
        run.save_paths(paths=[str(path.resolve()) for path in paths])
        if overrides.get("dataset", "files") != "files":
            cohort, names = _listed(settings["dataset"], paths), [name_of(settings["dataset"])]
        else:
            cohort, names = _with_known_labels(gather(settings, paths), paths, trained, model)
        cohort = _with_values_shared(cohort, model, settings)
        names += [name for path in paths for name in (path.name, path.stem)]
        _require_covariates(model, cohort, set(trained.features()) - set(trained.record.get("subgroups", ())))
        table = FeatureTable.measure(workspace.measurer(cohort, names, settings), settings, for_study=False)
        run.save_features(table)

        findings = _predictions(table, model, trained.run.id).extended(
            warnings=[
                *_doubts(workspace, trained, run.record),
                *amplitude_caveats(table, table.rows),
                *input_caveats(table),
            ]
        )
        declared = trained.roles().declared.get("label")
        if isinstance(model, Model) and declared and cohort.sheet and "label" not in cohort.headings:
            note = (
                f"The manifest has no column `{declared}` to score against. dataset.columns.label=NAME names another."
            )
            findings = findings.extended(notes=[note])
        if isinstance(model, Model) and table.measurements.table["label"].notna().any():
            condition = settings["study"].condition or trained.tree["study"].get("condition")
            findings = _scored(findings, table, model, _seen(trained, model), condition)
        findings = replace(findings, warnings=list(dict.fromkeys(findings.warnings)))
        run.conclude(findings, settings, (*PIPELINE, *["classifier"] * isinstance(model, Model)))
    return run


def predictions_for(
    workspace: Workspace, trained: RunFiles, model: Predictor, settings: Settings, path: Path
) -> DataFrame:
    """Without a tracked run: a row for each recording in the order given, with the reason if it has no prediction."""
    import pandas as pd

    settings = _with_roles(for_own_files(settings).with_values(_FRESH), trained, [path])
    cohort = _with_values_shared(gather(settings, [path]), model, settings)
    table = FeatureTable.measure(workspace.measurer(cohort, (), settings), settings, for_study=False)
    table.require_any()
    findings = _predictions(table, model, trained.run.id)
    for warning in (*_doubts(workspace, trained, trained.record), *findings.warnings, *input_caveats(table)):
        warnings.warn(warning, stacklevel=2)
    rows = pd.DataFrame({"record": [record.name for record in cohort.records]})
    rows = rows.merge(findings.tables[0].frame, "left", "record")
    return rows.assign(skipped=rows["record"].map(table.skipped | dict(findings.skipped)))


def _with_roles(settings: Settings, trained: RunFiles, paths: Sequence[Path]) -> Settings:
    """A manifest's columns have the roles that they had in training, unless the user gives others."""
    if name_of(settings["dataset"]) != "files" or len(paths) > 1 or paths[0].suffix.lower() not in MANIFEST_ENDINGS:
        return settings
    columns = trained.roles().for_manifest(paths[0], settings["dataset"].columns, needs_label=False)
    return settings.with_values({"dataset.columns": columns})


def _with_values_shared(cohort: Cohort, model: Predictor, settings: Settings) -> Cohort:
    """A prediction needs no labels, so it goes on without them if their column is in doubt."""
    if cohort.sheet is None:
        return cohort
    doubts = [f"The predictions are not scored. {text}" for text in cohort.sheet.undecided.values()]
    cohort = replace(cohort, sheet=replace(cohort.sheet, undecided={}), warnings=[*cohort.warnings, *doubts])
    return for_study(cohort, StudyColumns(outcome=("label",), covariates=tuple(model.covariates)), settings)


def _require_covariates(model: Predictor, cohort: Cohort, measured: Collection[str]) -> None:
    """Before any recording is measured."""
    given = {name for record in cohort.records for name in (*record.subgroups, "label", "condition")}
    if lacking := [name for name in model.covariates if not find_column(name, given) and name not in measured]:
        raise InputError(
            f"This model takes covariates, and these are missing: {', '.join(lacking)}. Give a manifest with a column "
            "for each; `afx manifest FOLDER` drafts one."
        )


def _listed(dataset: Dataset, paths: Sequence[Path]) -> Cohort:
    if len(paths) > 1:
        raise InputError(f"dataset={name_of(dataset)} takes one folder, and {len(paths)} paths were given.")
    with blaming("dataset", dataset):
        return dataset(paths[0].resolve())


def _with_known_labels(
    cohort: Cohort, paths: Sequence[Path], trained: RunFiles, model: Predictor
) -> tuple[Cohort, list[str]]:
    """The files of one folder, with the labels and patients of the first data set that knows them; and its name."""
    classes = {name.casefold() for name in getattr(model, "classes", ())}
    for dataset in _likely_datasets(paths[0], trained) if len(paths) == 1 and paths[0].is_dir() else ():
        with suppress(InputError, MethodFailed):
            listed = _listed(dataset, paths)
            whole = (r for r in listed.records if r.source.start_s is None and isinstance(r.source.origin, Path))
            known = {_place(record): record for record in whole}
            matches = [known.get(_place(record)) for record in cohort.records]
            if any(match and (match.label or "").casefold() in classes for match in matches):
                records = [
                    replace(record, patient=match.patient, label=match.label) if match else record
                    for record, match in zip(cohort.records, matches)
                ]
                return replace(cohort, records=records, credit=listed.credit, caution=listed.caution), [
                    name_of(dataset)
                ]
    return cohort, []


def _place(record: Record) -> tuple[Path, str | None]:
    return Path(str(record.source.origin)).resolve(), record.source.exam


def _likely_datasets(folder: Path, trained: RunFiles) -> Iterator[Dataset]:
    """The one that the folder is named after, the model's own, and a subfolder for each label."""
    installed = trained.registry.methods["dataset"]
    own = trained.tree.get("dataset") or {}
    for name in dict.fromkeys([folder.resolve().name.lower(), str(own.get("name")), "files"]):
        if name in installed:
            yield installed[name].create({})


def _predictions(table: FeatureTable, model: Predictor, run_id: str) -> Findings:
    rows = model.rows_of(table.measurements)
    rows = rows.assign(flags=[" ".join(table.rows[name].flags) for name in rows["record"]])
    skipped = {row["record"]: reason for row in rows.to_dict("records") if (reason := model.why_unpredicted(row))}
    if len(skipped) == len(rows):
        raise InputError(f"No usable recording. {min(skipped)}: {skipped[min(skipped)]}")
    rows = rows[~rows["record"].isin(skipped)]
    predictions = rows[["record"]].assign(**model.predict(rows), flags=rows["flags"])
    if rows["label"].notna().any():
        predictions["label"] = rows["label"]
    whose = f"{counted(len(rows), 'recording')} with the model of run {run_id[:8]}"
    assert isinstance(model, Model | RiskModel)
    findings = _classes(predictions, model, whose) if isinstance(model, Model) else _risks(predictions, model, whose)
    undefined = rows.reindex(columns=list(model.features)).isna().any(axis=1).sum()
    imputed = (
        f"A feature is undefined in {counted(undefined, 'recording')}, and was put at the training patients' mean."
    )
    return replace(findings, private=list(model.covariates)).extended(
        plots=example_plots(table, IN_AN_ANALYSIS),
        notes=traces_note(table),
        warnings=[*model.unit_doubts(table.measurements), *[imputed] * bool(undefined)],
        skipped=skipped,
    )


def _classes(predictions: DataFrame, model: Model, whose: str) -> Findings:
    counts = {name: int((predictions["predicted"] == name).sum()) for name in model.classes}
    caption, notes = "The score is that of the predicted class.", []
    if len(model.classes) == 2:
        caption = f"The score and the probability are those of {model.classes[1]}, in patients like those in training."
        notes = [
            f"It predicts {model.classes[1]} above a probability of {model.decides_at:.2g}; {_DECISION} sets that."
        ]
        if not model.is_calibrated:
            notes.append("Its probabilities are not calibrated, and may be too extreme. `afx rerun` trains it anew.")
    return Findings(
        f"Classified {whose}: " + ", ".join(f"{count} {name}" for name, count in counts.items()) + ".",
        {"records": len(predictions)} | {f"predicted_{name}": count for name, count in counts.items()},
        [Table("predictions", caption, predictions)],
        notes=notes,
    )


def _risks(predictions: DataFrame, model: RiskModel, whose: str) -> Findings:
    median = predictions["probability"].median()
    caption = (
        f"The probability is the risk of the event by time {model.horizon:g}, in the unit of the study's follow-up. "
        "The score is the log hazard ratio against an average training patient."
    )
    return Findings(
        f"Predicted the risk by time {model.horizon:g} for {whose}: the median is {median:.2f}.",
        {"records": len(predictions), "horizon": model.horizon, "median_probability": median},
        [Table("predictions", caption, predictions.assign(horizon=model.horizon))],
    )


def _doubts(workspace: Workspace, trained: RunFiles, record: Mapping[str, Any]) -> list[str]:
    found = []
    if trained.record.get("simulated"):
        found.append("The model was trained on simulated data, so its predictions are a demonstration.")
    if trained.model_config.get("shuffle_labels"):
        found.append("The model was trained on shuffled labels, so its predictions mean nothing.")
    changes = code_differences(trained.record, trained.registry, workspace.code)
    if changes := changes + file_differences(trained.record, record):
        found.append(f"Features may differ from those in training. {' '.join(changes)}")
    return found


def _seen(trained: RunFiles, model: Model) -> Seen:
    rows, hashes = trained.training_rows(model), trained.record.get("data_hashes", {})
    return Seen(
        {hashes.get(name) for name in rows["record"]}, Known(rows["fingerprint"]), set(rows["patient"]), model.classes
    )


def _scored(findings: Findings, table: FeatureTable, model: Model, seen: Seen, condition: str | None) -> Findings:
    """The predictions against the labels. `condition` is the visit that the model was trained on."""
    try:
        repeats = Repeats.of(table.measurements.whole_cohort, _labels, condition)
    except InputError as error:
        return findings.extended(warnings=[f"The predictions are not scored. {error}"])
    study, judge = table.settings.scored_study(), partial(_evidence, model, repeats)

    def account_of(data: Measurements) -> Findings:
        reason = f"Its {repeats.column} is not {repeats.baseline}, which the model was trained on."
        others = dict.fromkeys(data.table["record"][repeats.others(data)], reason)
        return Findings("", skipped=others, ineligible=set(others), warnings=repeats.warnings)

    validation = judged(table, judge, seen, model, account_of)
    findings, evidence = findings.extended(warnings=validation.warnings), validation.evidence
    if evidence.empty:
        return findings
    metrics = validation.metrics(study)
    auc, accuracy = (
        with_interval(*(metrics[name + end] for end in ENDS)) or "undefined" for name in ("auc", "accuracy")
    )
    scores = replace(cohorts_table(study, None, {"these files": validation}), name="scores")
    findings = replace(
        findings,
        headline=f"{findings.headline} Against the labels of {metrics['scored_patients']} patients: AUC {auc} and "
        f"accuracy {accuracy}, with 95 % intervals.",
        tables=[replace(scores, caption="The model's scores, with 95 % intervals."), *findings.tables],
    ).extended(metrics=metrics, plots=study.evidence_plots(evidence), notes=_not_scored(validation.unscored))
    findings = with_flag_counts(findings, table)
    return with_scores_both_ways(findings, table, study, lambda variant: judge(unseen_part(variant, seen)), evidence)


def _labels(data: Measurements) -> Outcome:
    return Outcome.of(data.column("label", categories=True))


def _evidence(model: Model, repeats: Repeats, data: Measurements) -> DataFrame:
    rows = model.rows_of(data)[~repeats.others(data)]
    rows = rows.loc[[not model.why_unscored(row) for row in rows.to_dict("records")]]
    if rows.empty:
        return rows
    return rows[["record", "patient", "label"]].assign(positive=model.classes[-1], **model.predict(rows))


def _not_scored(reasons: Mapping[str, str]) -> list[str]:
    """They have a prediction, so they are not among the skipped."""
    kinds = Counter(reasons.values()).most_common()
    return [f"Not scored, {counted(count, 'recording')}: {reason}" for reason, count in kinds]
