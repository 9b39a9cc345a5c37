"""The findings of a sweep or a comparison: variants ranked within each condition, and the effect of each factor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.errors import InputError, counted
from afx.contracts.findings import Findings, Plot, Table
from afx.evaluation.comparison import figures, paper
from afx.evaluation.comparison.cohorts import OWN, variants_by_cohort
from afx.evaluation.comparison.design import Condition, Design, Entry, Levels, in_text, levels_of
from afx.stats.comparison import Comparison, Judged, NotComparable
from afx.stats.estimates import LEVEL

if TYPE_CHECKING:
    from pandas import DataFrame

RunLevels = Mapping[Entry, Mapping[str, str]]
_ENOUGH_SEEDS = 4
_LEAST_P = "No p-value is given below that of a sign test on which all patients agree."
_LONGEST_NAME, _MOST_IN_HEADLINE = 120, 4


@dataclass(frozen=True, eq=False)
class _Ranked:
    """One condition, with its variants compared."""

    condition: Condition
    comparison: Comparison
    rows: dict[Levels, dict[str, Any]]
    """Each variant's figures, the best first."""
    notes: list[str]

    @classmethod
    def of(cls, condition: Condition) -> _Ranked:
        comparison = Comparison(
            {name: [_judged(run, OWN) for run in runs] for name, runs in condition.variants.items()}
        )
        ranking, rows = comparison.ranking(), {}
        for name, scores, found in zip(comparison.names, comparison.scores, ranking.to_dict("records")):
            verdict = (
                "best" if name == ranking.attrs["best"] else "worse" if found["p"] < LEVEL else "no clear difference"
            )
            rows[name] = {comparison.metric: found["score"], "low": found["low"], "high": found["high"]}
            rows[name] |= {"seed_sd": scores.std(ddof=1) if len(scores) > 1 else np.nan}
            rows[name] |= {key: found[key] for key in ("difference", "difference_low", "difference_high")}
            rows[name] |= {"p_corrected": found["p"], "verdict": verdict}
        by_rank = sorted(rows, key=lambda name: (rows[name]["verdict"] != "best", abs(rows[name]["difference"])))
        return cls(condition, comparison, {name: rows[name] for name in by_rank}, ranking.attrs["notes"])

    @property
    def seeds(self) -> int:
        return self.comparison.scores.shape[1]

    def name_of(self, variant: Levels) -> str:
        """By the factors that differ within the condition."""
        name = in_text(variant)
        return name if 0 < len(name) < _LONGEST_NAME else f"run {self.condition.variants[variant][0].id[:8]}"


def leaderboard(entries: Sequence[Entry], *, is_sweep: bool, refuses_unpaired: bool = False) -> Findings:
    """With `refuses_unpaired`, runs of which no two answer one question are not comparable."""
    finished, levels = [entry for entry in entries if OWN in entry.evidence], levels_of(entries)
    _require_one_scored_study(finished)
    design = Design.of(finished, levels, is_sweep=is_sweep)
    if refuses_unpaired and len(design.conditions) == len(finished) > 1:
        raise NotComparable(_different_questions(design))
    ranked, notes = [], list(design.notes)
    for condition in design.conditions:
        try:
            ranked.append(_Ranked.of(condition))
        except NotComparable as refusal:
            if condition is design.conditions[-1] and not ranked:
                raise
            notes.append(f"With {in_text(condition.levels)}, the variants are not ranked. {refusal}")
    metric, has_rivals = ranked[0].comparison.metric, any(len(own.rows) > 1 for own in ranked)
    if any(own.comparison.metric != metric for own in ranked):
        raise NotComparable("The conditions have different scores, so they do not fit one table.")

    direction = "higher" if finished[0].settings.scored_study().objectives.get(metric) == "max" else "lower"
    variants, keys = _variants_frame(ranked)
    tables = [paper.variants_table(variants, keys, metric, _variants_caption(ranked, direction))]
    runs = Table(
        "comparison",
        " ".join([f"Each run by {metric} ({direction} is better), with 95 % intervals.", *_restrictions(ranked)]),
        _runs_frame(ranked, entries, levels),
    )
    is_plain = len(design.conditions) == 1 and ranked[0].seeds == 1  # each run is then a variant, and one table does
    tables = [runs, replace(tables[0], shown=False)] if is_plain else [*tables, runs]
    factors, about_factors = _factors(ranked, variants[metric])
    notes += [
        note if len(ranked) == 1 or note.startswith("Differences") else f"With {in_text(own.condition.levels)}: {note}"
        for own in ranked
        for note in own.notes
    ]
    if has_rivals:
        notes.append(
            "The best variant's own score is optimistic, since it was picked for it. `afx tune` gives an honest one."
        )
    findings = Findings(
        _headline(ranked),
        {"variants": len(entries)} | ({f"best_{metric}": variants[metric].iloc[0]} if len(ranked) == 1 else {}),
        [tables[0], *factors, tables[1]],
        _plots(ranked, variants),
        [*dict.fromkeys(notes), "The seconds depend on what was in the cache.", *_reasons(entries, levels)],
        warnings=[*[text for own in ranked for text in _twins(own)][:1], *_about_few_seeds(ranked)],
        methods=[
            *_about_seeds(ranked),
            *_restrictions(ranked),
            *dict.fromkeys(note for note in notes if note.startswith("Differences")),
            *about_factors,
        ],
    )
    return variants_by_cohort(findings, [_on_each_cohort(own, len(ranked) > 1) for own in ranked])


def listing(entries: Sequence[Entry], why: str) -> Findings:
    """Runs side by side, where they cannot be ranked."""
    levels = levels_of(entries)
    first = list(dict.fromkeys(name for entry in entries for name in list(entry.metrics)[:3]))
    rows = [_head(entry, levels) | {name: entry.metrics.get(name, np.nan) for name in first} for entry in entries]
    table = Table("comparison", "Each variant's own first metrics.", _frame(rows))
    headline = f"The variants are listed, not ranked. {why}"
    return Findings(headline, {"variants": len(entries)}, [table], notes=_reasons(entries, levels))


def _require_one_scored_study(finished: Sequence[Entry]) -> None:
    if not finished:
        raise NotComparable("No run has a score to compare. Compare finished runs of `afx run` or `afx tune`.")
    if len(names := sorted({entry.settings.tree["study"]["name"] for entry in finished})) > 1:
        raise NotComparable(f"Only runs of one study with a score can be compared; these are of {', '.join(names)}.")
    try:
        for entry in finished:
            entry.settings.scored_study()
    except InputError as refusal:
        raise NotComparable(str(refusal)) from None


def _different_questions(design: Design) -> str:
    keys = dict.fromkeys(key for condition in design.conditions for key, _ in condition.levels)
    if "shuffle_labels" in keys:
        return "A shuffled control answers a different question from the other runs, so it cannot be paired with them."
    return f"The runs differ in {', '.join(keys)}, and different outcomes are never ranked together."


def _judged(entry: Entry, cohort: str) -> Judged:
    """The evidence has each record's hash in its name, so that runs share a record only if it has not changed."""
    facts = entry.record if cohort == OWN else entry.record.get("validation", {}).get(cohort, {})
    evidence, hashes = entry.evidence[cohort], facts.get("data_hashes", {})
    records = [f"{record} {hashes.get(record)}" for record in evidence["record"]]
    return entry.settings.scored_study(), evidence.assign(record=records)


def _on_each_cohort(ranked: _Ranked, has_conditions: bool) -> dict[str, dict[str, list[Judged]]]:
    prefix, found = f"{in_text(ranked.condition.levels)} " if has_conditions else "", {}
    for variant in ranked.rows:
        runs = ranked.condition.variants[variant]
        cohorts = [cohort for cohort in runs[0].evidence if all(cohort in run.evidence for run in runs)]
        found[prefix + ranked.name_of(variant)] = {cohort: [_judged(run, cohort) for run in runs] for cohort in cohorts}
    return found


def _headline(ranked: Sequence[_Ranked]) -> str:
    metric, seeds = ranked[0].comparison.metric, ranked[0].seeds
    pooled = f", as the mean of {seeds} seeds" if seeds > 1 and len({own.seeds for own in ranked}) == 1 else ""
    bests = [(own, *next(iter(own.rows.items()))) for own in ranked]
    if len(ranked) == 1 and not ranked[0].condition.levels:
        own, variant, row = bests[0]
        if not variant:
            return f"The {metric} is {row[metric]:.3f}{pooled} (95 % interval {row['low']:.3f} to {row['high']:.3f})."
        return f"Best {metric}: {row[metric]:.3f}{pooled}, with {own.name_of(variant)}. {_verdict(own)}"
    sentences = [f"The {metric} in {counted(len(ranked), 'condition')}{pooled}."]
    for own, variant, row in bests[:_MOST_IN_HEADLINE]:
        best = (
            f"best is {own.name_of(variant)}, at {row[metric]:.3f}. {_verdict(own)}"
            if variant
            else f"{row[metric]:.3f}."
        )
        sentences.append(f"With {in_text(own.condition.levels)}: {best}")
    return " ".join([*sentences, *(["variants.csv has the others."] if bests[_MOST_IN_HEADLINE:] else [])])


def _verdict(ranked: _Ranked) -> str:
    """From the verdicts on all but the best."""
    others = [row["verdict"] for row in ranked.rows.values()][1:]
    worse, ties = others.count("worse"), others.count("no clear difference")
    if not others:
        return "No other variant finished."
    if ranked.comparison.least_p >= LEVEL:
        return (
            f"With {ranked.comparison.patients} patients, the cohort is too small for any corrected test to succeed, "
            "however large a difference is."
        )
    if not worse:
        return "No variant is clearly better than another."
    if not ties:
        return "Every other variant did clearly worse (p < 0.05)."
    return f"{worse} of the others did worse, and {ties} showed no clear difference from it."


def _variants_frame(ranked: Sequence[_Ranked]) -> tuple[DataFrame, list[str]]:
    """A row for each variant in each condition, and the names of its columns of settings."""
    import pandas as pd

    heads = [dict((*own.condition.levels, *variant)) for own in ranked for variant in own.rows]
    settings = pd.DataFrame(heads, index=range(len(heads))).fillna("")
    counts = [{"patients": own.comparison.patients, "seeds": own.seeds} for own in ranked for _ in own.rows]
    scores = pd.DataFrame([row for own in ranked for row in own.rows.values()])
    return pd.concat([settings, pd.DataFrame(counts), scores], axis=1), list(settings)


def _variants_caption(ranked: Sequence[_Ranked], direction: str) -> str:
    caption = f"Variants by {ranked[0].comparison.metric} ({direction} is better), with 95 % intervals."
    if any(own.seeds > 1 for own in ranked):
        caption += " Each score is the mean over the seeds."
    if any(len(own.rows) > 1 for own in ranked):
        within = " within a condition" if len(ranked) > 1 else ""
        caption += f" The differences' intervals and p-values are corrected for all pairs of variants{within}."
        caption += f" {_LEAST_P}"
    return " ".join([caption, *_restrictions(ranked)])


def _restrictions(ranked: Sequence[_Ranked]) -> list[str]:
    """Say where the scores rest on fewer recordings than the runs' own."""
    return [
        f"With {in_text(each.condition.levels)}: {text}" if len(ranked) > 1 else text
        for each in ranked
        for text in each.comparison.restrictions
    ]


def _runs_frame(ranked: Sequence[_Ranked], entries: Sequence[Entry], levels: RunLevels) -> DataFrame:
    """A row for each run. One of several seeds has its own score, and its variant's difference and verdict."""
    rows = {}
    for own in ranked:
        comparison = own.comparison
        for variant, pooled in own.rows.items():
            place = comparison.names.index(variant)
            for entry, score, (low, high) in zip(
                own.condition.variants[variant], comparison.scores[place], comparison.intervals[place]
            ):
                shared = {key: value for key, value in pooled.items() if key != "seed_sd"}
                rows[entry] = _head(entry, levels) | shared | {comparison.metric: score, "low": low, "high": high}
    return _frame([*rows.values(), *(_head(entry, levels) for entry in entries if entry not in rows)])


def _factors(ranked: Sequence[_Ranked], scores: Sequence[float]) -> tuple[list[Table], list[str]]:
    """The table of factors if there is one, and its sentence for the methods."""
    import pandas as pd

    contrasts = [(own, contrast) for own in ranked for contrast in own.condition.contrasts()]
    rows = []
    for own, contrast in contrasts:
        difference, p = own.comparison.contrast(contrast.side, contrast.other, len(contrasts))
        row: dict[str, Any] = dict(own.condition.levels)
        row |= {"factor": contrast.factor, "level": contrast.level, "reference": contrast.reference}
        rows.append(
            row | {"difference": difference.value, "low": difference.low, "high": difference.high, "p_corrected": p}
        )
    if not rows:
        return [], []
    keys = list(dict.fromkeys(key for own, _ in contrasts for key, _ in own.condition.levels))
    frame = pd.DataFrame(rows, columns=[*keys, *(name for name in rows[0] if name not in keys)]).fillna(
        dict.fromkeys(keys, "")
    )
    corrected = f", and corrected for these {len(rows)} tests by Bonferroni's method" if len(rows) > 1 else ""
    text = (
        f"The effect of a factor is the paired difference in {ranked[0].comparison.metric} from its first level, "
        f"averaged over the other factors. Its 95 % interval and p-value are Student's, from a bootstrap of the "
        f"patients{corrected}. {_LEAST_P}"
    )
    return [paper.factors_table(frame, keys, scores, text)], [text]


def _about_seeds(ranked: Sequence[_Ranked]) -> list[str]:
    counts = sorted({own.seeds for own in ranked})
    if counts == [1]:
        return []
    return [
        f"Each variant's score is its mean over {' or '.join(map(str, counts))} seeds, and its variance includes that "
        "between the seeds."
    ]


def _about_few_seeds(ranked: Sequence[_Ranked]) -> list[str]:
    counts = [each.seeds for each in ranked if 1 < each.seeds < _ENOUGH_SEEDS]
    if not counts:
        return []
    return [
        f"{min(counts)} seeds say little of the variance between seeds. That can widen the intervals much, and hide a "
        f"difference. Use {_ENOUGH_SEEDS} or more, or one seed with more patients."
    ]


def _plots(ranked: Sequence[_Ranked], variants: DataFrame) -> list[Plot]:
    metric, names = ranked[0].comparison.metric, [own.name_of(variant) for own in ranked for variant in own.rows]
    if len(ranked) == 1:
        return [figures.forest_plot(variants, names, metric)] if len(names) > 1 else []
    keys = list(dict.fromkeys(key for own in ranked for key, _ in own.condition.levels))
    conditions = [", ".join(value for _, value in own.condition.levels) for own in ranked for _ in own.rows]
    lines = [in_text(variant) for own in ranked for variant in own.rows]
    return [figures.conditions_plot(variants, lines, conditions, ", ".join(keys), metric)]


def _twins(ranked: _Ranked) -> list[str]:
    """A feature that was added and reaches no classifier would else pass for one that does not help."""
    firsts = {ranked.name_of(variant): ranked.condition.variants[variant][0] for variant in ranked.rows}
    return [
        f"{name} and {other_name} give the same result for every recording: the features in which they differ are "
        "not used. Add their columns to study.inputs."
        for (name, run), (other_name, other) in combinations(firsts.items(), 2)
        if run.settings["features"] != other.settings["features"] and run.evidence[OWN].equals(other.evidence[OWN])
    ]


def _head(entry: Entry, levels: RunLevels) -> dict[str, Any]:
    """The columns that a run has whether or not it is ranked."""
    head: dict[str, Any] = {"run": entry.id[:8]} | {
        key: levels[entry].get(key, "") for own in levels.values() for key in own
    }
    if "corrections" in head:
        head["corrections"] = int(head["corrections"])
    status, seconds = entry.record.get("status"), entry.record.get("seconds", np.nan)
    return head | {"verdict": "no score" if status == "finished" else status, "seconds": seconds}


def _frame(rows: Sequence[Mapping[str, Any]]) -> DataFrame:
    import pandas as pd

    frame = pd.DataFrame(rows)
    return frame[[*(name for name in frame if name not in ("seconds", "verdict")), "seconds", "verdict"]]


def _reasons(entries: Sequence[Entry], levels: RunLevels) -> list[str]:
    failed = (entry for entry in entries if entry.record.get("error"))
    return [f"{in_text(tuple(levels[run].items()))} {run.record['status']}: {run.record['error']}" for run in failed]
