"""The findings of a search: the honest score first."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from afx.contracts.findings import Findings, Table
from afx.contracts.measurements import Measurements
from afx.contracts.studies import LearningStudy, ScoredStudy
from afx.evaluation.comparison.variants import variant_name
from afx.evaluation.search import plots
from afx.evaluation.search.nested import Nested
from afx.evaluation.search.search import pareto_front
from afx.evaluation.search.space import Space
from afx.evaluation.search.trials import Trial
from afx.report.methods_text import settings_in_words
from afx.report.tables import cell
from afx.stats.comparison import compare_evidence
from afx.stats.estimates import LEVEL
from afx.stats.resampling import Protocol
from afx.stats.scores import score_metrics

if TYPE_CHECKING:
    from pandas import DataFrame


_CHOSEN_EFFECTS = (
    "The effects are those under the best settings, in the patients who chose them. They are too strong, and their "
    "p-values too small. Only the held-out score allows for the search."
)


def search_findings(nested: Nested, space: Space, study: ScoredStudy, best_data: Measurements) -> Findings:
    """`best_data` is the whole cohort under the best settings."""
    objectives, first = nested.objectives, next(iter(nested.objectives))
    scores = study.score(nested.tuned)
    own = (
        study.conclude(best_data, nested.tuned) if isinstance(study, LearningStudy) else _held_out(study, nested.tuned)
    )
    variants = {"untuned": (study, nested.untuned), "tuned": (study, nested.tuned)}
    gain = compare_evidence(variants, objective=(first, objectives[first]))

    metrics = {**own.metrics, "trials": len(nested.trials), "gain_p": gain["p"].min()}
    metrics |= {name: scores[name] for name in objectives if name not in metrics}
    metrics |= {f"search_{name}": value for name, value in nested.best.scores.items()}
    metrics |= {f"default_{name}": value for name, value in study.score(nested.untuned).items()}
    protocol, states = Protocol.of(nested.tuned), Counter(trial.state for trial in nested.trials)
    honest = " and ".join(_in_words(name, scores[name], metrics) for name in objectives)
    return replace(
        own,
        headline=f"Honest {honest} on {protocol.patients} patients, by {_protocol_name(protocol)}. "
        f"{_verdict(first, objectives[first], metrics, gain.attrs['best'])} "
        f"The search's own {first}, {metrics[f'search_{first}']:.3f}, is optimistic: do not report it.",
        metrics=metrics,
        tables=[
            _score_table(list(scores), metrics, protocol),
            *(replace(table, shown=False) for table in own.tables[:1]),
            *own.tables[1:],
            *_trial_tables(nested, space, objectives),
        ],
        plots=[
            plots.history_plot(nested.trials, objectives, metrics),
            *([plots.pareto_plot(nested.trials, objectives, nested.best)] if len(objectives) > 1 else []),
            *([plots.importance_plot(nested.importance, first)] if nested.importance else []),
            *plots.surface_plots(nested.trials, space, first),
            *own.plots,
        ],
        notes=[
            f"Best settings (trial {nested.best.number}, written to best.yaml): {variant_name(nested.best.values)}.",
            "A plain run of best.yaml on these patients is optimistic too, since they chose the settings.",
            f"Trials: {', '.join(f'{count} {state}' for state, count in states.items())}; trials.csv lists them.",
            f"Tuned against untuned: {' '.join(gain.attrs['notes'])}",
            *own.notes,
        ],
        methods=[
            *own.methods,
            f"A search of {len(nested.trials)} trials chose "
            f"{settings_in_words(dimension.key for dimension in space.dimensions)}. It was scored on patients that it "
            f"never saw, by {_protocol_name(protocol)}.",
        ],
        warnings=[*own.warnings, *([_CHOSEN_EFFECTS] if any(table.name == "effects" for table in own.tables) else [])],
    )


def _held_out(study: ScoredStudy, evidence: DataFrame) -> Findings:
    """Of a study that has no conclusion of its own from held-out evidence."""
    metrics = score_metrics(study, evidence)
    return Findings("", metrics | {f"chance_{k}": v for k, v in study.chance(evidence).items()}, evidence=evidence)


def _protocol_name(protocol: Protocol) -> str:
    if protocol.has_one_model:
        return "a test split"
    if protocol.folds == 1:
        return f"a search in each of {protocol.repeats} drawn training sets"
    return f"nested cross-validation ({protocol.repeats * protocol.folds} outer folds)"


def _in_words(name: str, value: float, metrics: Mapping[str, float]) -> str:
    low, high = (metrics.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
    interval = (
        f"95 % interval {low:.3f} to {high:.3f}" if math.isfinite(low + high) else "too few patients for an interval"
    )
    return f"{name} {value:.3f} ({interval}; untuned {metrics[f'default_{name}']:.3f})"


def _verdict(name: str, direction: str, metrics: Mapping[str, float], best: str) -> str:
    p = metrics["gain_p"]
    effect = f"Tuning made it {'better' if best == 'tuned' else 'worse'}"
    verdict = f"{effect if p < LEVEL else 'Tuning made no clear difference'} (p = {p:.2g})."
    low, high, chance = (metrics.get(key, math.nan) for key in (f"{name}_low", f"{name}_high", f"chance_{name}"))
    reaches_chance = low <= chance if direction == "max" else high >= chance
    if reaches_chance:
        return f"That is not shown to be better than chance. {verdict}"
    return verdict


def _score_table(names: Sequence[str], metrics: Mapping[str, float], protocol: Protocol) -> Table:
    import pandas as pd

    columns = {"held_out": "{}", "low": "{}_low", "high": "{}_high", "untuned": "default_{}"}
    columns |= {"search_optimistic": "search_{}", "chance": "chance_{}"}
    rows = [
        {"score": name} | {title: metrics.get(key.format(name)) for title, key in columns.items()} for name in names
    ]
    caption = (
        f"Tuned and untuned settings on held-out patients, by {_protocol_name(protocol)}, with the tuned 95 % interval."
    )
    return Table("tuning", caption, pd.DataFrame(rows).dropna(axis=1, how="all"))


def _trial_tables(nested: Nested, space: Space, objectives: Mapping[str, str]) -> list[Table]:
    import pandas as pd

    tables = [
        Table(
            "trials",
            "Every trial of the final search, with its own, optimistic, score.",
            _trials(nested.trials, space, objectives),
        )
    ]
    if len(objectives) > 1:
        front = _trials(pareto_front(nested.trials, objectives), space, objectives)
        caption = "The trials on the Pareto front, with their optimistic scores."
        tables.append(Table("pareto_front", caption, front.drop(columns=["state", "seconds", "reason"])))
    if len(nested.chosen) > 1:
        choices = [
            {"repeat": split.repeat, "fold": split.fold} | _row(trial, space, objectives)
            for split, trial in nested.chosen.items()
        ]
        caption = (
            "What each outer fold's search chose, with its own score. "
            "If a choice varies between folds, the data do not determine it."
        )
        tables.append(Table("fold_choices", caption, pd.DataFrame(choices).dropna(axis=1, how="all")))
    return tables


def _row(trial: Trial, space: Space, objectives: Mapping[str, str]) -> dict[str, Any]:
    values = {dimension.name: trial.values[dimension.key] for dimension in space.used_by(trial.values)}
    settings = {
        d.name: cell(value) if isinstance(value := values.get(d.name), list) else value for d in space.dimensions
    }
    return {f"search_{name}": trial.scores.get(name) for name in objectives} | settings


def _trials(trials: Sequence[Trial], space: Space, objectives: Mapping[str, str]) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(
        {"trial": t.number, "state": t.state} | _row(t, space, objectives) | {"seconds": t.seconds, "reason": t.reason}
        for t in trials
    )
