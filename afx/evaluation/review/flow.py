"""The flow of a run's recordings, from given to analysed, as the ledger has it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from afx.basics.errors import counted
from afx.basics.words import listed
from afx.cohort.modelling.account import DECISIONS, FLOW
from afx.cohort.table import FeatureTable
from afx.contracts.findings import Findings, Plot, Table
from afx.evaluation.review.ledger import ANALYSED, STEPS, Ledger

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each step, as the predicate of a sentence and as a box of the chart.
_LOSSES = {
    "ineligible": ("{was} not eligible", "Not eligible"),
    "unreadable": ("could not be read or measured", "Not measurable"),
    "rejected": ("{was} rejected on review", "Rejected on review"),
    "flagged": ("{was} left out for a quality flag", "Left out for a flag"),
    "incomplete": ("lacked what the study needs", "Values missing"),
}


def with_flow(findings: Findings, table: FeatureTable) -> Findings:
    """Add the ledger and its counts: as tables, as sentences, and beside an analysis set as a chart too."""
    import pandas as pd

    ledger = Ledger.of(findings, table)
    recordings, patients = ledger.recordings, ledger.patients
    steps = [step for step in (*STEPS, ANALYSED) if recordings[step] or step != "ineligible"]
    counts = [
        ("given", recordings.total(), patients.total()),
        *((step, recordings[step], patients[step]) for step in steps),
    ]
    flagged = sum(bool(table.rows[name].flags) for name, fate in ledger.fates.items() if fate.step == ANALYSED)
    has_decisions = any(each.name == DECISIONS for each in findings.tables)
    caption = "The flow of recordings. A patient counts at the last step that any of their recordings reached."
    fates = pd.DataFrame(
        [(name, *fate) for name, fate in ledger.fates.items()], columns=["record", "patient", "step", "reason"]
    )
    chart = Plot(FLOW, "The flow of recordings.", partial(_draw, ledger, flagged), size=(3.8, 3.2))
    return replace(
        findings,
        tables=[
            *(_with_copies(each, table) if each.name == DECISIONS else each for each in findings.tables),
            Table(FLOW, caption, pd.DataFrame(counts, columns=["step", "recordings", "patients"]), not has_decisions),
            Table("ledger", "What became of each recording.", fates, shown=False),
        ],
        plots=[*findings.plots, *([chart] if has_decisions else [])],
        methods=[flow_sentence(ledger), *_excluding_flags(ledger, table), *findings.methods],
        skipped={**findings.skipped, **ledger.skipped},
        analysed=_analysed(ledger, flagged),
    )


def flow_sentence(ledger: Ledger) -> str:
    counts = ledger.recordings
    losses = [
        f"{counts[step]} {_LOSSES[step][0].format(was='were' if counts[step] > 1 else 'was')}"
        for step in STEPS
        if counts[step]
    ]
    return (
        f"Of {counted(counts.total(), 'recording')}, {listed(losses) or 'none was left out'}; the analysis rests on "
        f"{counts[ANALYSED]}, from {counted(ledger.patients[ANALYSED], 'patient')}."
    )


def _excluding_flags(ledger: Ledger, table: FeatureTable) -> list[str]:
    if not ledger.recordings["flagged"]:
        return []
    names = table.settings.options.exclude_flags
    return [
        "Any quality flag left a recording out."
        if "all" in names
        else f"The quality flags that left a recording out were: {listed(list(names))}."
    ]


def _analysed(ledger: Ledger, flagged: int) -> str:
    counts = ledger.recordings
    of_given = f"{counts[ANALYSED]} of " if counts[ANALYSED] < counts.total() else ""
    text = (
        f"Analysed: {of_given}{counted(counts.total(), 'recording')} from "
        f"{counted(ledger.patients[ANALYSED], 'patient')}"
    )
    return f"{text}; {flagged} with a quality flag." if flagged else f"{text}."


def _with_copies(decisions: Table, table: FeatureTable) -> Table:
    if table.cohort.simulated:
        return decisions
    frame, count = decisions.frame.copy(), len(table.measurer.joined)
    found = f"{counted(count, 'duplicate')} went with the first one's patient" if count else "none had two patients"
    frame.loc[len(frame)] = ["duplicates", f"The recordings were compared by their samples, and {found}."]
    return replace(decisions, frame=frame)


def _draw(ledger: Ledger, flagged: int, figure: Figure) -> None:
    counts, trunk, branch = ledger.recordings, 0.28, 0.5
    lost = [f"{_LOSSES[step][1]}: {counts[step]}" for step in STEPS if counts[step]] or ["Left out: 0"]
    bottom = len(lost) + 1.2
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(bottom + 0.7, -0.7))
    figure.set_layout_engine(None)
    axes.set_axis_off()
    box = {"boxstyle": "square,pad=0.45", "facecolor": "white", "edgecolor": "0.3", "linewidth": 0.8}
    analysed = f"Analysed: {counts[ANALYSED]}\n({counted(ledger.patients[ANALYSED], 'patient')})"
    if flagged:
        analysed += f"\n{flagged} with a quality flag"
    axes.plot([trunk, trunk], [0, bottom], color="0.3", linewidth=0.8)
    for y, text in (0, f"Given: {counted(counts.total(), 'recording')}"), (bottom, analysed):
        axes.text(trunk, y, text, ha="center", va="center", bbox=box | {"facecolor": "#eef6fb"})
    for y, text in enumerate(lost, 1):
        axes.plot([trunk, branch], [y, y], color="0.3", linewidth=0.8)
        axes.text(branch, y, text, va="center", bbox=box)
