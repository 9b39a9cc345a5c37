"""Train and test sets, always by patient."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame


class Split(NamedTuple):
    """The patients on each side of one fold.

    Attributes:
        repeat, fold: Its numbers, from 0.
        train, test: Sets of patient ids.

    Example:
        >>> [len(split.test) for split in data.folds(4)]
        [4, 4, 4, 4]
    """

    repeat: int
    fold: int
    train: frozenset[str]
    test: frozenset[str]


def patient_folds(records: DataFrame, folds: int, repeats: int, seed: int) -> list[Split]:
    """Deal the patients into folds, those of each label (or mix of labels) in turn, so that the folds are alike."""
    labels = defaultdict(set)
    for patient, label in zip(records["patient"], records["label"].fillna("")):
        labels[patient].add(label)
    strata = defaultdict(list)
    for patient in sorted(labels):
        strata[tuple(sorted(labels[patient]))].append(patient)
    everyone, splits = frozenset(labels), []
    for repeat in range(repeats):
        rng = np.random.default_rng([seed, repeat])
        deck = [group[i] for _, group in sorted(strata.items()) for i in rng.permutation(len(group))]
        tests = (frozenset(deck[fold::folds]) for fold in range(min(folds, len(deck))))
        splits += [Split(repeat, fold, everyone - test, test) for fold, test in enumerate(tests)]
    return splits
