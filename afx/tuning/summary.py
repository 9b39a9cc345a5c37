"""The findings of a search: the honest score first."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from afx.comparing.leaderboard import LEVEL
from afx.comparing.statistics import Scored, paired_difference
from afx.comparing.variants import variant_name
from afx.data.findings import Findings, Table
from afx.registry.kinds import LearningStudy, ScoredStudy
from afx.report.tables import cell
from afx.studies.measurements import Measurements
from afx.tuning import plots
from afx.tuning.nested import Nested
from afx.tuning.search import pareto_front
from afx.tuning.space import Space
from afx.tuning.trials import Trial

if TYPE_CHECKING:
    from pandas import DataFrame


def search_findings(nested: Nested, space: Space, study: ScoredStudy, best_data: Measurements) -> Findings:
    """`best_data` is the whole cohort under the best settings."""
    import pandas as pd

    objectives, first = study.objectives, next(iter(study.objectives))
    tuned, untuned = Scored(study, nested.tuned), Scored(study, nested.untuned)
    if isinstance(study, LearningStudy):
        own = study.conclude(best_data, nested.tuned)
    else:
        ends = {f"{n}_{end}": v for n in tuned.scores for end, v in zip(("low", "high"), tuned.interval(n))}
        chance = {"chance_auc": 0.5} if "auc" in tuned.scores else {}
        own = Findings("", {**tuned.scores, **ends, **chance}, evidence=nested.tuned)
    shared = set(nested.tuned["record"]) & set(nested.untuned["record"])
    if any(set(side.evidence["record"]) != shared for side in (tuned, untuned)):
        sides = [Scored(study, side.evidence[side.evidence["record"].isin(shared)]) for side in (tuned, untuned)]
    else:
        sides = [tuned, untuned]
    gain = paired_difference(sides[0], sides[1], first)

    metrics = {**own.metrics, "trials": len(nested.trials), "gain_p": gain.p}
    metrics |= {f"search_{name}": value for name, value in nested.best.scores.items()}
    metrics |= {f"default_{name}": value for name, value in untuned.scores.items()}
    columns = {"held_out": "{}", "low": "{}_low", "high": "{}_high", "untuned": "default_{}"}
    columns |= {"search_optimistic": "search_{}"} | ({"chance": "chance_{}"} if f"chance_{first}" in metrics else {})
    rows = [
        {"score": name} | {title: metrics.get(key.format(name)) for title, key in columns.items()}
        for name in tuned.scores
    ]
    protocol = (
        "a test split" if len(nested.chosen) == 1 else f"nested cross-validation ({len(nested.chosen)} outer folds)"
    )
    caption = f"Tuned and untuned settings on held-out patients, by {protocol}, with the tuned 95 % interval."

    honest = " and ".join(
        f"{name} {metrics[name]:.3f} (95 % interval {metrics[f'{name}_low']:.3f} to {metrics[f'{name}_high']:.3f}; "
        f"untuned {metrics[f'default_{name}']:.3f})"
        for name in objectives
    )
    helped = gain.value * (1 if objectives[first] == "max" else -1) > 0
    verdict = (
        f"Tuning made it {'better' if helped else 'worse'}"
        if gain.p < LEVEL
        else "The data cannot tell tuned from untuned"
    )
    if metrics[f"{first}_low"] <= metrics.get(f"chance_{first}", -math.inf):
        verdict = f"That is not shown to be better than chance. {verdict}"
    states = Counter(trial.state for trial in nested.trials)
    choices = [
        {"repeat": split.repeat, "fold": split.fold} | _row(trial, space, objectives)
        for split, trial in nested.chosen.items()
    ]
    tables = [
        Table("tuning", caption, pd.DataFrame(rows)),
        *(replace(table, shown=False) for table in own.tables[:1]),
        *own.tables[1:],
        Table("trials", "Every trial of the final search.", _trials(nested.trials, space, objectives), shown=False),
    ]
    if len(objectives) > 1:
        front = _trials(pareto_front(nested.trials, objectives), space, objectives).drop(
            columns=["state", "seconds", "reason"]
        )
        tables.append(Table("pareto_front", "The trials on the Pareto front, with their optimistic scores.", front))
    if len(choices) > 1:
        caption = (
            "What each outer fold's search chose, with its own score. Choices that vary are not settled by the data."
        )
        tables.append(Table("fold_choices", caption, pd.DataFrame(choices).dropna(axis=1, how="all")))
    return replace(
        own,
        headline=f"Honest {honest} on {tuned.patients} patients, by {protocol}. {verdict} (p = {gain.p:.2g}). "
        f"The search's own {first}, {metrics[f'search_{first}']:.3f}, is optimistic: do not report it.",
        metrics=metrics,
        tables=tables,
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
            *own.notes,
        ],
    )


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
