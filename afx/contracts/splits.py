"""Train and test sets, always by patient."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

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
    patients, labels = records["patient"].tolist(), records["label"].fillna("").tolist()
    return [
        Split(repeat, fold, frozenset(patients) - test, test)
        for repeat in range(repeats)
        for fold, test in enumerate(dealt(patients, labels, folds, seed, repeat))
    ]


def dealt(patients: Sequence[Any], labels: Sequence[Any], folds: int, seed: int, repeat: int) -> list[frozenset[Any]]:
    """Deal the patients into folds, those of each label (or mix of labels) in turn, so that the folds are alike."""
    own = defaultdict(set)
    for patient, label in zip(patients, labels):
        own[patient].add(label)
    strata = defaultdict(list)
    for patient in sorted(own):
        strata[tuple(sorted(own[patient]))].append(patient)
    rng = np.random.default_rng([seed, repeat])
    deck = [group[i] for _, group in sorted(strata.items()) for i in rng.permutation(len(group))]
    return [frozenset(deck[fold::folds]) for fold in range(min(folds, len(deck)))]
