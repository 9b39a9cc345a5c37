"""Whether the groups that a study compares are alike in who was left out, and in how their ECGs were measured.

The checks look at counts alone, so they serve any study.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from afx.basics.columns.cells import find_column
from afx.basics.columns.column import Column
from afx.basics.errors import InputError, counted
from afx.cohort.holter.episodes import NO_AF
from afx.cohort.table import FeatureTable
from afx.contracts.findings import Findings, Sentence, Table
from afx.evaluation.review.ledger import ANALYSED, Ledger
from afx.pipeline.analysis import column_name
from afx.stats.estimates import LEVEL
from afx.stats.significance import homogeneity_p

Groups = Mapping[str, str]  # each record's group

_MOST_GROUPS = 8
_MOST_LENGTHS = 4  # more are divided at their median
_ALIKE_LENGTHS = 1.2  # the longest over the shortest
_CONDITION = "condition"
# Each step of the flow, as the table of those who were left out counts it. The first two nobody asked for.
_KINDS = {
    "incomplete": "missing_values",
    "unreadable": "not_measured",
    "flagged": "excluded",
    "rejected": "excluded",
    "ineligible": "excluded",
}
_MIXED = "mixed"
_FIXES = {
    "lead": "Choose one with lead=NAME.",
    "visit": "Choose one with study.condition=NAME.",
    "quality": "If each group has recordings without a flag, keep only those with exclude_flags=all, and compare.",
    "length": "Measure the same length of each with excerpt.length_s=SECONDS.",
}


def with_balance(findings: Findings, table: FeatureTable) -> Findings:
    """Add the counts by group, and a warning for each way in which the groups differ."""
    used = table.settings.study.study_columns()
    if used and not used.compares:
        return findings
    columns = _compared_columns(findings, table)
    records = table.records["record"].tolist()
    groupings: dict[str, Groups] = {
        column.title: {record: value for record, value in zip(records, column.values) if value is not None}
        for column in columns
    }
    doubts = [text for column in columns for text in column.doubts() if text not in findings.warnings]
    groupings = {title: groups for title, groups in (groupings | dict(findings.groups)).items() if groups}
    findings = _with_left_out(findings.extended(warnings=doubts), table, groupings)
    return _with_acquisition(findings, table, groupings)


def _compared_columns(findings: Findings, table: FeatureTable) -> list[Column]:
    """The columns of few categories that the study compares. For one that does not say, they are all that there are."""
    used, whole = table.settings.study.study_columns(), table.measurements.whole_cohort
    if used:
        names = [*used.groups, _CONDITION, *(() if findings.groups else used.outcome)]
    else:
        names = [_CONDITION, *(() if findings.groups else ("label", *table.subgroups))]
    columns: dict[str, Column] = {}
    for name in filter(None, (find_column(name, table.records.columns) for name in names)):
        with suppress(InputError):  # it is empty, or cannot be read
            column = whole.column(name, categories=True)
            if 1 < len(column.levels) <= _MOST_GROUPS:
                columns.setdefault(column.title, column)
    return list(columns.values())


def _with_left_out(findings: Findings, table: FeatureTable, groupings: Mapping[str, Groups]) -> Findings:
    import pandas as pd

    fates = Ledger.of(findings, table).fates
    kinds = {record: _KINDS[fate.step] for record, fate in fates.items() if fate.step != ANALYSED}
    order = ["analysed", *dict.fromkeys(_KINDS.values())]
    lines, notes, warnings = [], [], []
    for title, groups in groupings.items():
        # A patient is analysed in a group if any of that patient's recordings is.
        own_kinds = defaultdict(list)
        for record, patient in zip(table.records["record"], table.records["patient"]):
            if record in groups:
                own_kinds[groups[record], patient].append(kinds.get(record, "analysed"))
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for (group, _), own in sorted(own_kinds.items()):
            counts[group][min(own, key=order.index)] += 1
        if all(count["analysed"] == count.total() for count in counts.values()):
            continue
        lines += [(title, group, count.total(), *(count[kind] for kind in order)) for group, count in counts.items()]
        lost = np.array([[n["missing_values"] + n["not_measured"], n["analysed"]] for n in counts.values()])
        if (p := homogeneity_p(lost)) < LEVEL:
            shares = "; ".join(f"{group}: {row[0]} of {row.sum()}" for group, row in zip(counts, lost))
            warnings.append(
                f"The patients who lack a value or a measurable ECG differ from the rest in {title} ({shares}; "
                f"p = {p:.2g}). The result may be biased. left_out.csv has the counts, and skipped.csv the reasons."
            )
        elif title in findings.groups or not findings.groups:
            shares = "; ".join(f"{group}: {n.total() - n['analysed']} of {n.total()}" for group, n in counts.items())
            notes.append(f"Patients left out, by {title}: {shares}.")
    if not lines:
        return findings
    caption = (
        "Patients who were left out, by group. `Excluded` are those whom the settings leave out, as by blanking, "
        "flags or the choice of a visit; they are counted, and not tested."
    )
    frame = pd.DataFrame(lines, columns=["by", "group", "patients", *order])
    return findings.extended(
        tables=[Table("left_out", caption, frame)],
        notes=[Sentence(text, about="left_out") for text in notes],
        warnings=_grave(warnings),
    )


def _with_acquisition(findings: Findings, table: FeatureTable, groupings: Mapping[str, Groups]) -> Findings:
    import pandas as pd

    patient_of = dict(zip(table.records["record"], table.records["patient"]))
    lines, warnings = [], []
    visit_titles = {_CONDITION, table.cohort.headings.get(_CONDITION)}
    aspects, used = _acquisition(table, analysed_records(findings, table)), table.settings.study.study_columns()
    if used and _CONDITION in used.groups:  # the study keeps the visits apart
        del aspects["visit"]
    for aspect, values in aspects.items():
        if len(set(values.values())) < 2:
            continue
        for title, groups in groupings.items():
            cases = {(patient_of[name], groups[name], value) for name, value in values.items() if name in groups}
            counts = _patients_by_value(cases)
            kinds = sorted({value for _, value in counts})
            names = sorted({group for group, _ in counts})
            if len(names) < 2 or (aspect == "visit" and title in visit_titles):
                continue
            matrix = np.array([[counts[group, value] for value in kinds] for group in names])
            p = homogeneity_p(matrix) if len(kinds) > 1 else 1.0
            lines += [(aspect, title, group, value, count, p) for (group, value), count in sorted(counts.items())]
            # A patient is compared with itself, so one change of lead or device is a false change.
            changed = _changed_between_groups(cases) if aspect not in ("length", "visit", "quality") else 0
            if p < LEVEL or changed:
                told = "; ".join(
                    f"{group}: " + ", ".join(f"{value} in {n}" for value, n in zip(kinds, row) if n)
                    for group, row in zip(names, matrix)
                )
                within = f", and changes between those in {counted(changed, 'patient')}" if changed else ""
                warnings.append(
                    f"The {aspect} differs by {title} ({told}){within}. The result may be due to that, and not to the "
                    f"heart. {_FIXES.get(aspect, 'Repeat the study in the recordings that are alike.')}"
                )
    if not lines:
        return findings
    frame = pd.DataFrame(lines, columns=["aspect", "by", "group", "value", "patients", "p"])
    caption = (
        "How the analysed ECGs were measured, by group. The p-values are Fisher's or chi-squared, and uncorrected. A "
        f"patient whose recordings differ counts as '{_MIXED}'."
    )
    return findings.extended(tables=[Table("acquisition", caption, frame)], warnings=_grave(warnings))


def _grave(warnings: list[str]) -> list[str]:
    return [Sentence(text, rank="grave") for text in warnings]


def analysed_records(findings: Findings, table: FeatureTable) -> list[str]:
    return [record for record in table.measurements.table["record"] if record not in findings.skipped]


def measured_leads(table: FeatureTable, records: list[str]) -> dict[str, str]:
    """The lead of each of these records whose features rest on one lead's f-waves."""
    if table.settings.pipeline.has_many_leads:
        return {}
    return {name: column_name(table.rows[name].lead) for name in records if table.rows[name].used}


def _acquisition(table: FeatureTable, records: list[str]) -> dict[str, dict[str, str]]:
    """Each aspect of the measurement, to its value in each record where that is known."""
    conditions = dict(zip(table.records["record"], table.records[_CONDITION]))
    facts = {name: table.rows[name].acquisition for name in records if table.rows[name].acquisition}
    return {
        "lead": measured_leads(table, records),
        "visit": {name: visit for name in records if isinstance(visit := conditions[name], str)},
        "quality": {name: "flagged" if set(table.rows[name].flags) - {NO_AF} else "not flagged" for name in records},
        "sampling rate": {name: f"{round(own['fs'])} Hz" for name, own in facts.items()},
        "length": _length_classes({name: own["length_s"] for name, own in facts.items()}),
        "file format": {name: own["format"] for name, own in facts.items()},
    }


def _length_classes(lengths_s: Mapping[str, float]) -> dict[str, str]:
    if not lengths_s or max(lengths_s.values()) < _ALIKE_LENGTHS * min(lengths_s.values()):
        return {}
    rounded = {name: float(f"{length:.2g}") for name, length in lengths_s.items()}
    distinct = sorted(set(rounded.values()))
    if len(distinct) <= _MOST_LENGTHS:
        return {name: f"{length:g} s" for name, length in rounded.items()}
    cut = min(float(np.quantile(list(rounded.values()), 0.5, method="lower")), distinct[-2])
    return {name: f"{'over' if length > cut else 'up to'} {cut:g} s" for name, length in rounded.items()}


def _patients_by_value(cases: Iterable[tuple[str, str, str]]) -> Counter[tuple[str, str]]:
    """Count patients by group and value, each once in a group. A case is a patient, a group and a value."""
    values = defaultdict(set)
    for patient, group, value in cases:
        values[patient, group].add(value)
    return Counter((group, min(kinds) if len(kinds) == 1 else _MIXED) for (_, group), kinds in values.items())


def _changed_between_groups(cases: set[tuple[str, str, str]]) -> int:
    """How many patients have other values in one group than in another. A case is a patient, a group and a value."""
    values: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for patient, group, value in cases:
        values[patient][group].add(value)
    return sum(len(set(map(frozenset, own.values()))) > 1 for own in values.values())
