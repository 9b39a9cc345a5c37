"""The flow of a run's recordings, from given to analysed."""

from afx.contracts.findings import Findings, Table
from afx.errors import counted
from afx.measuring.table import FeatureTable
from afx.report.methods_text import listed


def with_flow(findings: Findings, table: FeatureTable) -> Findings:
    """As a table, and as a sentence of the methods."""
    import pandas as pd

    rows = table.measurements.table
    analysed = rows[~rows["record"].isin(findings.skipped)]
    lost = {
        "could not be read or measured": len(table.skipped) - len(table.excluded),
        "had to be left out for a quality flag": len(table.excluded),
        "lacked what the study needs": len(rows) - len(analysed),
    }
    given = len(analysed) + sum(lost.values())
    losses = listed([f"{count} {how}" for how, count in lost.items() if count]) or "none was left out"
    sentence = (
        f"Of {counted(given, 'recording')}, {losses}; the analysis rests on {len(analysed)}, from "
        f"{counted(analysed['patient'].nunique(), 'patient')}."
    )
    frame = pd.DataFrame({"given": given, **lost, "analysed": len(analysed)}.items(), columns=["step", "recordings"])
    caption = "The flow of recordings. skipped.csv gives the reason for each that was left out."
    return findings.extended(tables=[Table("flow", caption, frame)], methods=[sentence])
