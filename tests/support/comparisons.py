"""Simulated comparisons and searches, whose truth is known."""

import zlib

import numpy as np

import afx
from afx.comparing.statistics import Scored, paired_difference
from afx.tuning.nested import nested_search
from afx.tuning.space import Space
from support.cohorts import measurements, with_features_from


class MeanScore:
    def score(self, evidence):
        return {"mean": evidence["value"].mean()}


def called_different(seed, shifts, patients, repeats, classifier="logistic"):
    """Two variants that each measure the class through noise of their own, with these separations."""
    rng, study = np.random.default_rng(seed), afx.create("study", "classify", repeats=repeats)
    y, sides = np.arange(patients) % 2, []
    for shift in shifts:
        data = measurements(
            np.array(["a", "b"])[y], shift * y + rng.normal(size=patients), seed=seed, classifier=classifier
        )
        sides.append(Scored(study, data.cross_validate(study.judge, study.splits(data))))
    return paired_difference(*sides, "auc").p < 0.05


def search_noise(settings, folder, patients=30, on_measure=lambda values: None):
    """A search in which every setting gives a new feature of pure noise."""
    seed = settings.options.seed

    def noise(values):
        on_measure(values)
        return np.random.default_rng([seed, zlib.crc32(repr(values).encode())]).normal(size=patients)

    data = measurements(["a", "b"] * (patients // 2), np.zeros(patients), seed=seed, classifier="threshold")
    return nested_search(with_features_from(data, noise), settings, Space.of(settings), folder, lambda trial: None)
