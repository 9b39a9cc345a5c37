"""Curves of the time to the event in groups of patients, and the search for a cut-off."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._wording import p_text
from afx_plugins.studies.survival.follow_up import COMPETING, EVENT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SMALLEST_SIDE = 0.2  # of the patients, on each side of a searched cut-off


@dataclass(frozen=True, eq=False)
class Groups:
    rows: afx.AnalysisSet
    title: str
    members: Mapping[str, np.ndarray]
    """Each group's label, to its rows."""

    @classmethod
    def at_cuts(cls, rows: afx.AnalysisSet, title: str, values: np.ndarray, cuts: Sequence[float]) -> Groups:
        digits = next(n for n in range(3, 18) if len({f"{cut:.{n}g}" for cut in cuts}) == len(cuts))
        texts = [f"{cut:.{digits}g}" if abs(cut) < 10**digits else f"{cut:.0f}" for cut in cuts]
        labels = [f"≤ {texts[0]}", *(f"> {low} to {high}" for low, high in pairwise(texts)), f"> {texts[-1]}"]
        place = np.where(np.isnan(values), -1, np.searchsorted(cuts, values))
        return cls(rows, title, {label: place == i for i, label in enumerate(labels) if i in place})

    @cached_property
    def log_rank_p(self) -> float:
        place = sum(number * own for number, own in enumerate(self.members.values(), 1)) + np.zeros(len(self.rows))
        time, event = self.rows.outcome[place > 0].T
        return afx.stats.log_rank(time, event, place[place > 0], self.rows.patient[place > 0])

    @property
    def has_competing(self) -> bool:
        return bool((self.rows.outcome[:, 1] == COMPETING).any())

    @property
    def test(self) -> str:
        name = f"{'cause-specific ' * self.has_competing}log-rank"
        return "" if np.isnan(self.log_rank_p) else f"{name} {p_text(self.log_rank_p)}"

    def curve(self, own: np.ndarray, at: np.ndarray | float) -> np.ndarray:
        """With a competing event, one minus Kaplan and Meier's share would overstate the risk."""
        estimate = afx.stats.cumulative_incidence if self.has_competing else afx.stats.kaplan_meier
        return estimate(self.rows.outcome[own, 0], self.rows.outcome[own, 1], at, self.rows.patient[own])

    def plot(self, name: str, caption: str, start: float, axis: str) -> afx.Plot:
        time, event = self.rows.outcome.T
        unit = "Recordings" if len(self.rows) > self.rows.patient_count else "Patients"

        def draw(figure: Figure) -> None:
            from matplotlib.ticker import MaxNLocator

            axes, counts = figure.subplots(2, sharex=True, height_ratios=[4, 0.4 * len(self.members)])
            end = max(time[own].max() for own in self.members.values())
            later = (t for t in MaxNLocator(6).tick_values(start, end) if start + 0.06 * (end - start) < t <= end)
            ticks, lines = [start, *later], []
            for row, own in enumerate(self.members.values()):
                times = np.unique(np.r_[start, time[own]])
                (share, low, high), left = self.curve(own, times), np.isin(times, time[own & (event == 0)])
                lines += axes.step(times, share, where="post")
                style = {"color": lines[-1].get_color(), "rasterized": len(times) > 500}
                axes.fill_between(times, low, high, step="post", alpha=0.12, lw=0, **style)
                axes.plot(times[left], share[left], "|", markersize=5, **style)
                for tick in ticks:
                    counts.text(
                        tick, row, str(np.sum(time[own] >= tick)), ha="center", va="center", color=style["color"]
                    )
            measure = "cumulative incidence" if self.has_competing else "share free of the event"
            axes.set(ylabel=measure, ylim=(0, 1.02), xticks=ticks)
            axes.set_xlabel(axis, gid="verbatim")
            axes.tick_params(labelbottom=True)
            place = "upper left" if self.has_competing else "lower left"
            axes.legend(lines, list(self.members), title=self.title, loc=place, alignment="left")
            axes.set_title(self.test, loc="right")
            counts.set_ylim(len(self.members) - 0.5, -0.5)
            counts.set_title(f"{unit} at risk", loc="left")
            counts.set_yticks(range(len(self.members)), list(self.members))
            counts.tick_params(length=0, labelbottom=False, pad=14)
            counts.spines[:].set_visible(False)

        caption += " Bands are 95 % intervals, and ticks mark where a follow-up ended with no event."
        return afx.Plot(name, caption, draw, size=(6.0, 3.8 + 0.2 * len(self.members)), private=True)


def best_cut_off(outcome: np.ndarray, features: Mapping[str, np.ndarray]) -> tuple[str, float] | None:
    """The feature and the cut with the largest standardised sum of log-rank scores (Hothorn and Lausen)."""
    time, event = outcome[:, 0], 1.0 * (outcome[:, 1] == EVENT)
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
