"""The figures of the benchmark."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.features._cancellation_scoring import in_band, output, scored_samples
from afx_plugins.studies.cancellation.benchmark import Benchmark, in_prose
from afx_plugins.studies.cancellation.scores import Score, tested

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TRACE_S = 5.0
PANELS_IN_A_ROW = 3
COLOURS = 8  # in the report's cycle; a ninth canceller must not look like the first


def plots(benchmark: Benchmark) -> list[afx.Plot]:
    count, score = len(benchmark.rows), benchmark.scores[0]
    found = [
        afx.Plot(
            "cancellation_scores",
            "Each score with its 95 % interval. The dashed line is the ideal; an arrow marks a score beyond the scale.",
            partial(_draw_scores, benchmark),
            (7.0, _rows_for(len(tested(benchmark.scores))) * (0.8 + 0.2 * count)),
        )
    ]
    if benchmark.levels:
        caption = f"The {score.title} by subgroup, with 95 % intervals."
        if beyond := _beyond_scale(benchmark, score):
            caption += f" Beyond the scale: {in_prose(beyond)}."
        size = 7.0, 0.5 + 2.7 * _rows_for(len(benchmark.levels))
        found.append(afx.Plot("cancellation_subgroups", caption, partial(_draw_subgroups, benchmark), size))
    ranked = list(benchmark.data.table.dropna(subset=score.column).sort_values(score.column, kind="stable")["record"])
    # A lone record is drawn once.
    for place, record in zip(("median", "worst"), dict.fromkeys([*ranked[(len(ranked) - 1) // 2 :][:1], *ranked[-1:]])):
        caption = f"Record {record}, the {place} case for {benchmark.configured}: the ECG, then each result in 2-30 Hz."
        draw = partial(_draw_traces, benchmark, record, place == "worst")
        found.append(afx.Plot(f"cancellation_{place}_case", caption, draw, (7.0, 1.4 + 0.7 * count), traces=True))
    return found


def _draw_scores(benchmark: Benchmark, figure: Figure) -> None:
    names, scores = list(benchmark.rows), tested(benchmark.scores)
    for i, score in enumerate(scores):
        axes = figure.add_subplot(_rows_for(len(scores)), PANELS_IN_A_ROW, i + 1)
        for row, name in enumerate(names):
            _, value, low, high = benchmark.estimates[name][score]
            if name in _beyond_scale(benchmark, score):
                style = {"xycoords": ("axes fraction", "data"), "ha": "right", "va": "center", "fontsize": "small"}
                axes.annotate(f"{value:.{score.decimals}f} →", (1, row), **style)  # type: ignore[arg-type]
            else:
                axes.plot([low, high], [row, row], color=_colour(benchmark, name))
                axes.plot(value, row, "o", color=_colour(benchmark, name), markersize=4)
        axes.axvline(score.ideal, color="0.6", linestyle="--", linewidth=0.8)
        axes.set_yticks(range(len(names)), [""] * len(names) if i % PANELS_IN_A_ROW else names)
        axes.set(xlabel=score.title, ylim=(len(names) - 0.5, -0.5))


def _draw_subgroups(benchmark: Benchmark, figure: Figure) -> None:
    score, count = benchmark.scores[0], len(benchmark.levels)
    table = benchmark.by_subgroup[benchmark.by_subgroup["score"] == score.name]
    names = [name for name in benchmark.rows if name not in _beyond_scale(benchmark, score)]
    grid = figure.subplots(_rows_for(count), min(count, PANELS_IN_A_ROW), sharey=True, squeeze=False)
    for axes, (subgroup, levels) in zip(grid.flat, benchmark.levels.items()):
        for i, name in enumerate(names):
            cells = table[(table["subgroup"] == subgroup) & (table["canceller"] == name)]
            x = np.arange(len(levels)) + 0.3 * (i / len(names) - 0.5)
            axes.plot(x, cells["value"], "o-", color=_colour(benchmark, name), markersize=3, linewidth=1, label=name)
            axes.vlines(x, cells["low"], cells["high"], color=_colour(benchmark, name), linewidth=0.8)
        axes.set_xticks(range(len(levels)), levels)
        axes.set_xlabel(subgroup)
    for axes in grid.flat[count:]:
        axes.remove()
    first = grid[0, 0]
    first.set(ylabel=score.title, ylim=(0, None))
    figure.legend(
        *first.get_legend_handles_labels(), loc="outside upper center", ncols=min(len(names), 4), frameon=False
    )


def _draw_traces(benchmark: Benchmark, record: str, at_worst: bool, figure: Figure) -> None:
    own = benchmark.data.analysis(record)
    raw, scored = own.raw, scored_samples(own)
    truth = None if raw.true_atrial is None else in_band(raw.true_atrial[:, raw.column(own.lead)], raw.fs)
    found = output(own.atrial, raw)
    centre = np.argmax(scored * np.abs(found if truth is None else found - truth)) if at_worst else len(found) // 2
    length = min(round(TRACE_S * raw.fs), len(found))
    shown = np.arange(length) + np.clip(centre - length // 2, 0, len(found) - length)
    times, reach = shown / raw.fs, 5 * (found if truth is None else truth)[scored].std() or 1.0

    runs = {name: benchmark.runs[name] for name, rows in benchmark.rows.items() if record in set(rows["record"])}
    # Of a long recording, a rival that declined this window would show another.
    analyses = {
        name: analysis
        for name, run in runs.items()
        if np.array_equal((analysis := run.analysis(record)).raw.signal, raw.signal, equal_nan=True)
    }
    top, *panels = figure.subplots(len(analyses) + 1, sharex=True, height_ratios=[1.4] + [1] * len(analyses))
    top.plot(times, own.ecg.lead(own.lead)[shown], color="0.1", linewidth=0.7)
    top.set_ylabel(f"{own.lead} (mV)")
    for axes, (name, analysis) in zip(panels, analyses.items()):
        if truth is not None:
            axes.plot(times, truth[shown], color="0.75", linewidth=1.8, label="true f-waves")
        axes.plot(times, output(analysis.atrial, raw)[shown], color=_colour(benchmark, name), linewidth=0.7)
        axes.set(ylim=(-reach, reach), xlim=times[[0, -1]])
        axes.set_ylabel(name, rotation=0, ha="right", va="center")
    panels[-1].set_xlabel("time (s)")
    if truth is not None:
        panels[0].legend(loc="upper right", frameon=False, fontsize="small", borderaxespad=0, borderpad=0)


def _beyond_scale(benchmark: Benchmark, score: Score) -> list[str]:
    """The cancellers, such as the control, whose score would squeeze all the others into a line."""
    values = {name: found[score].value for name, found in benchmark.estimates.items()}
    limit = 3.5 * max(float(np.median(list(values.values()))), score.ideal)
    return [name for name, value in values.items() if value > limit > 0]


def _rows_for(panels: int) -> int:
    return math.ceil(panels / PANELS_IN_A_ROW)


def _colour(benchmark: Benchmark, name: str) -> str:
    place = list(benchmark.runs).index(name)
    return f"C{place}" if place < COLOURS else "black"
