"""The checks of an analysis set's structure that stop a study, because no warning could save its result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from afx.basics.errors import Declined, InputError
from afx.basics.words import listed
from afx.cohort.modelling.outcome import Outcome
from afx.contracts.measurements import Measurements
from afx.stats.significance import homogeneity_p

_NEARLY_ALL = 0.8
_NO_CHANCE = 0.01


def require_every_outcome(
    outcome: Outcome, patients: np.ndarray, eligible: np.ndarray, incomplete: Mapping[str, np.ndarray]
) -> None:
    """Stop if missing values remove all or nearly all patients of one outcome.

    `eligible` marks the recordings that the study's design admits. `incomplete` has a reason for each kind of missing
    value, with the recordings that it removes.
    """
    is_lost = eligible & np.any(list(incomplete.values()), axis=0)
    if not (outcome.groups and is_lost.any()):
        return
    group, is_kept = outcome.values[:, -1], eligible & ~is_lost

    def count(rows: np.ndarray) -> int:
        return len(set(patients[rows]))

    def lost(rows: np.ndarray) -> int:
        return count(rows & eligible) - count(rows & is_kept)

    for place, name in enumerate(outcome.groups):
        own, others = group == place, (group != place) & ~np.isnan(group)
        table = np.array([[lost(rows), count(rows & is_kept)] for rows in (own, others)])
        if table[0, 0] >= _NEARLY_ALL * table[0].sum() and homogeneity_p(table) < _NO_CHANCE:
            reasons = Counter({reason: int(np.sum(rows & own & eligible)) for reason, rows in incomplete.items()})
            raise Declined(
                f"Missing values remove {table[0, 0]} of the {table[0].sum()} patients with '{name}', and "
                f"{table[1, 0]} of the {table[1].sum()} others, so the rest would give a false result. The commonest "
                f"reason: {reasons.most_common(1)[0][0]} Fill in those cells, or do without that value."
            )

    # An event's column in which a blank stands for no event hides whose outcome it removes.
    if outcome.values.shape[1] > 1:
        only_blank = lost(np.isnan(group) & ~np.isnan(outcome.values[:, :-1]).any(1))
        without_event = count((group == 0) & is_kept)
        if only_blank > 1 and only_blank >= _NEARLY_ALL * (only_blank + without_event):
            blank = [f"`{column.name}`" for column in outcome.columns if column.missing[np.isnan(group)].any()]
            raise Declined(
                f"{only_blank} patients have a time and nothing in {listed(blank)}, and {without_event} are known to "
                f"have had {outcome.groups[0]}. Without the first, the risks would be too high. Write `no` where there "
                "was no event."
            )


def require_own_outcomes(outcome: Outcome, data: Measurements) -> None:
    """Stop if a patient with several outcomes took a part of one from another row.

    That happens only in a study that does not declare its outcome's columns, since the sheet is then read without them.
    """
    if data.sheet is None or outcome.starts is not None or len(outcome.columns) < 2:
        return
    patients = data.table["patient"].to_numpy(object)
    for column in outcome.columns:
        for patient in set(patients[data.table["record"].isin(data.sheet.filled.get(column.name, ()))]):
            own = outcome.values[patients == patient]
            if len(np.unique(own[~np.isnan(own).any(1)], axis=0)) > 1:
                raise InputError(
                    f"Patient {patient} has several outcomes, and `{column.name}` is blank in some of their rows. Fill "
                    "in those cells, or let the study declare its outcome in `study_columns`."
                )
