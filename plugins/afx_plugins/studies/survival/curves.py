"""Kaplan-Meier curves, the log-rank test, and the search for a cut-off."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SMALLEST_SIDE = 0.2  # of the patients, on each side of a searched cut-off


def event_free(outcome: np.ndarray, times: np.ndarray | float) -> np.ndarray:
    """Kaplan and Meier's estimate at these times, and its 95 % interval on the log-log scale: 3 x times."""
    from statsmodels.duration.survfunc import SurvfuncRight

    with np.errstate(all="ignore"):
        curve = SurvfuncRight(outcome[:, 0], outcome[:, 1])
        at = np.searchsorted(curve.surv_times, times, "right")
        share, error = np.r_[1, curve.surv_prob][at], np.r_[0, curve.surv_prob_se][at]
        spread = np.exp(1.959964 * error / (share * np.abs(np.log(share))))
        return np.array([share, *np.where((share > 0) & (share < 1), [share**spread, share ** (1 / spread)], np.nan)])


def log_rank_p(outcome: np.ndarray, group: np.ndarray) -> float:
    from statsmodels.duration.survfunc import survdiff

    if group.all() or not group.any() or not outcome[:, 1].any():
        return np.nan
    try:
        return float(survdiff(outcome[:, 0], outcome[:, 1], group.astype(int))[1])
    except np.linalg.LinAlgError:  # one group had left before the first event
        return np.nan


def best_cut_off(outcome: np.ndarray, features: Mapping[str, np.ndarray]) -> tuple[str, float] | None:
    """The feature and the cut with the largest standardised sum of log-rank scores (Hothorn and Lausen)."""
    time, event = outcome.T
    at = np.unique(time, return_inverse=True)[1]
    scores = event - np.cumsum(np.bincount(at, event) / np.bincount(at)[::-1].cumsum()[::-1])[at]
    best, found = 0.0, None
    for name, values in features.items():
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        if (count := len(order)) < 5:
            continue
        ranked, below = values[order], np.arange(1, count)
        sums = np.cumsum(scores[order] - scores[order].mean())[:-1]
        allowed = (np.minimum(below, count - below) >= _SMALLEST_SIDE * count) & (np.diff(ranked) > 0)
        if (sizes := allowed * np.abs(sums) / np.sqrt(below * (count - below) / count)).max() > best:
            best, found = sizes.max(), (name, float(ranked[sizes.argmax() : sizes.argmax() + 2].mean()))
    return found


def kaplan_meier_plot(name: str, caption: str, groups: Mapping[str, np.ndarray], start: float, axis: str) -> afx.Plot:
    """`groups` holds each one's outcomes."""

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import MaxNLocator

        axes, counts = figure.subplots(2, sharex=True, height_ratios=[4, 0.4 * len(groups)])
        end = max(outcome[:, 0].max() for outcome in groups.values())
        ticks = [start, *(t for t in MaxNLocator(6).tick_values(start, end) if start + 0.06 * (end - start) < t <= end)]
        for row, (label, outcome) in enumerate(groups.items()):
            times, censored = np.unique(np.r_[start, outcome[:, 0]]), np.unique(outcome[outcome[:, 1] == 0, 0])
            share, low, high = event_free(outcome, times)
            [line] = axes.step(times, share, where="post", label=label)
            colour, is_large = line.get_color(), len(times) > 500
            axes.fill_between(times, low, high, step="post", color=colour, alpha=0.12, lw=0, rasterized=is_large)
            axes.plot(censored, event_free(outcome, censored)[0], "|", color=colour, markersize=5, rasterized=is_large)
            for tick in ticks:
                counts.text(tick, row, str(np.sum(outcome[:, 0] >= tick)), ha="center", va="center", color=colour)
        axes.set(ylabel="share free of the event", ylim=(0, 1.02), xticks=ticks, xlabel=axis)
        axes.tick_params(labelbottom=True)
        axes.legend(loc="lower left")
        counts.set_ylim(len(groups) - 0.5, -0.5)
        counts.set_title("Patients at risk", loc="left")
        counts.set_axis_off()

    caption += " Bands are 95 % intervals, and ticks mark where a follow-up ended with no event."
    return afx.Plot(name, caption, draw, size=(6.0, 4.2), private=True)
