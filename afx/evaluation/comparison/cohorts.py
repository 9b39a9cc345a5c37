"""One table of variants by cohort, for a sweep or a search that was validated on other data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from afx.contracts.findings import Findings, Table
from afx.report.tables import COHORTS_TABLE, with_interval
from afx.stats.comparison import Comparison, Judged, NotComparable
from afx.stats.estimates import LEVEL

OWN = "own cohort"  # a validation cohort's name has no space


Variants = Mapping[str, Mapping[str, Sequence[Judged]]]  # by name and by cohort, a study and its evidence for each seed


def variants_by_cohort(findings: Findings, conditions: Sequence[Variants]) -> Findings:
    """Add the scores on each cohort. The variants are compared within each condition."""
    import pandas as pd

    variants = {name: cohorts for condition in conditions for name, cohorts in condition.items()}
    cohorts = list(dict.fromkeys(cohort for own in variants.values() for cohort in own))
    if cohorts == [OWN]:
        return findings
    compared, notes, restrictions = {}, [], []
    for cohort in cohorts:
        rankings = []
        for condition in conditions:
            judged = {name: own[cohort] for name, own in condition.items() if cohort in own}
            try:
                if judged:
                    comparison = Comparison(judged)
                    rankings.append(comparison.ranking())
                    restrictions += [f"On {cohort}: {text}" for text in comparison.restrictions]
            except NotComparable as refusal:
                notes.append(f"No comparison on {cohort}. {refusal}")
        if cohort != OWN:
            notes += [f"On {cohort}: {note}" for ranking in rankings for note in ranking.attrs["notes"]]
        if rankings:
            compared[cohort] = pd.concat(ranking.assign(patients=ranking.attrs["patients"]) for ranking in rankings)
            metric = rankings[0].attrs["metric"]
    notes = list(dict.fromkeys(notes))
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
        f"The {metric} of each variant on each cohort, with its 95 % interval. "
        "'Worse' means worse than the best on that cohort, with a corrected p < 0.05."
    )
    caption = " ".join([caption, *restrictions])
    # A sweep's own cohort has its note already.
    warnings = [text for text in restrictions if not text.startswith(f"On {OWN}:")]
    notes = [note for note in notes if note not in warnings]
    figures = [frame.reset_index().assign(cohort=name) for name, frame in compared.items()]
    whole = pd.concat(figures, ignore_index=True).set_index(["variant", "cohort", "patients"]).reset_index()
    tables = [Table(COHORTS_TABLE, caption, shown), Table("variants_by_cohort", "In numbers.", whole, shown=False)]
    return findings.extended(tables=tables, notes=notes, warnings=warnings)
