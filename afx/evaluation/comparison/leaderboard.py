"""The leaderboard of a sweep or a comparison."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.errors import InputError
from afx.config.settings import Settings
from afx.contracts.drawing import COLOURS
from afx.contracts.findings import Findings, Plot, Table
from afx.contracts.studies import ScoredStudy
from afx.evaluation.comparison.cohorts import OWN, variants_by_cohort
from afx.evaluation.comparison.variants import differing_settings, variant_name
from afx.report.tables import cell
from afx.stats.comparison import NotComparable, compare_evidence
from afx.stats.estimates import LEVEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Entry:
    """One run. One that did not finish has no evidence, and a reason."""

    id: str
    settings: Settings
    record: Mapping[str, Any]
    metrics: Mapping[str, float] = field(default_factory=dict)
    evidence: Mapping[str, DataFrame] = field(default_factory=dict)
    """By cohort: the run's own, and those that it was validated on."""


def leaderboard(entries: Sequence[Entry]) -> Findings:
    finished = [entry for entry in entries if OWN in entry.evidence]
    studies, names, heads = _common_study(finished), _names(entries), _heads(entries)
    compared = compare_evidence({entry.id: (studies[entry], _by_content(entry, OWN)) for entry in finished})
    metric, higher = compared.attrs["metric"], next(iter(studies[finished[0]].objectives.values())) == "max"
    ranked = sorted(finished, key=lambda entry: compared.loc[entry.id, "score"], reverse=higher)

    rows = []
    for entry in ranked:
        found = compared.loc[entry.id]
        verdict = "best" if entry is ranked[0] else "worse" if found["p"] < LEVEL else "no clear difference"
        figures = found.drop("p").rename({"score": metric}).to_dict()
        rows.append(heads[entry] | figures | {"p_corrected": found["p"], "verdict": verdict})
    frame = _frame([*rows, *(heads[entry] for entry in entries if entry not in ranked)])

    best = frame[metric].iloc[0]
    caption = f"Variants by {metric} ({'higher' if higher else 'lower'} is better), with 95 % intervals."
    notes = [
        *compared.attrs["notes"],
        "The best variant's own score is optimistic, since it was picked for it. `afx tune` gives an honest one.",
        "The seconds depend on what was in the cache.",
    ]
    findings = Findings(
        f"Best {metric}: {best:.3f}, with {names[ranked[0]]}. {_outcome([row['verdict'] for row in rows[1:]])}",
        {f"best_{metric}": best, "variants": len(entries)},
        [Table("comparison", caption, frame)],
        [_forest_plot(frame.head(len(ranked)), [names[entry] for entry in ranked], metric)],
        notes + _reasons(entries),
        warnings=_twins(ranked, names),
    )
    by_cohort = {names[e]: (studies[e], {cohort: _by_content(e, cohort) for cohort in e.evidence}) for e in ranked}
    return variants_by_cohort(findings, by_cohort)


def _outcome(others: Sequence[str]) -> str:
    """From the verdicts on all but the best."""
    worse, ties = others.count("worse"), others.count("no clear difference")
    if not others:
        return "No other variant finished."
    if not worse:
        return "No variant is clearly better than another."
    if not ties:
        return "Every other variant did clearly worse (p < 0.05)."
    return f"{worse} of the others did worse, and {ties} showed no clear difference from it."


def _twins(entries: Sequence[Entry], names: Mapping[Entry, str]) -> list[str]:
    """A feature that was added and reaches no classifier would else pass for one that does not help."""
    for a, b in combinations(entries, 2):
        if a.settings["features"] != b.settings["features"] and a.evidence[OWN].equals(b.evidence[OWN]):
            return [
                f"{names[a]} and {names[b]} give the same result for every recording: the features in which they "
                "differ are not used. Add their columns to study.inputs."
            ]
    return []


def listing(entries: Sequence[Entry], why: str) -> Findings:
    """Runs side by side, where they cannot be ranked."""
    first = list(dict.fromkeys(name for entry in entries for name in list(entry.metrics)[:3]))
    rows = [head | {name: entry.metrics.get(name, np.nan) for name in first} for entry, head in _heads(entries).items()]
    table = Table("comparison", "Each variant's own first metrics.", _frame(rows))
    return Findings(
        f"The variants are listed, not ranked. {why}", {"variants": len(entries)}, [table], notes=_reasons(entries)
    )


def _common_study(finished: Sequence[Entry]) -> dict[Entry, ScoredStudy]:
    if not finished:
        raise NotComparable("No run has a score to compare. Compare finished runs of `afx run` or `afx tune`.")
    if len(names := sorted({entry.settings.tree["study"]["name"] for entry in finished})) > 1:
        raise NotComparable(f"Only runs of one study with a score can be compared; these are of {', '.join(names)}.")
    options = [entry.settings.options for entry in finished]
    if len({own.seed if own.shuffle_labels else None for own in options}) > 1:
        raise NotComparable(
            "A shuffled control answers a different question from the other runs, so it cannot be paired with them."
        )
    try:
        return {entry: entry.settings.scored_study() for entry in finished}
    except InputError as refusal:
        raise NotComparable(str(refusal)) from None


def _by_content(entry: Entry, cohort: str) -> DataFrame:
    """The evidence with each record's hash in its name, so that runs share a record only if it has not changed."""
    facts = entry.record if cohort == OWN else entry.record.get("validation", {}).get(cohort, {})
    evidence, hashes = entry.evidence[cohort], facts.get("data_hashes", {})
    return evidence.assign(record=[f"{record} {hashes.get(record)}" for record in evidence["record"]])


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
        if any("corrections" in other.record for other in entries):
            head["corrections"] = entry.record.get("corrections", {}).get("count", 0)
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
