"""The one account of what became of each recording and each patient. Every count in a report is read from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from afx.cohort.corrections.cohort import REJECTED
from afx.cohort.holter.episodes import NO_EPISODE
from afx.cohort.table import SEEN, FeatureTable
from afx.contracts.findings import Findings

ANALYSED = "analysed"
# The steps at which a recording can leave, in their order. One that fails several leaves at the first.
STEPS = ("ineligible", "unreadable", "rejected", "flagged", "incomplete")


class Fate(NamedTuple):
    """What became of one recording."""

    patient: str
    """Empty if the data set left the recording out before it had one."""
    step: str
    """One of `STEPS`, or `ANALYSED`."""
    reason: str


@dataclass(frozen=True)
class Ledger:
    """Each recording that a run was given, with its one fate."""

    fates: Mapping[str, Fate]

    @classmethod
    def of(cls, findings: Findings, table: FeatureTable) -> Ledger:
        patients = dict(zip(table.records["record"], table.records["patient"]))
        by_design = findings.ineligible if isinstance(findings.ineligible, Mapping) else {}
        fates = {}
        for name in dict.fromkeys([*table.measurements.table["record"], *table.skipped]):
            if name in by_design:
                step, reason = "ineligible", by_design[name]
            elif name in table.skipped:
                step, reason = _step_of_unmeasured(name, table), table.skipped[name]
            elif name in findings.skipped:
                step, reason = "ineligible" if name in findings.ineligible else "incomplete", findings.skipped[name]
            else:
                step, reason = ANALYSED, ""
            fates[name] = Fate(patients.get(name, ""), step, reason)
        return cls(fates)

    @property
    def skipped(self) -> dict[str, str]:
        """Each recording that was not analysed, to the reason."""
        return {name: fate.reason for name, fate in self.fates.items() if fate.step != ANALYSED}

    @property
    def recordings(self) -> Counter[str]:
        """How many recordings have each step."""
        return Counter(fate.step for fate in self.fates.values())

    @property
    def patients(self) -> Counter[str]:
        """How many patients have each step. A patient's is that of the recording that came furthest."""
        in_order = sorted(self.fates.values(), key=lambda fate: (*STEPS, ANALYSED).index(fate.step))
        return Counter({fate.patient: fate.step for fate in in_order if fate.patient}.values())


def scored_records(findings: Findings, table: FeatureTable) -> set[str]:
    """The recordings that a score rests on: the held-out ones of a study that learns, or else all that it used."""
    if findings.evidence is not None and {"record", "fold"} <= set(findings.evidence):
        return set(findings.evidence["record"])
    return set(table.measurements.table["record"]) - findings.skipped.keys()


def _step_of_unmeasured(name: str, table: FeatureTable) -> str:
    if name in table.excluded:
        return "flagged"
    if table.skipped[name] == REJECTED:
        return "rejected"
    is_by_design = table.skipped[name] in (NO_EPISODE, SEEN) or (name in table.cohort.skipped and table.cohort.credit)
    return "ineligible" if is_by_design else "unreadable"
