"""Score what was learnt on one cohort on others."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.errors import InputError, counted
from afx.basics.words import in_words, listed
from afx.cohort.copies import Known
from afx.cohort.measurer import Measurer
from afx.cohort.table import FeatureTable
from afx.config.settings import Settings
from afx.contracts.blame import blaming
from afx.contracts.findings import Findings, Sentence, Table
from afx.contracts.measurements import Measurements
from afx.contracts.model import Model
from afx.contracts.predictor import Predictor
from afx.contracts.studies import ScoredStudy
from afx.evaluation.comparison.cohorts import OWN
from afx.evaluation.review.balance import with_balance
from afx.evaluation.review.caveats import data_caveats
from afx.evaluation.review.common_lead import with_common_lead
from afx.report.tables import COHORTS_TABLE, with_interval
from afx.stats.scores import score_estimates, score_metrics

if TYPE_CHECKING:
    from pandas import DataFrame

ENDS = ("", "_low", "_high")


@dataclass(frozen=True)
class Seen:
    """What a model has learnt from."""

    hashes: Collection[str]
    samples: Known
    patients: Collection[str]
    labels: Collection[str]

    def among(self, table: FeatureTable) -> list[str]:
        """The measured recordings that it has seen, as they are or as a copy."""
        return [
            name
            for name in table.measurements.table["record"]
            if table.data_hashes[name] in self.hashes
            or (not table.cohort.simulated and table.rows[name].fingerprint in self.samples)
        ]


@dataclass(frozen=True, eq=False)
class Validation:
    """The evidence on one further cohort."""

    table: FeatureTable
    evidence: DataFrame
    unscored: dict[str, str]
    """Why each record that was measured is not in the evidence."""
    warnings: list[str]
    data: Measurements
    """The recordings that were put to the model."""

    def metrics(self, study: ScoredStudy) -> dict[str, float]:
        if self.evidence.empty:
            return {}
        chance = {f"chance_{name}": level for name, level in study.chance(self.evidence).items()}
        counts = {f"scored_{unit}s": self.evidence[unit].nunique() for unit in ("patient", "record")}
        return score_metrics(study, self.evidence) | dict(study.evidence_metrics(self.evidence)) | chance | counts


def validate(trained: FeatureTable, others: Mapping[str, Measurer], model: Predictor | None) -> dict[str, Validation]:
    """Each of the other cohorts, as judged by the study of `trained`."""
    if not others:
        return {}
    study = trained.settings.scored_study()
    final = trained.trained.final_settings
    tables = {name: FeatureTable.measure(measurer, _for_cohort(final, name)) for name, measurer in others.items()}
    with blaming("study", trained.settings["study"]):
        training = study.training(trained.measurements)
        rows = training.table
        hashes = {trained.data_hashes[name] for name in rows["record"]}
        samples = Known(trained.rows[name].fingerprint for name in rows["record"])
        seen = Seen(hashes, samples, set(rows["patient"]), set(rows["label"].dropna()))
        judge, account = partial(study.judge, training), partial(study.account_of, training)
        found = {}
        for name, table in tables.items():
            try:
                found[name] = judged(table, judge, seen, model, account)
            except InputError as error:
                raise type(error)(f"Validation cohort {name}: {for_validation(str(error), name)}") from None
    for name, each in found.items():
        if (rate := final.options.overrule_fs) and "overrule_fs" not in (final.options.validation.get(name) or {}):
            each.warnings.append(
                f"overrule_fs={rate:g} is for the run's own cohort, so these files have the rate that they state. If "
                f"that is wrong too, add validation.{name}.overrule_fs={rate:g}."
            )
    return found


def for_validation(message: str, name: str) -> str:
    """A message about a validation cohort, with the flag and the keys that work for that cohort."""
    return message.replace("--data", "--validate").replace("dataset.columns", f"validation.{name}.columns")


def _for_cohort(settings: Settings, name: str) -> Settings:
    """That one hospital's headers are wrong says nothing of another's."""
    rate = (settings.options.validation.get(name) or {}).get("overrule_fs")
    return settings if rate == settings.options.overrule_fs else settings.with_values({"overrule_fs": rate})


def judged(
    table: FeatureTable,
    judge: Callable[[Measurements], DataFrame],
    seen: Seen,
    model: Predictor | None,
    account_of: Callable[[Measurements], Findings] = lambda _: Findings(""),
) -> Validation:
    import pandas as pd

    data, repeated, unscored, warnings = unseen_part(table, seen), seen.among(table), {}, []
    evidence = judge(data) if len(data.table) else pd.DataFrame(columns=["record", "patient"])
    if set(repeated) & set(evidence["record"]):
        warnings.append(
            "Every scored recording was in the training data. This is not a validation: the scores are optimistic."
        )
    elif repeated:
        unscored = dict.fromkeys(repeated, "It was in the training data.")
        warnings.append(f"{len(repeated)} recordings were in the training data, and are left out of the scores.")
    if not warnings or unscored:
        warnings += _shared_patients(set(evidence["patient"]) & set(seen.patients))
    if len(data.table):
        account, rows = account_of(data), model.rows_of(data) if model else data.table
        account = with_common_lead(with_balance(account, table), table, repeat_study=False)
        warnings += [*account.warnings, *(model.unit_doubts(data) if model else ())]
        for row in rows[~rows["record"].isin(evidence["record"])].to_dict("records"):
            why = model.why_unscored(row) if isinstance(model, Model) else None
            unscored[row["record"]] = why or account.skipped.get(row["record"], "The study could not score it.")
    if evidence.empty:
        first = next(iter((unscored or table.skipped).values()), "It holds no recording.")
        labels = set(data.table["label"].dropna())
        fix = " Spell its labels as in training." if labels and seen.labels and labels.isdisjoint(seen.labels) else ""
        warnings.append(f"No recording could be scored. The first: {first}{fix}")
    return Validation(table, evidence, unscored, warnings + data_caveats(table, set(evidence["record"])), data)


def unseen_part(table: FeatureTable, seen: Seen) -> Measurements:
    """The labels in the training cohort's letter case; and the new recordings alone, if any of them can be scored."""
    data, spellings = table.measurements, {label.casefold(): label for label in seen.labels}
    labels = [
        spellings.get(label.casefold(), label) if isinstance(label, str) else None for label in data.table["label"]
    ]
    rows = data.table.assign(label=np.array(labels, object))
    new = rows[~rows["record"].isin(seen.among(table))]
    can_be_scored = new["label"].isin(seen.labels).any() if seen.labels else len(new)
    return replace(data, table=new.reset_index(drop=True) if can_be_scored else rows, planned=None)


def evidence_by_cohort(validations: Mapping[str, Validation]) -> dict[str, DataFrame]:
    return {name: each.evidence for name, each in validations.items() if len(each.evidence)}


def with_validations(
    findings: Findings, study: ScoredStudy, validations: Mapping[str, Validation], training: Measurements
) -> Findings:
    """Add each cohort's scores, figures, caveats and skipped recordings. `training` is what the model learnt from."""
    findings = _with_description(findings, study, validations, training)
    metric, sentences = next(iter(study.objectives)), []
    for number, (name, validation) in enumerate(validations.items(), 1):
        evidence, metrics = validation.evidence, validation.metrics(study)
        plots = study.evidence_plots(evidence) if len(evidence) else ()
        findings = findings.extended(
            metrics={f"{name}.{key}": value for key, value in metrics.items()},
            plots=[replace(p, name=f"{p.name}-{number}-{name}", caption=f"{name}. {p.caption}") for p in plots],
            warnings=[
                Sentence.of(text).reworded(f"{name}: {for_validation(text, name)}") for text in validation.warnings
            ],
            skipped={
                f"{name}/{record}": why for record, why in (validation.table.skipped | validation.unscored).items()
            },
        )
        sentences.append(
            f"{with_interval(*(metrics.get(metric + end, np.nan) for end in ENDS)) or 'unknown'} on {name}"
        )
    return replace(
        findings, headline=f"{findings.headline} On other data, the score ({metric}) is {', and '.join(sentences)}."
    )


def _with_description(
    findings: Findings, study: ScoredStudy, validations: Mapping[str, Validation], training: Measurements
) -> Findings:
    """Add what the validation was to the methods, and let the study describe the cohorts side by side."""
    scored = {name: each for name, each in validations.items() if len(each.evidence)}
    if not scored:
        return findings
    cohorts = [
        f"{name} ({each.evidence['record'].nunique()} of its "
        f"{len(each.table.measurements.table) + len(each.table.skipped)} "
        f"recordings, from {counted(each.evidence['patient'].nunique(), 'patient')})"
        for name, each in scored.items()
    ]
    sentence = (
        f"For external validation, the same measurements were made in {'the cohorts' if cohorts[1:] else 'the cohort'} "
        f"{listed(cohorts)}. They were scored with what had been learnt in the first cohort, and nothing was "
        f"fitted again."
    )
    with blaming("study", study):
        described = study.cohorts_described(training, {name: each.data for name, each in scored.items()})
    new = {table.name: table for table in described}
    tables = [*(new.pop(table.name, table) for table in findings.tables), *new.values()]
    return replace(findings, tables=tables).extended(methods=[sentence])


def cohorts_table(study: ScoredStudy, own: DataFrame | None, validations: Mapping[str, Validation]) -> Table:
    """Every score of one variant on each cohort."""
    import pandas as pd

    evidence = ({} if own is None else {OWN: own}) | {name: each.evidence for name, each in validations.items()}
    columns = {
        name: {"patients": str(rows["patient"].nunique()), "recordings": str(rows["record"].nunique())}
        | {score: with_interval(*estimate) for score, estimate in score_estimates(study, rows).items()}
        for name, rows in evidence.items()
    }
    caption = (
        "Scores with 95 % intervals: in the first cohort by the study's own protocol, and in each other cohort "
        "with what "
        "was learnt in the first."
    )
    frame = pd.DataFrame(columns).fillna("")
    printed = frame.rename(index=in_words).reset_index(names="Score", allow_duplicates=True)
    for_paper = Table(COHORTS_TABLE, caption, printed)
    return Table(COHORTS_TABLE, caption, frame.reset_index(names="", allow_duplicates=True), for_paper=for_paper)


def _shared_patients(shared: Collection[str]) -> Sequence[str]:
    if not shared:
        return []
    return [
        f"{len(shared)} patient ids, such as '{min(shared)}', are in the training data too. If they are the same "
        "people, the scores are optimistic."
    ]
