"""The one place where afx meets Optuna: which trial to run next, when to prune it, and what mattered."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import optuna
from optuna import distributions, pruners, samplers
from optuna.trial import FrozenTrial, TrialState

from afx.config.options import Tuning
from afx.tuning.space import Dimension, Space
from afx.tuning.trials import Trial

_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
_POPULATION = 12

optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)


class Proposal:
    """A trial in progress."""

    def __init__(self, values: dict[str, Any], trial: optuna.Trial) -> None:
        self.values, self._trial = values, trial
        self.steps: list[float] = []

    def should_prune(self, score: float) -> bool:
        self._trial.report(score, len(self.steps))
        self.steps.append(score)
        return self._trial.should_prune()

    @property
    def sampler_notes(self) -> dict[str, Any]:
        notes = self._trial.study.get_trials(deepcopy=False)[-1].system_attrs
        return {key: value for key, value in notes.items() if "generation" in key}


class Sampler:
    """A trial depends only on the seed, its number and the trials before it, so a resumed search equals an
    unbroken one."""

    def __init__(self, space: Space, options: Tuning, objectives: Mapping[str, str], seed: Sequence[int]) -> None:
        self._space, self._options, self._objectives, self._seed = space, options, objectives, seed
        self._frozen: dict[int, FrozenTrial] = {}

    @property
    def count(self) -> int:
        """The trials to run: a grid may hold fewer than the budget."""
        return min(self._options.trials, len(self._grid) or self._options.trials)

    def propose(self, number: int, history: Iterable[Trial]) -> Proposal:
        study = self._study(history, int(np.random.default_rng([*self._seed, number]).integers(2**31)))
        trial = study.ask()

        def pick(dimension: Dimension) -> Any:
            if self._grid:
                return self._grid[number][dimension.key]
            if number == 0 and dimension.holds(dimension.start):  # the untuned config goes first
                return dimension.start
            return _suggest(trial, dimension)

        return Proposal(self._space.sample(pick), trial)

    def importance(self, history: Iterable[Trial]) -> dict[str, float]:
        """Each unconditional dimension's share in the first objective; empty if the trials are too few or alike."""
        sign = -1 if next(iter(self._objectives.values())) == "max" else 1
        study = optuna.create_study()
        for frozen in map(self._freeze, history):
            if frozen.state == TrialState.COMPLETE:
                parts: Any = {"params": frozen.params, "distributions": frozen.distributions}
                study.add_trial(optuna.trial.create_trial(value=sign * frozen.values[0], **parts))
        if len(study.trials) < 8 or len({trial.value for trial in study.trials}) < 2:
            return {}
        with warnings.catch_warnings(action="ignore"):
            # A conditional parameter has so few trials that chance would rank it first.
            always = [dimension.name for dimension in self._space.dimensions if not dimension.needs]
            evaluator = optuna.importance.PedAnovaImportanceEvaluator()
            return optuna.importance.get_param_importances(study, evaluator=evaluator, params=always)

    @cached_property
    def _grid(self) -> list[dict[str, Any]]:
        """Shuffled, so that a budget below its size still covers it evenly."""
        if self._options.sampler != "grid":
            return []
        points = self._space.grid()
        start = self._space.sample(
            lambda dimension: dimension.start if dimension.holds(dimension.start) else dimension.grid()[0]
        )
        return [
            start,
            *(points[i] for i in np.random.default_rng(self._seed).permutation(len(points)) if points[i] != start),
        ]

    def _study(self, history: Iterable[Trial], seed: int) -> optuna.Study:
        sampler: samplers.BaseSampler = samplers.RandomSampler(seed)
        if self._options.sampler == "tpe":
            sampler = samplers.TPESampler(seed=seed)
        elif self._options.sampler == "nsga2":
            sampler = samplers.NSGAIISampler(population_size=_POPULATION, seed=seed)
        pruner = pruners.MedianPruner(n_warmup_steps=1) if self._options.pruner == "median" else pruners.NopPruner()
        directions: Any = [f"{direction}imize" for direction in self._objectives.values()]
        study = optuna.create_study(sampler=sampler, pruner=pruner, directions=directions)
        study.add_trials([self._freeze(trial) for trial in history])
        return study

    def _freeze(self, trial: Trial) -> FrozenTrial:
        if trial.number not in self._frozen:
            used = self._space.used_by(trial.values)
            self._frozen[trial.number] = optuna.trial.create_trial(
                state=_STATES[trial.state],
                values=[trial.scores[name] for name in self._objectives] if trial.state == "complete" else None,
                params={d.name: _label(trial.values[d.key]) if d.search.choices else trial.values[d.key] for d in used},
                distributions={d.name: _distribution(d) for d in used},
                intermediate_values=dict(enumerate(trial.steps)),
                system_attrs=trial.sampler_notes,
            )
        return self._frozen[trial.number]


def _label(choice: Any) -> str:
    """Optuna's categories must be scalars, and a choice may be a list."""
    return json.dumps(choice)


def _distribution(dimension: Dimension) -> Any:
    search: Any = dimension.search
    if search.choices:
        return distributions.CategoricalDistribution([_label(choice) for choice in search.choices])
    with warnings.catch_warnings(action="ignore"):  # that the step does not divide the range
        if dimension.is_integer:
            return distributions.IntDistribution(search.low, search.high, search.log, int(search.step or 1))
        return distributions.FloatDistribution(search.low, search.high, search.log, search.step)


def _suggest(trial: optuna.Trial, dimension: Dimension) -> Any:
    shape = _distribution(dimension)
    if dimension.search.choices:
        return json.loads(str(trial.suggest_categorical(dimension.name, shape.choices)))
    if dimension.is_integer:
        return trial.suggest_int(dimension.name, shape.low, shape.high, step=shape.step, log=shape.log)
    value = trial.suggest_float(dimension.name, shape.low, shape.high, step=shape.step, log=shape.log)
    return min(max(float(f"{value:.12g}" if shape.step else f"{value:.5g}"), shape.low), shape.high)
