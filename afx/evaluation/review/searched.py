"""Whether a run that took its settings from a search scores the recordings that chose them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from afx.basics.errors import counted
from afx.cohort.table import FeatureTable
from afx.contracts.findings import Findings, Sentence

FROM_SEARCH = "from_search"  # its key in a run's record


@dataclass(frozen=True)
class EarlierSearch:
    """The search that `--from` names."""

    run_id: str
    data_hashes: Mapping[str, str]
    """Of its recordings, by name."""
    dataset: Mapping[str, Any]
    """The settings of its data set."""

    def record(self, table: FeatureTable) -> dict[str, Any]:
        """Return what a run stores of it: its id, and how many of the run's recordings it had."""
        hashes, dataset = set(self.data_hashes.values()), table.settings.tree["dataset"]
        # Simulated patients stay the same under other noise or another length.
        has_its_patients = table.cohort.simulated and all(
            dataset.get(key) == self.dataset.get(key) for key in ("name", "seed")
        )
        shared = [
            name
            for name in table.measurements.table["record"]
            if table.data_hashes[name] in hashes or (has_its_patients and name in self.data_hashes)
        ]
        return {"run": self.run_id, "shared_recordings": len(shared)}


def with_earlier_search(findings: Findings, record: Mapping[str, Any]) -> Findings:
    """Say that a search chose the settings, if the run's record has one, and warn if it did so on these recordings."""
    if FROM_SEARCH not in record:
        return findings
    if not (shared := record[FROM_SEARCH]["shared_recordings"]):
        return findings.extended(methods=["The settings had been chosen by a search on other recordings."])
    fact = f"The settings had been chosen by a search on {counted(shared, 'recording')} of this cohort"
    warning = (
        f"{fact}, so the score is optimistic. Report the held-out score of that search, run "
        f"{record[FROM_SEARCH]['run'][:8]}, or use other patients."
    )
    findings = replace(findings, warnings=[Sentence(warning, rank="grave"), *findings.warnings])
    return findings.extended(methods=[f"{fact}, so its scores are optimistic."])
