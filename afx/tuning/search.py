"""One search on one set of patients."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from afx.config.settings import Settings
from afx.errors import InputError
from afx.pipeline.stages import MethodFailed, blaming
from afx.progress import progress_bar
from afx.registry.kinds import LearningStudy
from afx.studies.measurements import Measurements
from afx.tuning.sampling import Proposal, Sampler
from afx.tuning.trials import Trial, TrialLog

_LEAST_MEASURED = 0.9  # of what the untuned settings measure; else a trial could win by skipping the hard cases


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
        proposal = self.sampler.propose(number, self.trials.finished(number).values())
        scores: dict[str, float] = {}
        try:
            scores, reason = self._score(proposal), ""
        except (InputError, MethodFailed) as error:
            reason = str(error)
        objectives = self.settings["study"].objectives
        if scores and (undefined := [name for name in objectives if not np.isfinite(scores.get(name, np.nan))]):
            reason = f"Its {undefined[0]} is not a number."
        seconds = time.perf_counter() - began
        state = "failed" if reason else "complete" if scores else "pruned"
        return Trial(number, proposal.values, state, scores, proposal.steps, reason, seconds, proposal.sampler_notes)  # type: ignore[arg-type]

    def _score(self, proposal: Proposal) -> dict[str, float]:
        """Empty if the trial was pruned."""
        import pandas as pd

        study, options = self.settings.with_values(proposal.values)["study"], self.settings["tune"]
        data = self.data.vary(proposal.values)
        if len(data.table) < _LEAST_MEASURED * len(self.data.table):
            reason = next(reason for name, reason in data.skipped.items() if name not in self.data.skipped)
            raise InputError(f"It measures only {len(data.table)} of {len(self.data.table)} recordings. {reason}")
        with blaming("study", study):
            if not isinstance(study, LearningStudy):
                return _floats(study.score(study.judge(data, data)))
            parts = []
            for split in (splits := data.folds(options.folds)):
                parts.append(data.cross_validate(study.judge, [split]))
                if options.pruner != "none" and len(study.objectives) == 1 and split is not splits[-1]:
                    so_far = study.score(pd.concat(parts))[next(iter(study.objectives))]
                    if np.isfinite(so_far) and proposal.should_prune(so_far):
                        return {}
            return _floats(study.score(pd.concat(parts)))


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


def _floats(scores: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in scores.items()}
