"""What a report says of an analysis set: each decision, each column as it was read, and who was left out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.columns.cells import is_missing
from afx.basics.columns.column import Column
from afx.basics.columns.numbers import look_like_codes
from afx.basics.errors import counted
from afx.basics.words import listed
from afx.contracts.findings import Findings, Sentence, Table
from afx.stats.resampling import Protocol

if TYPE_CHECKING:
    from pandas import DataFrame

    from afx.cohort.modelling.analysis_set import AnalysisSet

DECISIONS, FLOW = "analysis_set", "flow"  # the table and the chart that a report sets side by side
ACCOUNT = (DECISIONS, "columns", "missing")
CLUSTERED = "clustered_rows"  # a metric, where patients have several outcomes
_LISTED = 6
_MOST_CODES = 5
_OTHER_UNIT = 4  # a factor between two medians; that of months and weeks is 4.3


def reported(rows: AnalysisSet, findings: Findings, by_study: Mapping[str, str]) -> Findings:
    """The findings with the analysis set's account. `by_study` is what the study itself did, by topic."""
    import pandas as pd

    decisions = {
        "unit": _unit(rows),
        "baseline": _baseline(rows),
        "missing values": _missing(rows),
        "split": _split(rows, findings.evidence),
        "categories": _reference_categories(rows),
    }
    for topic, text in by_study.items():
        decisions[topic] = f"{decisions.get(topic, '')} {text}".strip()
    said = {topic: text for topic, text in decisions.items() if text}
    own = [column.name for column, _, _ in _columns(rows) if column.name not in rows.data.features]
    # A label alone is no clinical detail: it is what a data set publishes.
    private = [] if rows.each_recording and own == ["label"] else [*own, "label"]
    missing, told = _missing_values(rows)
    findings = findings.extended(
        metrics={"analysed_patients": rows.patient_count, "analysed_records": len(rows.records)}
        | ({CLUSTERED: len(rows)} if rows.repeats.outcome_varies and not rows.each_recording else {}),
        tables=[
            Table(DECISIONS, "What entered the model.", pd.DataFrame(said.items(), columns=["topic", "decision"])),
            _as_read(rows, private=bool(private)),
            *missing,
        ],
        notes=[said["unit"]] if len(rows.records) > rows.patient_count and not rows.each_recording else [],
        warnings=[
            *rows.repeats.warnings,
            *rows.given.warnings,
            *_doubts(rows),
            *_other_unit(rows),
            *_other_codes(rows),
            *told,
        ],
        skipped=rows.left_out,
    )
    return replace(
        findings,
        methods=[_inputs(rows), *said.values(), *findings.methods],
        private=list(dict.fromkeys([*findings.private, *private])),
        ineligible={name: findings.skipped.get(name, "") for name in findings.ineligible} | rows.not_eligible,
        groups={**_by_outcome(rows), **findings.groups},
    )


def _by_outcome(rows: AnalysisSet) -> dict[str, dict[str, str]]:
    """The outcome of each recording that has one, measured or not."""
    names = zip(rows.data.all_records["record"], rows.planned_outcome.group_names)
    title = "outcome" if len(rows.given.columns) != 1 else rows.given.columns[0].title
    return {title: {record: name.removeprefix(f"{title}: ") for record, name in names if name is not None}}


def _inputs(rows: AnalysisSet) -> str:
    names = list(map(rows.title, rows.inputs))
    features = listed(names) if len(names) <= _LISTED else f"{len(names)} features of the ECG"
    covariates = f"; and as {'covariates' if len(rows.levels) > 1 else 'a covariate'}: {listed(rows.covariate_titles)}"
    return f"The inputs were: {features}{covariates * bool(rows.levels)}."


def _unit(rows: AnalysisSet) -> str:
    records, patients = len(rows.records), rows.patient_count
    if records == patients:
        return "Each patient gave one recording."
    whose = f"{records} recordings came from {patients} patients."
    if rows.each_recording:
        return f"{whose} Each recording was scored, and a patient's recordings were never divided by a split."
    if rows.repeats.unit == "follow-up":
        return f"{whose} Each of their {len(rows)} follow-ups was a row, with the mean of its recordings."
    if rows.repeats.unit == "recording":
        columns = listed([column.title for column in rows.given.columns])
        return f"{whose} Some patients have several outcomes in {columns}, so each recording was a row."
    return f"{whose} Each patient has one outcome, so the features of a patient's recordings were averaged."


def _baseline(rows: AnalysisSet) -> str:
    repeats = rows.repeats
    if repeats.baseline:
        return f"Only the recordings whose {repeats.column} is '{repeats.baseline}' were used."
    return f"Recordings of every {repeats.column} were used." if repeats.conditions[1:] else ""


def _missing(rows: AnalysisSet) -> str:
    is_eligible = ~np.any(list(rows.ineligible.values()), axis=0)
    count = int(np.sum(is_eligible & np.any(list(rows.incomplete.values()), axis=0)))
    if not count:
        return "" if np.isnan(rows.matrix(rows.features)).any() else "No value was missing."
    lacked = ["the outcome", *(["a covariate"] if rows.levels else [])]
    feature = "a feature" if rows.each_recording else "every feature"
    return (
        f"{counted(count, 'recording')} that lacked {', '.join(lacked)} or {feature} "
        f"{'were' if count > 1 else 'was'} left out."
    )


def _split(rows: AnalysisSet, evidence: DataFrame | None) -> str:
    if evidence is None or evidence.empty or "fold" not in evidence:
        return ""
    protocol = Protocol.of(evidence)
    if protocol.folds > 1:
        repeated = f", repeated {protocol.repeats} times" * (protocol.repeats > 1)
        return f"Held-out scores come from {protocol.folds}-fold cross-validation by patient{repeated}."
    trained = round(rows.patient_count - protocol.tested)
    if split := rows.given_split():
        trained = len(split.train & set(rows.patient))
        return f"The cohort's own split gave {trained} patients to train on, and {protocol.patients} to test on."
    return f"Held-out scores come from {counted(protocol.repeats, 'random draw')} of {trained} patients to train on."


def _reference_categories(rows: AnalysisSet) -> str:
    references = listed(
        [f"'{levels[0]}' for {name}" for name, levels in zip(rows.covariate_titles, rows.levels.values()) if levels]
    )
    return f"The reference category is {references}." if references else ""


def _columns(rows: AnalysisSet) -> list[tuple[Column, str, int]]:
    """Each that is used, in every measured recording, with its role and its count of missing cells."""
    covariates = map(rows.by_recording, rows.levels)
    return [
        *((column, "outcome", int(rows.given.lacks(column).sum())) for column in rows.given.columns),
        *((column, "covariate", int(column.missing.sum())) for column in covariates),
    ]


def _as_read(rows: AnalysisSet, *, private: bool) -> Table:
    import pandas as pd

    lines = [(column.title, role, column.kind, column.summary(), count) for column, role, count in _columns(rows)]
    caption = (
        f"Each column as afx read it, in {counted(len(rows.data.table), 'recording')}. Hold it against your sheet."
    )
    frame = pd.DataFrame(lines, columns=["column", "role", "kind", "values", "missing"])
    return Table("columns", caption, frame, private=private)


def _doubts(rows: AnalysisSet) -> list[str]:
    has_time, found = rows.given.values.shape[1] > 1, []
    for column, role, _ in _columns(rows):
        if column.name in rows.data.features:
            continue
        found += column.doubts(may_spread=has_time and role == "outcome")
        known = column.values[~column.missing]
        if role == "outcome" and (blanks := [level for level in rows.given.groups if is_missing(level)]):
            found.append(
                f"In `{column.title}`, {listed([repr(level) for level in blanks])} counted as a class. If that means "
                "no label, empty those cells, or name the classes in study.classes."
            )
        if column.kind == "number" and (role == "covariate" or not rows.given.groups) and look_like_codes(known):
            found.append(
                f"The column `{column.name}` has only the values {listed([f'{code:g}' for code in np.unique(known)])}, "
                f'and was taken as a number. If they are codes, add "study.categories=[{column.name}]".'
            )
    return found


def _other_unit(rows: AnalysisSet) -> list[str]:
    """A warning if another cohort's times, or its other outcome in numbers, are on another scale than in training."""
    training = rows.training
    if training is None or not (len(rows) and len(training)) or (rows.given.groups and rows.outcome.shape[1] == 1):
        return []
    # Before any blanking, which would hide a small unit.
    then, now = (np.nanmedian(np.abs(own.given.values[:, 0])) for own in (training, rows))
    if rows.given.columns[0].kind != "number" or max(then, now) < _OTHER_UNIT * min(then, now):
        return []
    return [
        f"The column `{rows.given.columns[0].name}` has a median of {now:.4g}, against {then:.4g} in training. If it "
        "has another unit, these scores are wrong: write both cohorts in one."
    ]


def _other_codes(rows: AnalysisSet) -> list[str]:
    """Warn of each covariate or event of a few numbers in which another cohort has other numbers than training had."""
    if rows.training is None:
        return []
    found = []
    events = [name for name, part in rows.given.parts.items() if part > 0 and name in rows.training.given.parts]
    for name in (*events, *rows.levels):
        columns = [rows.training.by_recording(name), rows.by_recording(name)]
        if any(column.kind != "number" for column in columns):
            continue
        then, now = (np.unique(column.values[~column.missing]) for column in columns)
        if len(then) <= _MOST_CODES and not np.isin(now, then).all():
            texts = [listed([f"{code:g}" for code in codes[:_LISTED]]) for codes in (now, then)]
            found.append(
                f"The column `{name}` has the values {texts[0]}, against {texts[1]} in training. If it is coded "
                "otherwise, these scores are wrong: write both cohorts in one code."
            )
    return found


def _missing_values(rows: AnalysisSet) -> tuple[list[Table], list[str]]:
    """A table and a warning, if any value is missing."""
    import pandas as pd

    counts = {
        column.name: count for column, role, count in _columns(rows) if role != "outcome" or not rows.each_recording
    }
    counts |= {} if rows.each_recording else {name: int(np.isnan(x).sum()) for name, x in rows.measured.items()}
    if not (counts := {name: count for name, count in counts.items() if count}):
        return [], []
    frame = pd.DataFrame({"column": list(counts), "missing": list(counts.values()), "recordings": len(rows.data.table)})
    some = ", ".join(f"{name} in {count}" for name, count in list(counts.items())[:_LISTED])
    warning = (
        f"Values are missing, of {len(rows.data.table)} recordings: {some}{', and more' * (len(counts) > _LISTED)}. "
        "Leaving out the recordings that lack a value may bias a result."
    )
    return [Table("missing", "Missing values.", frame)], [Sentence(warning, rank="minor")]
