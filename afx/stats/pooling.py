"""The variance of a weighted sum of runs' scores, averaged over seeds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from afx.stats.resampling import Protocol, Resampled

Terms = Sequence[tuple[float, Resampled]]  # runs on the same patients, each with its weight


def weighted_sum(terms: Terms) -> Resampled:
    """Of runs that have one protocol."""
    points, samples = (sum(weight * getattr(run, part) for weight, run in terms) for part in ("points", "samples"))
    return replace(terms[0][1], points=np.asarray(points), samples=np.asarray(samples))


@dataclass(frozen=True)
class PooledVariance:
    """The two parts of the variance of a mean over seeds, as in a two-way model with random patients and seeds."""

    within: float
    """What the choice of patients does, for testing and for training."""
    between_seeds: float
    """What a seed does to all patients at once, as a network's start does. No bootstrap of patients shows it."""
    seeds: int

    @classmethod
    def of(cls, by_seed: Sequence[Terms]) -> PooledVariance:
        count, test_variance = len(by_seed), by_seed[0][0][1].test_variance
        samples = np.array([sum(weight * run.pooled for weight, run in terms) for terms in by_seed])
        mean = samples.mean(0)
        within = test_variance(mean) + float(np.mean(list(map(_training_variance, by_seed))))
        if count == 1:
            return cls(within, 0.0, 1)
        points = [sum(weight * run.points.mean() for weight, run in terms) for terms in by_seed]
        # Seeds also differ by what they do to single patients, which `within` has already.
        by_patients = test_variance(samples - mean) * count / (count - 1)
        return cls(within, max(0.0, float(np.var(points, ddof=1)) - by_patients) / count, count)

    @property
    def total(self) -> float:
        return self.within + self.between_seeds

    def freedom(self, of_patients: float) -> float:
        """Satterthwaite's degrees of freedom, given those of the patients."""
        if not self.between_seeds:
            return of_patients
        both = self.total**2 / (self.within**2 / of_patients + self.between_seeds**2 / (self.seeds - 1))
        return min(of_patients, both)


def _training_variance(terms: Terms) -> float:
    """Runs of other protocols share their test patients and no more, so what training adds to each is summed."""
    by_protocol: dict[Protocol, list[tuple[float, Resampled]]] = defaultdict(list)
    for term in terms:
        by_protocol[term[1].protocol].append(term)
    sums = map(weighted_sum, by_protocol.values())
    return sum(own.variance - own.test_variance(own.pooled) for own in sums)
