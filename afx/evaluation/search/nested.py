"""Score a search on patients that it never saw."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from afx.basics.errors import InputError
from afx.config.settings import Settings
from afx.contracts.blame import blaming
from afx.contracts.measurements import Measurements
from afx.contracts.splits import Split
from afx.contracts.studies import LearningStudy
from afx.evaluation.search.objectives import search_objectives
from afx.evaluation.search.sampling import Sampler
from afx.evaluation.search.search import Search, best_trial
from afx.evaluation.search.space import Space
from afx.evaluation.search.trials import Trial, TrialLog

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Nested:
    """The final search gives the settings to use. The searches inside the splits tell how well that works."""

    objectives: dict[str, str]
    """The scores that were searched for, each to "max" or "min"."""
    trials: list[Trial]
    best: Trial
    importance: dict[str, float]
    chosen: dict[Split, Trial]
    tuned: DataFrame
    """Held-out evidence under each split's own choice."""
    untuned: DataFrame


def nested_search(
    data: Measurements, settings: Settings, space: Space, folder: Path, on_trial: Callable[[Trial], None]
) -> Nested:
    import pandas as pd

    study, options = settings.scored_study(), settings["tune"]
    with blaming("study", settings["study"]):
        splits = _outer_splits(data, settings)
        untuned = data.cross_validate(study.judge, splits)
        scores = study.score(untuned)
    objectives = search_objectives(settings, scores)
    # In a trial, a study may skip any score but its own objectives, as `classify` does the Brier score.
    may_skip_scores = objectives.keys() <= study.objectives.keys()
    # With one test split, the search on its training patients is the final one.
    searches = 1 if len(splits) == 1 else 1 + len(splits)

    def search(number: int, title: str, patients: frozenset[str]) -> Search:
        sampler = Sampler(space, options, objectives, (settings.options.seed, number))
        budget_s = options.timeout_s and options.timeout_s / searches
        own = replace(data.of(patients), is_trial=may_skip_scores)
        return Search(title, own, settings, sampler, TrialLog(folder / str(number)), budget_s)

    final = search(0, "search", splits[0].train | (splits[0].test if len(splits) > 1 else frozenset()))
    trials = final.run(on_trial)
    best = best_trial(trials, objectives)
    chosen, evidence = {}, []
    for number, split in enumerate(splits, 1):
        inner = search(number, f"held-out fold {number}/{len(splits)}", split.train).run() if searches > 1 else trials
        chosen[split] = best_trial(inner, objectives)
        values = chosen[split].values
        with blaming("study", settings["study"]):
            evidence.append(data.vary(values).cross_validate(settings.with_values(values)["study"].judge, [split]))
    tuned = pd.concat(evidence, ignore_index=True)
    return Nested(objectives, trials, best, final.sampler.importance(trials), chosen, tuned, untuned)


def _outer_splits(data: Measurements, settings: Settings) -> list[Split]:
    study, options = settings.scored_study(), settings["tune"]
    if isinstance(study, LearningStudy):
        splits = study.splits(data)
        # A drawn training set is a repeat of one fold. As many are taken as a cross-validation would have folds.
        repeats = options.repeats if any(split.fold for split in splits) else options.repeats * options.folds
        return [split for split in splits if split.repeat < repeats]
    if (patients := data.table["patient"].nunique()) < 3 * options.folds:
        fix = f"Lower tune.folds to {patients // 3}" if patients >= 6 else "Add patients: a search needs 6"
        raise InputError(f"Too few patients: {patients}, and each of {options.folds} folds needs 3. {fix}.")
    return data.folds(options.folds, options.repeats)
