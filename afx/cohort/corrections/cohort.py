"""A cohort with its corrections, and what a report says of them."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from afx.basics.errors import counted
from afx.basics.words import listed
from afx.cohort.corrections.file import Corrections
from afx.contracts.cohort import Cohort, Record
from afx.contracts.corrections import Correction, verdict
from afx.contracts.findings import Findings, Table

REJECTED = "The corrections reject it."
_LISTED = 5
_DONE = {
    "add_beat": "added beats",
    "delete_beat": "deleted beats",
    "move_beat": "moved beats",
    "exclude": "excluded stretches",
    "mark_af": "marked stretches as AF",
    "mark_not_af": "marked stretches as not AF",
    "lead": "chose the lead",
    "accept": "accepted the quality",
}


def corrected(cohort: Cohort, corrections: Corrections) -> Cohort:
    if not corrections:
        return cohort
    rejected = {r.name: REJECTED for r in cohort.records if verdict(corrections.get(r.name, ())) == "reject"}
    records = [with_corrections(r, corrections.get(r.name, ())) for r in cohort.records if r.name not in rejected]
    warnings = list(cohort.warnings)
    if others := sorted(corrections.keys() - {record.name for record in cohort.records} - cohort.skipped.keys()):
        warnings.append(
            f"The corrections name {counted(len(others), 'record')} that this cohort does not have, so those rows "
            f"change nothing: {', '.join(others[:_LISTED])}. Use the names in features.csv."
        )
    return replace(cohort, records=records, skipped={**cohort.skipped, **rejected}, warnings=warnings)


def with_corrections(record: Record, own: tuple[Correction, ...]) -> Record:
    lead = next((each.lead for each in reversed(own) if each.lead), record.source.lead)
    return replace(record, source=replace(record.source, lead=lead, corrections=own)) if own else record


def applied(cohort: Cohort, corrections: Corrections) -> Corrections:
    """Those of the cohort's own records. An episode goes by its recording's name, with @ and its time."""
    names = {record.name for record in cohort.records} | cohort.skipped.keys()
    names |= {name.rpartition("@")[0] for name in names}
    return {name: own for name, own in corrections.items() if name in names}


def with_counts(findings: Findings, corrections: Corrections) -> Findings:
    import pandas as pd

    if not corrections:
        return findings
    counts = Counter(each.action for own in corrections.values() for each in own)
    rows = [
        (action, count, sum(any(each.action == action for each in own) for own in corrections.values()))
        for action, count in counts.items()
    ]
    sentence = (
        f"{counted(counts.total(), 'correction')} {'was' if counts.total() == 1 else 'were'} applied to "
        f"{counted(len(corrections), 'recording')} ({', '.join(f'{action}: {n}' for action, n in counts.items())})."
    )
    caption = "The corrections, by kind. applied_corrections.csv lists each."
    table = Table("correction_counts", caption, pd.DataFrame(rows, columns=["action", "corrections", "recordings"]))
    done = [f"{_DONE[action]} in {counted(n, 'recording')}" for action, _, n in rows if action in _DONE]
    methods = [f"On review, we {listed(done)}."] if done else []
    return findings.extended(tables=[table], notes=[sentence], methods=methods)
