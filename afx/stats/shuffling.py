"""The null of a question about labels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from afx.basics.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def shuffled_labels(records: DataFrame, rng: np.random.Generator) -> DataFrame:
    """Patients swap labels as wholes where each has one label. Otherwise the recordings do.

    A recording without a label gets none, so that the control has the rows of the study.

    Args:
        records: A DataFrame with `record`, `patient` and `label`.
        rng: The source of randomness.

    Returns:
        The records with other labels.

    Example:
        >>> shuffled = afx.stats.shuffled_labels(data.table, np.random.default_rng(0))
        >>> sorted(shuffled["label"]) == sorted(data.table["label"])
        True
    """
    labelled = records[records["label"].notna()]
    if labelled["label"].nunique() < 2:
        raise InputError("shuffle_labels=true needs two labels or more, and the cohort has fewer. Remove it.")
    unit = "patient" if (labelled.groupby("patient")["label"].nunique() == 1).all() else "record"
    labels = labelled.groupby(unit)["label"].first()
    swapped = records[unit].map(dict(zip(labels.index, rng.permutation(labels.to_numpy(object)))))
    return records.assign(label=swapped.where(records["label"].notna(), records["label"]))
