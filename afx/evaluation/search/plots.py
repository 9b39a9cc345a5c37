"""The figures of a search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.contracts.drawing import COLOURS
from afx.contracts.findings import Plot
from afx.evaluation.search.search import pareto_front
from afx.evaluation.search.space import Dimension, Space
from afx.evaluation.search.trials import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST_FOR_SURFACE = 8
_SMOOTHING = 0.15  # of a range


def history_plot(trials: Sequence[Trial], objectives: Mapping[str, str], metrics: Mapping[str, float]) -> Plot:
    complete = [trial for trial in trials if trial.state == "complete"]
    numbers = [trial.number for trial in complete]

    def draw(figure: Figure) -> None:
        for axes, (name, way) in zip(figure.subplots(1, len(objectives), squeeze=False)[0], objectives.items()):
            scores = [trial.scores[name] for trial in complete]
            best = (np.maximum if way == "max" else np.minimum).accumulate(scores)
            axes.plot(numbers, scores, ".", color="0.6", label="trial")
            axes.step(numbers, best, where="post", color=COLOURS[1], label="best so far (optimistic)")
            axes.axhline(metrics[name], color=COLOURS[0], label="tuned, held out")
            axes.axhline(metrics[f"default_{name}"], color=COLOURS[2], linestyle="--", label="untuned, held out")
            axes.set(xlabel="trial", ylabel=name)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)

    return Plot("search_history", "The search's own scores, against those on held-out patients.", draw, (7.6, 3.2))


def pareto_plot(trials: Sequence[Trial], objectives: Mapping[str, str], chosen: Trial) -> Plot:
    across, up = list(objectives)[:2]

    def points(some: Sequence[Trial]) -> Any:
        return np.array(sorted((trial.scores[across], trial.scores[up]) for trial in some)).T

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot(*points([trial for trial in trials if trial.state == "complete"]), ".", color="0.6", label="trial")
        axes.plot(*points(pareto_front(trials, objectives)), "o-", label="Pareto front")
        axes.plot(*points([chosen]), "*", markersize=14, label="chosen")
        axes.set(xlabel=across, ylabel=up)
        axes.legend()

    caption = "The Pareto front, in the search's own (optimistic) scores. The point nearest to the ideal is chosen."
    return Plot("pareto_front", caption, draw, (5.4, 3.8))


def importance_plot(importance: Mapping[str, float], metric: str) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.barh(list(importance)[::-1], list(importance.values())[::-1])
        axes.set_xlabel("importance")

    caption = f"How much each setting that all trials have matters for the best {metric} (PED-ANOVA); a rough guide."
    return Plot("importance", caption, draw, (7.0, 0.9 + 0.27 * len(importance)))


def surface_plots(trials: Sequence[Trial], space: Space, metric: str) -> list[Plot]:
    """The score over each pair of neighbouring ranges in the space, such as a band's alpha and beta."""
    complete = [trial for trial in trials if trial.state == "complete"]
    ranges = [d for d in space.dimensions if not d.search.choices and d.search.low != d.search.high]
    panels: list[tuple[list[Dimension], list[Trial]]] = []
    while len(ranges) > 1 and len(panels) < 3:
        pair = ranges[:2]
        having = [trial for trial in complete if all(d in space.used_by(trial.values) for d in pair)]
        is_drawn = len(having) >= _FEWEST_FOR_SURFACE
        panels += [(pair, having)] * is_drawn
        ranges = ranges[1 + is_drawn :]

    def draw(figure: Figure) -> None:
        for axes, (pair, having) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels):
            figure.colorbar(
                _draw_surface(axes, pair, having, metric), ax=axes, location="top", label=metric, format="%.2f"
            )

    caption = f"The search's {metric} over pairs of parameters, smoothed between the trials (dots) as the rest vary."
    return [Plot("surface", caption, draw, (max(3.8, 3.0 * len(panels)), 3.7))] if panels else []


def _draw_surface(axes: Axes, pair: Sequence[Dimension], trials: Sequence[Trial], metric: str) -> Any:
    even, grids, weights, points = np.linspace(0, 1, 40), [], [], []
    for dimension in pair:
        search: Any = dimension.search
        grid = (np.geomspace if search.log else np.linspace)(search.low, search.high, len(even))
        values = [trial.values[dimension.key] for trial in trials]
        weights.append(np.exp(-0.5 * ((even[:, None] - np.interp(values, grid, even)) / _SMOOTHING) ** 2))
        grids.append(grid)
        points.append(values)
    scores = np.array([trial.scores[metric] for trial in trials])
    surface = (weights[1] * scores) @ weights[0].T / (weights[1] @ weights[0].T)
    filled = axes.contourf(*grids, surface.round(9), 5, cmap="viridis")
    axes.scatter(points[0], points[1], s=9, color="white", edgecolors="black", linewidths=0.4, clip_on=False)
    scales = ["log" if dimension.search.log else "linear" for dimension in pair]
    labels = [".".join(dimension.name.split(".")[-2:]) for dimension in pair]
    axes.set(xlabel=labels[0], ylabel=labels[1], xscale=scales[0], yscale=scales[1])
    return filled
