"""Choose the recordings that a report draws."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import zip_longest

from afx.basics.words import clock
from afx.cohort.table import FeatureTable
from afx.contracts.findings import Plot
from afx.report.traces import leads_plot, trace_plot, trend_plot

IN_A_STUDY, IN_AN_ANALYSIS = 2, 40


def example_plots(table: FeatureTable, default_count: int) -> list[Plot]:
    """The first recordings of each label and condition in turn, so never a flattering pick."""
    count = default_count if table.settings.options.traces is None else table.settings.options.traces
    groups: dict[str, list[tuple[str, str]]] = {}
    for name, *kinds in table.measurements.table[["record", "label", "condition"]].itertuples(index=False):
        group = ", ".join(dict.fromkeys(kind for kind in kinds if isinstance(kind, str)))
        groups.setdefault(group, []).append((name, f"{name} ({group})" if group else name))
    chosen = [entry for turn in zip_longest(*groups.values()) for entry in turn if entry][:count]

    sources = {record.name: record.source for record in table.cohort.records}
    plots: list[Plot] = []
    for number, (name, title) in enumerate(chosen, 1):
        source, row = sources[name], table.rows[name]
        first = len(plots)
        if windows := row.windows:
            plots.append(trend_plot(f"trend-{number}-{name}", title, row))
            drawn = min(windows, key=lambda window: window.rank)
            source, row = drawn.part.source, drawn.row
            title += f", the window from {clock(source.start_s or 0)} to {clock(source.end_s or 0)} alone"
        analyse = partial(table.analysis, name)
        plots.append(trace_plot(f"{number}-{name}", title, analyse, row, source.start_s or 0.0))
        if row.flags_by_lead:
            plots.append(leads_plot(f"leads-{number}-{name}", title, analyse, row, source.start_s or 0.0))
        plots[first] = replace(plots[first], record=name)
    return plots


def traces_note(table: FeatureTable) -> list[str]:
    if table.settings.options.traces is not None or (count := len(table.measurements.table)) <= IN_AN_ANALYSIS:
        return []
    return [f"The first {IN_AN_ANALYSIS} recordings are drawn below; traces={count} draws them all."]
