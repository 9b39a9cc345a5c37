"""Simulated searches, whose truth is known."""

import zlib

import numpy as np

from afx.evaluation.search.nested import nested_search
from afx.evaluation.search.space import Space
from support.cohorts import measurements, with_features_from


def search_noise(settings, folder, patients=30, on_measure=lambda values: None):
    """A search in which every setting gives a new feature of pure noise."""
    seed = settings.options.seed

    def noise(values):
        on_measure(values)
        return np.random.default_rng([seed, zlib.crc32(repr(values).encode())]).normal(size=patients)

    data = measurements(["a", "b"] * (patients // 2), np.zeros(patients), seed=seed, classifier="threshold")
    return nested_search(with_features_from(data, noise), settings, Space.of(settings), folder, lambda trial: None)
