"""A cohort with its corrections, and what a report says of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from afx.basics.errors import counted
from afx.basics.words import listed
from afx.cohort.corrections.rows import Corrections
from afx.contracts.cohort import Cohort, Record
from afx.contracts.corrections import Correction, verdict
from afx.contracts.findings import Findings, Table

REJECTED = "The corrections reject it."
OTHER_ECG_REMEDY = "If it is the same ECG, saved anew, empty the cells of afx_ecg in those rows."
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


def corrected(cohort: Cohort, corrections: Corrections, identity_of: Callable[[str], str]) -> Cohort:
    """Return the cohort with its corrections applied, and with warnings about those that are not its own.

    `identity_of` gives the identity of a record's ECG, from the record's name.
    """
    if not corrections:
        return cohort
    names, warnings = {record.name for record in cohort.records}, list(cohort.warnings)
    if absent := sorted(corrections.keys() - names - cohort.skipped.keys()):
        warnings.append(
            f"The corrections name {counted(len(absent), 'record')} that this cohort does not have, so those rows "
            f"change nothing: {', '.join(absent[:_LISTED])}. Use the names in features.csv."
        )
    applied = {name: rows for name, rows in corrections.items() if name not in absent}
    applied |= {name: of_this_ecg(name, rows, identity_of) for name, rows in applied.items() if name in names}
    if mismatched := [name for name, rows in applied.items() if len(rows) < len(corrections[name])]:
        warnings.append(
            f"Corrections of {counted(len(mismatched), 'record')} were made on another ECG of the same name, so they "
            f"are not applied: {', '.join(mismatched[:_LISTED])}. {OTHER_ECG_REMEDY}"
        )
    applied = {name: rows for name, rows in applied.items() if rows}
    rejected = {r.name: REJECTED for r in cohort.records if verdict(applied.get(r.name, ())) == "reject"}
    records = [with_corrections(r, applied.get(r.name, ())) for r in cohort.records if r.name not in rejected]
    skipped = {**cohort.skipped, **rejected}
    return replace(cohort, records=records, skipped=skipped, warnings=warnings, corrections=applied)


def of_this_ecg(name: str, rows: tuple[Correction, ...], identity_of: Callable[[str], str]) -> tuple[Correction, ...]:
    """Return a record's corrections without those that were made on another ECG of its name."""
    identity = identity_of(name) if any(each.ecg for each in rows) else ""
    return tuple(each for each in rows if not identity or each.ecg in ("", identity))


def with_corrections(record: Record, own: tuple[Correction, ...]) -> Record:
    lead = next((each.lead for each in reversed(own) if each.lead), record.source.lead)
    return replace(record, source=replace(record.source, lead=lead, corrections=own)) if own else record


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
