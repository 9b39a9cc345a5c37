"""One search on one set of patients."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.errors import InputError
from afx.basics.progress import progress_bar
from afx.config.settings import Settings
from afx.contracts.blame import MethodFailed, blaming
from afx.contracts.measurements import Measurements
from afx.contracts.studies import LearningStudy, ScoredStudy
from afx.evaluation.search.sampling import Proposal, Sampler
from afx.evaluation.search.trials import Trial, TrialLog

if TYPE_CHECKING:
    from pandas import DataFrame

_LEAST_SCORED = 0.98  # of the recordings that the untuned settings score


@dataclass(frozen=True, eq=False)
class Search:
    """`data` holds the only patients that it can see."""

    title: str
    data: Measurements
    settings: Settings
    sampler: Sampler
    trials: TrialLog
    budget_s: float | None

    def run(self, on_trial: Callable[[Trial], None] = lambda _: None) -> list[Trial]:
        """Finish the search, whoever began it. `on_trial` gets each trial once, earlier ones too."""
        count, told = self.sampler.count, set[int]()
        with progress_bar(self.title, count) as bar:
            while True:
                finished = self.trials.finished(count)
                for number in sorted(finished.keys() - told):
                    on_trial(finished[number])
                    told.add(number)
                    bar.update()
                if len(finished) == count or self._is_out_of_time(list(finished.values())):
                    return list(finished.values())
                with self.trials.claim(count) as claimed:
                    if claimed is None:
                        time.sleep(0.2)  # the last trials are with other processes
                    else:
                        self.trials.add(self._try(claimed))

    def _is_out_of_time(self, finished: Sequence[Trial]) -> bool:
        return self.budget_s is not None and sum(trial.seconds for trial in finished) >= self.budget_s

    def _try(self, number: int) -> Trial:
        began = time.perf_counter()
        proposal = self.sampler.propose(number, list(self.trials.finished(number).values()))
        scores: dict[str, float] = {}
        try:
            scores, reason = self._score(proposal), ""
        except (InputError, MethodFailed) as error:
            reason = str(error)
        objectives = self.sampler.objectives
        if scores and (undefined := [name for name in objectives if not np.isfinite(scores.get(name, np.nan))]):
            reason = f"Its {undefined[0]} is not a number."
        seconds = time.perf_counter() - began
        state = "failed" if reason else "complete" if scores else "pruned"
        return Trial(number, proposal.values, state, scores, proposal.steps, reason, seconds)  # type: ignore[arg-type]

    def _score(self, proposal: Proposal) -> dict[str, float]:
        """Empty if the trial was pruned."""
        settings = self.settings.with_values(proposal.values)
        study = settings.scored_study()
        data = self.data.vary(proposal.values)
        self._require_most(len(data.table), len(self.data.table), data)
        with blaming("study", settings["study"]):
            if (evidence := self._evidence(study, data, proposal)) is None:
                return {}
            self._require_most(evidence["record"].nunique(), self._untuned_records, data)
            return {name: float(value) for name, value in study.score(evidence).items()}

    def _evidence(self, study: ScoredStudy, data: Measurements, proposal: Proposal) -> DataFrame | None:
        import pandas as pd

        if not isinstance(study, LearningStudy):
            return study.judge(data, data)
        options, objectives = self.settings["tune"], self.sampler.objectives
        parts = []
        for split in (splits := data.folds(options.folds)):
            parts.append(data.cross_validate(study.judge, [split]))
            if options.pruner != "none" and len(objectives) == 1 and split is not splits[-1]:
                so_far = study.score(pd.concat(parts)).get(next(iter(objectives)), np.nan)
                if np.isfinite(so_far) and proposal.should_prune(so_far):
                    return None
        return pd.concat(parts)

    @cached_property
    def _untuned_records(self) -> int:
        return self.settings["study"].judge(self.data, self.data)["record"].nunique()

    def _require_most(self, count: int, untuned: int, data: Measurements) -> None:
        """Else a trial could win by skipping the hard recordings, or by leaving their features undefined."""
        if count < _LEAST_SCORED * untuned:
            reasons = [reason for name, reason in data.skipped.items() if name not in self.data.skipped]
            raise InputError(
                f"It scores only {count} of {untuned} recordings. {(*reasons, 'A feature is undefined.')[0]}"
            )


def pareto_front(trials: Sequence[Trial], objectives: Mapping[str, str]) -> list[Trial]:
    """The complete trials that no other beats on every objective."""
    complete = [trial for trial in trials if trial.state == "complete"]
    gains = _gains(complete, objectives)
    return [t for t, own in zip(complete, gains) if not np.any((gains >= own).all(1) & (gains > own).any(1))]


def best_trial(trials: Sequence[Trial], objectives: Mapping[str, str]) -> Trial:
    """The point of the front nearest to the ideal, each objective scaled by its spread; of equals, the earliest."""
    if not (front := pareto_front(trials, objectives)):
        raise InputError(f"No trial of the search completed. The first: {trials[0].reason}")
    everything = _gains([trial for trial in trials if trial.state == "complete"], objectives)
    shortfall = (everything.max(0) - _gains(front, objectives)) / (np.ptp(everything, axis=0) + 1e-300)
    return front[int(np.linalg.norm(shortfall, axis=1).argmin())]


def _gains(trials: Sequence[Trial], objectives: Mapping[str, str]) -> np.ndarray:
    rows = [[trial.scores[name] * (1 if way == "max" else -1) for name, way in objectives.items()] for trial in trials]
    return np.array(rows).reshape(-1, len(objectives))
