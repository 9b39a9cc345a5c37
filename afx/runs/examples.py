"""Choose the recordings that a report draws."""

from __future__ import annotations

from functools import partial
from itertools import zip_longest

from afx.data.findings import Plot
from afx.report.traces import trace_plot, trend_plot
from afx.runs.cohort import MeasuredCohort

IN_A_STUDY, IN_AN_ANALYSIS = 2, 40


def example_plots(cohort: MeasuredCohort, default_count: int) -> list[Plot]:
    """The first recordings of each label and condition in turn, so never a flattering pick."""
    count = default_count if cohort.settings.options.traces is None else cohort.settings.options.traces
    groups: dict[str, list[tuple[str, str]]] = {}
    for name, *kinds in cohort.data.table[["record", "label", "condition"]].itertuples(index=False):
        group = ", ".join(dict.fromkeys(kind for kind in kinds if isinstance(kind, str)))
        groups.setdefault(group, []).append((name, f"{name} ({group})" if group else name))
    chosen = [entry for turn in zip_longest(*groups.values()) for entry in turn if entry][:count]

    sources = {record.name: record.source for record in cohort.source.cohort.records}
    plots = []
    for number, (name, title) in enumerate(chosen, 1):
        source, outcome = sources[name], cohort.measured.outcomes[name]
        if windows := cohort.measured.windows.get(name):
            plots.append(trend_plot(f"trend-{number}-{name}", title, windows))
            drawn = min(windows, key=lambda window: window.rank)
            source, outcome = drawn.item.source, drawn.outcome
        analyse = partial(cohort.analysis, name)
        plots.append(trace_plot(f"{number}-{name}", title, analyse, outcome.values, source.start_s or 0.0))
    return plots
