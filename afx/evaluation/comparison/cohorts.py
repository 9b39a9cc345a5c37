"""One table of variants by cohort, for a sweep or a search that was validated on other data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from afx.contracts.findings import Findings, Table
from afx.contracts.studies import ScoredStudy
from afx.report.tables import COHORTS_TABLE, with_interval
from afx.stats.comparison import NotComparable, compare_evidence
from afx.stats.estimates import LEVEL

if TYPE_CHECKING:
    from pandas import DataFrame

OWN = "own cohort"  # a validation cohort's name has no space


def variants_by_cohort(
    findings: Findings, variants: Mapping[str, tuple[ScoredStudy, Mapping[str, DataFrame]]]
) -> Findings:
    """`variants` holds each one's study, and its evidence by cohort."""
    import pandas as pd

    cohorts = list(dict.fromkeys(cohort for _, evidence in variants.values() for cohort in evidence))
    if cohorts == [OWN]:
        return findings
    compared, notes = {}, []
    for cohort in cohorts:
        judged = {name: (study, evidence[cohort]) for name, (study, evidence) in variants.items() if cohort in evidence}
        try:
            compared[cohort] = compare_evidence(judged)
        except NotComparable as refusal:
            notes.append(f"No comparison on {cohort}. {refusal}")
            continue
        if cohort != OWN:
            notes += [f"On {cohort}: {note}" for note in compared[cohort].attrs["notes"]]
    if not compared:
        return findings.extended(notes=notes)

    shown = pd.DataFrame({"variant": list(variants)})
    for cohort, frame in compared.items():
        cells = {
            row.Index: with_interval(row.score, row.low, row.high) + (", worse" if row.p < LEVEL else "")
            for row in frame.itertuples()
        }
        shown[cohort] = shown["variant"].map(cells)
    caption = (
        f"The {next(iter(compared.values())).attrs['metric']} of each variant on each cohort, with its 95 % interval. "
        "'Worse' means worse than the best on that cohort, with a corrected p < 0.05."
    )
    figures = [
        frame.reset_index().assign(cohort=name, patients=frame.attrs["patients"]) for name, frame in compared.items()
    ]
    whole = pd.concat(figures, ignore_index=True).set_index(["variant", "cohort", "patients"]).reset_index()
    tables = [Table(COHORTS_TABLE, caption, shown), Table("variants_by_cohort", "In numbers.", whole, shown=False)]
    return findings.extended(tables=tables, notes=notes)
