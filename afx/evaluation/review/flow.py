"""The flow of a run's recordings, from given to analysed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from afx.basics.errors import counted
from afx.basics.words import listed
from afx.cohort.corrections.cohort import REJECTED
from afx.cohort.holter.episodes import NO_EPISODE
from afx.cohort.modelling.account import DECISIONS, FLOW
from afx.cohort.table import SEEN, FeatureTable
from afx.contracts.findings import Findings, Plot, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOSSES = {
    "unreadable": "could not be read or measured",
    "rejected": "{was} rejected on review",
    "flagged": "{was} left out for a quality flag",
    "ineligible": "{was} not eligible",
    "incomplete": "lacked what the study needs",
}


def with_flow(findings: Findings, table: FeatureTable) -> Findings:
    """As a table and as a sentence of the methods, and beside an analysis set as a chart too."""
    import pandas as pd

    rows = table.measurements.table
    analysed = rows[~rows["record"].isin(findings.skipped)]
    found = Counter(fates(findings, table).values())
    lost = {step: found[step] for step in _LOSSES if found[step] or step != "ineligible"}
    given, patients = len(analysed) + found.total(), analysed["patient"].nunique()
    losses = [f"{n} {_LOSSES[step].format(was='were' if n > 1 else 'was')}" for step, n in lost.items() if n]
    sentence = (
        f"Of {counted(given, 'recording')}, {listed(losses) or 'none was left out'}; the analysis rests on "
        f"{len(analysed)}, from {counted(patients, 'patient')}."
    )
    frame = pd.DataFrame({"given": given, **lost, "analysed": len(analysed)}.items(), columns=["step", "recordings"])
    caption = "The flow of recordings. skipped.csv gives the reason for each that was left out."
    has_decisions = any(each.name == DECISIONS for each in findings.tables)
    chart = Plot(FLOW, "The flow of recordings.", partial(_draw, given, lost, patients), size=(3.4, 3.2))
    return replace(
        findings.extended(plots=[chart] * has_decisions),
        tables=[
            *(_with_copies(each, table) if each.name == DECISIONS else each for each in findings.tables),
            Table(FLOW, caption, frame, shown=not has_decisions),
        ],
        methods=[sentence, *findings.methods],
    )


def fates(findings: Findings, table: FeatureTable) -> dict[str, str]:
    """Each recording that was not analysed, to the step of the flow at which it left."""
    left_out = (name for name in table.measurements.table["record"] if name in findings.skipped)
    by_study = {name: "ineligible" if name in findings.ineligible else "incomplete" for name in left_out}
    return {name: _step(name, reason, table) for name, reason in table.skipped.items()} | by_study


def _step(name: str, reason: str, table: FeatureTable) -> str:
    if name in table.excluded:
        return "flagged"
    if reason == REJECTED:
        return "rejected"
    is_by_design = reason in (NO_EPISODE, SEEN) or (name in table.cohort.skipped and table.cohort.credit)
    return "ineligible" if is_by_design else "unreadable"


def _with_copies(decisions: Table, table: FeatureTable) -> Table:
    if table.cohort.simulated:
        return decisions
    frame, count = decisions.frame.copy(), len(table.measurer.joined)
    found = f"{counted(count, 'duplicate')} went with the first one's patient" if count else "none had two patients"
    frame.loc[len(frame)] = ["duplicates", f"The recordings were compared by their samples, and {found}."]
    return replace(decisions, frame=frame)


def _draw(given: int, lost: Mapping[str, int], patients: int, figure: Figure) -> None:
    axes, bottom = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(len(lost) + 1.9, -0.7)), len(lost) + 1.2
    figure.set_layout_engine(None)
    axes.set_axis_off()
    box = {"boxstyle": "square,pad=0.45", "facecolor": "white", "edgecolor": "0.3", "linewidth": 0.8}
    analysed = f"Analysed: {given - sum(lost.values())}\n({counted(patients, 'patient')})"
    axes.plot([0.27, 0.27], [0, bottom], color="0.3", linewidth=0.8)
    for y, text in (0, f"Given: {counted(given, 'recording')}"), (bottom, analysed):
        axes.text(0.27, y, text, ha="center", va="center", bbox=box | {"facecolor": "#eef6fb"})
    for y, (step, count) in enumerate(lost.items(), 1):
        axes.plot([0.27, 0.55], [y, y], color="0.3", linewidth=0.8)
        axes.text(0.55, y, f"{step.capitalize()}: {count}", va="center", bbox=box)
