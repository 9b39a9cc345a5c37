"""The one place where afx meets Optuna: which trial to run next, when to prune it, what mattered, and its journal."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from functools import cached_property
from pathlib import PurePosixPath, PureWindowsPath
from statistics import median
from typing import Any

import numpy as np
import optuna
from optuna import Study, distributions, samplers
from optuna.storages import JournalStorage
from optuna.storages.journal import BaseJournalBackend
from optuna.trial import FrozenTrial, TrialState

from afx.basics.errors import InputError
from afx.config.options import Tuning
from afx.evaluation.search.space import Dimension, Space
from afx.evaluation.search.trials import Trial

_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
_POPULATION = 12
_TRIALS_BEFORE_PRUNING = 5

optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)


class Proposal:
    """A trial in progress."""

    def __init__(self, values: dict[str, Any], history: Sequence[Trial], sign: int) -> None:
        self.values, self._history, self._sign = values, history, sign
        self.steps: list[float] = []

    def should_prune(self, score: float) -> bool:
        """Whether the score of the folds so far is worse than the median of the complete trials' at this fold.

        Optuna's MedianPruner goes by a trial's best step, so one lucky first fold would carry a bad trial to its end.
        """
        step = len(self.steps)
        self.steps.append(score)
        others = [trial.steps[step] for trial in self._history if trial.state == "complete" and trial.steps[step:]]
        return step >= 1 and len(others) >= _TRIALS_BEFORE_PRUNING and self._sign * (score - median(others)) < 0


class Sampler:
    """A trial depends only on the seed, its number and the trials before it, so a resumed search equals an
    unbroken one."""

    def __init__(self, space: Space, options: Tuning, objectives: Mapping[str, str], seed: Sequence[int]) -> None:
        self._space, self._options, self.objectives, self._seed = space, options, objectives, seed
        self._sign = 1 if next(iter(objectives.values())) == "max" else -1
        self._frozen: dict[int, FrozenTrial] = {}
        self._pools: list[list[Trial]] = [[]]

    @property
    def count(self) -> int:
        """The trials to run: a grid may hold fewer than the budget."""
        return min(self._options.trials, len(self._grid) or self._options.trials)

    def propose(self, number: int, history: Sequence[Trial]) -> Proposal:
        learnt = {"tpe": history, "nsga2": self._breeding_pool(number, history)}.get(self._options.sampler, ())
        trial = self._study(learnt, int(np.random.default_rng([*self._seed, number]).integers(2**31))).ask()

        def pick(dimension: Dimension) -> Any:
            if self._grid:
                return self._grid[number][dimension.key]
            if number == 0 and dimension.holds(dimension.start):  # the untuned config goes first
                return dimension.start
            return _suggest(trial, dimension)

        return Proposal(self._space.sample(pick), history, self._sign)

    def importance(self, history: Iterable[Trial]) -> dict[str, float]:
        """Each unconditional dimension's share in the first objective; empty if the trials are too few or alike."""
        study = optuna.create_study()
        for frozen in map(self._freeze, history):
            if frozen.state == TrialState.COMPLETE:
                parts: Any = {"params": frozen.params, "distributions": frozen.distributions}
                study.add_trial(optuna.trial.create_trial(value=-self._sign * frozen.values[0], **parts))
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

    def _breeding_pool(self, number: int, history: Sequence[Trial]) -> list[Trial]:
        """NSGA-II's last generation, and the best before it. Optuna gets these alone, as its generation 0.

        Given the whole history, it would select every generation's parents again for each trial, by recursion.
        """
        if self._options.sampler != "nsga2":
            return []
        known = min(len(self._pools) - 1, number // _POPULATION)
        pool = self._pools[known]
        for generation in range(known, number // _POPULATION):
            born = [trial for trial in history if trial.number // _POPULATION == generation]
            pool = self._fittest(pool) + [trial for trial in born if trial.state == "complete"]
            if len(born) == _POPULATION and len(self._pools) == generation + 1:  # else another process is still at it
                self._pools.append(pool)
        return pool

    def _fittest(self, pool: list[Trial]) -> list[Trial]:
        if len(pool) <= _POPULATION:
            return pool
        study: Any = self._study(pool, 0)
        return [pool[parent.number] for parent in study.sampler.get_parent_population(study, 1)]

    def _study(self, history: Iterable[Trial], seed: int) -> Study:
        sampler: samplers.BaseSampler = samplers.RandomSampler(seed)
        if self._options.sampler == "tpe":
            sampler = samplers.TPESampler(seed=seed)
        elif self._options.sampler == "nsga2":
            sampler = samplers.NSGAIISampler(population_size=_POPULATION, seed=seed)
        directions: Any = [f"{direction}imize" for direction in self.objectives.values()]
        study = optuna.create_study(sampler=sampler, directions=directions)
        study.add_trials([self._freeze(trial) for trial in history])
        return study

    def _freeze(self, trial: Trial) -> FrozenTrial:
        if trial.number not in self._frozen:
            used = self._space.used_by(trial.values)
            self._frozen[trial.number] = optuna.trial.create_trial(
                state=_STATES[trial.state],
                values=[trial.scores[name] for name in self.objectives] if trial.state == "complete" else None,
                params={d.name: _label(trial.values[d.key]) if d.search.choices else trial.values[d.key] for d in used},
                distributions={d.name: _distribution(d) for d in used},
                intermediate_values=dict(enumerate(trial.steps)),
                system_attrs={"NSGAIISampler:generation": 0},
            )
        return self._frozen[trial.number]


class _JournalInMemory(BaseJournalBackend):
    """Optuna's own backend would lock and sync a file for each trial, and would let a user's `tell` change a run."""

    def __init__(self, entries: Iterable[dict[str, Any]] = ()) -> None:
        self.entries = list(entries)

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return self.entries[log_number_from:]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self.entries += logs


def journal_of(name: str, trials: Sequence[Trial], space: Space, objectives: Mapping[str, str]) -> str:
    """Return a search as the text of an Optuna journal file.

    It holds no local path: a file goes by its name, and the reason of a failure, which may quote a path, is left out.
    """
    journal = _JournalInMemory()
    directions: Any = [f"{direction}imize" for direction in objectives.values()]
    study = optuna.create_study(storage=JournalStorage(journal), study_name=name, directions=directions)
    with warnings.catch_warnings(action="ignore"):  # that it is experimental
        study.set_metric_names(list(objectives))
    shapes = {dimension.name: _shown_distribution(dimension) for dimension in space.dimensions}
    for trial in trials:
        params = {}
        for dimension in space.used_by(trial.values):
            value, choices = trial.values[dimension.key], dimension.search.choices
            params[dimension.name] = shapes[dimension.name].choices[choices.index(value)] if choices else value
        frozen = optuna.trial.create_trial(
            state=_STATES[trial.state],
            values=[trial.scores[score] for score in objectives] if trial.state == "complete" else None,
            params=params,
            distributions={key: shapes[key] for key in params},
            intermediate_values=dict(enumerate(trial.steps)),
            user_attrs={score: value for score, value in trial.scores.items() if np.isfinite(value)},
        )
        assert frozen.datetime_complete is not None
        frozen.datetime_start = frozen.datetime_complete - timedelta(seconds=trial.seconds)
        study.add_trial(frozen)
    return "".join(json.dumps(entry) + "\n" for entry in journal.entries)


def study_from(journal: str) -> Study:
    """Return the study in the text of a journal file. It lives in memory, so changing it leaves the file alone."""
    try:
        storage = JournalStorage(_JournalInMemory(map(json.loads, journal.splitlines())))
        return optuna.load_study(study_name=None, storage=storage)
    except (ValueError, KeyError, TypeError, AssertionError) as error:
        raise InputError(f"This search's Optuna journal is damaged ({error}). `afx rerun` writes a new one.") from None


def _shown_distribution(dimension: Dimension) -> Any:
    """Return a dimension's distribution for a reader, in which a choice is itself and not its JSON."""
    if not dimension.search.choices:
        return _distribution(dimension)
    labels: list[Any] = []
    for number, choice in enumerate(map(_without_folders, dimension.search.choices), 1):
        label = _label(choice) if isinstance(choice, list | dict) else choice
        labels.append(f"{label} ({number})" if label in labels else label)  # two folders may hold files of one name
    return distributions.CategoricalDistribution(labels)


def _without_folders(value: Any) -> Any:
    """Return a setting with each absolute path cut to its last part."""
    if isinstance(value, list | tuple):
        return [_without_folders(item) for item in value]
    if isinstance(value, dict):
        return {key: _without_folders(item) for key, item in value.items()}
    if isinstance(value, str) and (PurePosixPath(value).is_absolute() or PureWindowsPath(value).is_absolute()):
        return PureWindowsPath(value).name  # it splits at both kinds of slash
    return value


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
