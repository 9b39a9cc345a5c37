"""From records to pairs: which records of a patient are in which of two conditions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame

EARLIER = re.compile(r"(^|[^a-z])(before|pre|base|control|placebo|untreated)", re.IGNORECASE)


def ordered_conditions(identities: DataFrame, named: Sequence[str]) -> tuple[str, ...]:
    """The conditions, with the baseline first. Their order never depends on that of the records."""
    present = sorted(set(identities["condition"].dropna()), key=_in_time)
    listed = ", ".join(present[:10]) or "none"
    if not named and len(present) < 2:
        raise afx.InputError(
            f"It needs two conditions, and the cohort has {listed}. Give the manifest a `condition` column, or name "
            "the column of the visits with dataset.columns.condition=NAME."
        )
    if not named and len(present) > 2:
        raise afx.InputError(
            f"The cohort has the conditions {listed}. Name those to compare in their order, with the baseline first: "
            '"study.conditions=[BASELINE,LATER,...]".'
        )
    spellings = {name.casefold(): name for name in present}
    named = [afx.label_among(name, present) for name in named]
    named = [name if name in present else spellings.get(name.casefold(), name) for name in named]
    if absent := [name for name in named if name not in present]:
        raise afx.InputError(f"study.conditions names '{absent[0]}', but the cohort has {listed}. Use one of those.")
    if twice := [name for name in named if named.count(name) > 1]:
        raise afx.InputError(f"study.conditions names {twice[0]} twice. Choose among {listed}.")
    return tuple(named or present)


def _in_time(name: str) -> tuple[bool, str, str]:
    """`pre-drug` before `post-drug`, and `week2` before `week10`."""
    return not EARLIER.search(name), re.sub(r"\d+", lambda number: number[0].zfill(12), name.lower()), name


def is_paired(table: DataFrame, conditions: Sequence[str]) -> np.ndarray:
    """Which records are in one of the conditions, and of a patient who has both."""
    patient, condition = table["patient"].factorize()[0], table["condition"].to_numpy(object, na_value=None)
    first, second = (condition == name for name in conditions)
    return (first | second) & np.isin(patient, patient[first]) & np.isin(patient, patient[second])


def swapped(records: DataFrame, conditions: Sequence[str], rng: np.random.Generator) -> DataFrame:
    """The two conditions change places in about half of the patients."""
    owner, patients = records["patient"].factorize(sort=True)
    swaps = (rng.random(len(patients)) < 0.5)[owner] & records["condition"].isin(conditions)
    other = records["condition"].map(dict(zip(conditions, conditions[::-1])))
    return records.assign(condition=records["condition"].mask(swaps, other))


def permuted(records: DataFrame, conditions: Sequence[str], rng: np.random.Generator) -> DataFrame:
    """In each patient, the visits that were attended change places at random."""
    shuffled = records["condition"].copy()
    for _, own in records[records["condition"].isin(conditions)].groupby("patient")["condition"]:
        visits = sorted(set(own))
        shuffled[own.index] = own.map(dict(zip(visits, rng.permutation(visits).tolist())))
    return records.assign(condition=shuffled)


def unpaired(data: afx.Measurements, conditions: Sequence[str]) -> dict[str, str]:
    """Why each measured record that is in no pair was left out."""
    reasons = {}
    rows = data.table[~is_paired(data.table, conditions)]
    for record, patient, condition in zip(rows["record"], rows["patient"], rows["condition"]):
        if not isinstance(condition, str):
            reasons[record] = "It has no condition."
        elif condition not in conditions:
            reasons[record] = f"Its condition {condition} is not among study.conditions."
        else:
            other = conditions[condition == conditions[0]]
            reasons[record] = f"Patient {patient} has no usable recording in the condition {other}."
    return reasons
