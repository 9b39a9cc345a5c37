"""The leaderboard of a sweep or a comparison."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.comparing.statistics import Difference, Scored, holm, paired_difference
from afx.comparing.variants import differing_settings, variant_name
from afx.config.settings import Settings
from afx.data.findings import Findings, Plot, Table
from afx.errors import InputError
from afx.registry.kinds import ScoredStudy
from afx.report.figures import COLOURS
from afx.report.tables import cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

LEVEL = 0.05


class NotComparable(InputError):
    """The runs share no study or no data."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One run. One that did not finish has no evidence, and a reason."""

    id: str
    settings: Settings
    record: Mapping[str, Any]
    metrics: Mapping[str, float] = field(default_factory=dict)
    evidence: DataFrame | None = None


def leaderboard(entries: Sequence[Entry]) -> Findings:
    finished = [entry for entry in entries if entry.evidence is not None]
    metric, sign = _common_objective(finished)
    scored, notes = _on_shared_records(finished)
    ranked = sorted(
        (e for e in finished if np.isfinite(scored[e].scores[metric])), key=lambda e: -sign * scored[e].scores[metric]
    )
    if len(ranked) < len(finished):
        raise NotComparable(f"The recordings that the runs share do not give each of them its {metric}.")
    best = ranked[0]
    # The best was picked by the data, so every pair counts as a test, and not only those with the best.
    pairs = list(combinations(ranked, 2))
    differences = [paired_difference(scored[worse], scored[better], metric) for better, worse in pairs]
    against_best = dict(zip(ranked[1:], zip(differences, holm([difference.p for difference in differences]))))

    names, heads, rows = _names(entries), _heads(entries), []
    for entry in [*ranked, *(entry for entry in entries if entry not in ranked)]:
        row = heads[entry]
        if entry in ranked:
            own = entry.evidence is scored[entry].evidence and f"{metric}_low" in entry.metrics
            low, high = (
                [entry.metrics[f"{metric}_{end}"] for end in ("low", "high")] if own else scored[entry].interval(metric)
            )
            difference, p = against_best.get(entry, (Difference(0.0, np.nan, np.nan, np.nan), np.nan))
            verdict = "best" if entry is best else "worse" if p < LEVEL else "not told apart"
            row |= {metric: scored[entry].scores[metric], "low": low, "high": high, "difference": difference.value}
            row |= {
                "difference_low": difference.low,
                "difference_high": difference.high,
                "p_corrected": p,
                "verdict": verdict,
            }
        rows.append(row)
    frame = _frame(rows)

    ties = int((frame["verdict"] == "not told apart").sum())
    outcome = (
        "No other variant finished."
        if len(ranked) == 1
        else "The data cannot tell the variants apart."
        if ties == len(ranked) - 1
        else f"The data cannot tell it apart from {ties} of the others; the other {len(ranked) - 1 - ties} did worse."
        if ties
        else "Every other variant did worse, beyond chance."
    )
    notes += [
        f"Differences from the best are paired on the same {scored[best].patients} patients. The p-values allow for "
        f"the overlap of cross-validation folds, and are Holm-corrected for all {len(pairs)} pairs of variants.",
        "The best variant's own score is optimistic, since it was picked for it. `afx tune` gives an honest one.",
        "The seconds depend on what was in the cache.",
    ]
    caption = f"Variants by {metric} ({'higher' if sign > 0 else 'lower'} is better), with 95 % intervals."
    return Findings(
        f"Best {metric}: {scored[best].scores[metric]:.3f}, with {names[best]}. {outcome}",
        {f"best_{metric}": scored[best].scores[metric], "variants": len(entries)},
        [Table("comparison", caption, frame)],
        [_forest_plot(frame.head(len(ranked)), [names[entry] for entry in ranked], metric)],
        notes + _reasons(entries),
    )


def listing(entries: Sequence[Entry], why: str) -> Findings:
    """Runs side by side, where they cannot be ranked."""
    first = list(dict.fromkeys(name for entry in entries for name in list(entry.metrics)[:3]))
    rows = [head | {name: entry.metrics.get(name, np.nan) for name in first} for entry, head in _heads(entries).items()]
    table = Table("comparison", "Each variant's own first metrics.", _frame(rows))
    return Findings(
        f"The variants are listed, not ranked. {why}", {"variants": len(entries)}, [table], notes=_reasons(entries)
    )


def _common_objective(finished: Sequence[Entry]) -> tuple[str, int]:
    if not finished:
        raise NotComparable("No run has a score to compare. Compare finished runs of `afx run` or `afx tune`.")
    studies = {entry.settings.tree["study"]["name"] for entry in finished}
    if len(studies) > 1 or not isinstance(study := finished[0].settings["study"], ScoredStudy):
        raise NotComparable(
            f"Only runs of one study with a score can be compared; these are of {', '.join(sorted(studies))}."
        )
    if (
        len({options.seed if options.shuffle_labels else None for options in (e.settings.options for e in finished)})
        > 1
    ):
        raise NotComparable(
            "A run with shuffled labels has other labels than the rest, so it cannot be paired with them."
        )
    metric, direction = next(iter(study.objectives.items()))
    return metric, 1 if direction == "max" else -1


def _on_shared_records(finished: Sequence[Entry]) -> tuple[dict[Entry, Scored], list[str]]:
    """A record is shared if every run scored it, with the same content, patient and label."""
    identities = {}
    for entry in finished:
        assert entry.evidence is not None
        hashes = entry.record.get("data_hashes", {})
        rows = entry.evidence[[name for name in ("record", "patient", "label") if name in entry.evidence]]
        identities[entry] = {(*row, hashes.get(row[0])) for row in rows.astype(str).itertuples(index=False)}
    shared = set.intersection(*identities.values())
    if len({identity[1] for identity in shared}) < 3:
        raise NotComparable(
            "The runs were made on different data: fewer than 3 patients have the same recording and label in all "
            "of them. Repeat them on one cohort."
        )
    records, scored, notes = {identity[0] for identity in shared}, {}, []
    for entry, own in identities.items():
        assert entry.evidence is not None
        evidence = entry.evidence if own == shared else entry.evidence[entry.evidence["record"].isin(records)]
        scored[entry] = Scored(entry.settings["study"], evidence)
    if any(own != shared for own in identities.values()):
        counts = ", ".join(f"{entry.id[:8]}: {len(own)}" for entry, own in identities.items())
        notes.append(
            f"The runs differ in their data or in what they skipped (recordings scored: {counts}). They are "
            f"compared on the {len(shared)} recordings that they share, so a score may differ from the run's own."
        )
    return scored, notes


def _names(entries: Sequence[Entry]) -> dict[Entry, str]:
    differing = differing_settings([entry.settings for entry in entries])
    names = [variant_name(own) for own in differing]
    usable = len(set(names)) == len(names) and all(0 < len(name) < 120 for name in names)
    return {entry: name if usable else f"run {entry.id[:8]}" for entry, name in zip(entries, names)}


def _heads(entries: Sequence[Entry]) -> dict[Entry, dict[str, Any]]:
    """The columns that a run has whether or not it is ranked."""
    differing = differing_settings([entry.settings for entry in entries])
    some_tuned = len({entry.record.get("command") for entry in entries}) > 1
    heads = {}
    for entry, own in zip(entries, differing):
        head: dict[str, Any] = {"run": entry.id[:8]} | {key: cell(own.get(key)) for keys in differing for key in keys}
        head |= {"tuned": cell(entry.record.get("command") == "tune")} if some_tuned else {}
        status, seconds = entry.record.get("status"), entry.record.get("seconds", np.nan)
        heads[entry] = head | {"verdict": "no score" if status == "finished" else status, "seconds": seconds}
    return heads


def _frame(rows: Sequence[Mapping[str, Any]]) -> DataFrame:
    import pandas as pd

    frame = pd.DataFrame(rows)
    return frame[[*(name for name in frame if name not in ("seconds", "verdict")), "seconds", "verdict"]]


def _reasons(entries: Sequence[Entry]) -> list[str]:
    names = _names(entries)
    return [f"{names[e]} {e.record['status']}: {e.record['error']}" for e in entries if e.record.get("error")]


def _forest_plot(ranked: DataFrame, names: Sequence[str], metric: str) -> Plot:
    def draw(figure: Figure) -> None:
        score_axes, difference_axes = figure.subplots(1, 2, sharey=True)
        places = np.arange(len(ranked))
        colours = [COLOURS[verdict == "worse"] for verdict in ranked["verdict"]]
        for axes, value, prefix in ((score_axes, metric, ""), (difference_axes, "difference", "difference_")):
            axes.hlines(places, ranked[f"{prefix}low"], ranked[f"{prefix}high"], color=colours)
            axes.scatter(ranked[value], places, color=colours, zorder=3)
            axes.locator_params("x", nbins=5)
        difference_axes.axvline(0, color="0.5", linestyle=":")
        score_axes.set_yticks(places, [textwrap.fill(name, 44) for name in names])
        score_axes.set(xlabel=metric, ylim=(len(ranked) - 0.5, -0.5))
        difference_axes.set_xlabel("paired difference from the best")

    caption = "Scores and paired differences, with uncorrected 95 % intervals. Orange is worse after correction."
    return Plot("comparison", caption, draw, size=(8.4, 1.0 + 0.42 * len(ranked)))
