"""What a patient's several recordings are: repeats, outcomes of their own, or visits of which one is the baseline."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from afx.basics.columns.cells import cell_text, is_missing, plain_name
from afx.basics.errors import InputError, counted
from afx.cohort.modelling.outcome import Outcome
from afx.contracts.labels import label_among
from afx.contracts.measurements import Measurements

EVERY_CONDITION = "all"
_VISIT_COLUMN = re.compile(
    r"((ecg|ekg|study|clinic)_)?(visit|visite|visita|besuch|time_?point|timing|zeitpunkt|session|phase|condition)"
    r"(_?(no|nr|num|number|id|name|type|code))?"
)
_BEFORE = re.compile(r"(before|pre|prae|prä|baseline|vor|vorher|avant|antes|prima)([\W_].*|op|abl\w*)?")
_AFTER = re.compile(r"(after|post|follow.?up|nach|nachher|apr[eè]s|despu[eé]s|dopo)([\W_].*|op|abl\w*)?")
_RARELY = 0.1


class SeveralConditions(InputError):
    """The user must say which condition is the baseline."""


@dataclass(frozen=True)
class Repeats:
    """It is settled on the whole cohort, so that every fold and every method gets the same answer."""

    column: str = ""
    """The one that tells a recording's condition or visit."""
    conditions: tuple[str, ...] = ()
    baseline: str | None = None
    """The condition that counts; None if all do."""
    outcome_varies: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, whole: Measurements, read: Callable[[Measurements], Outcome], condition: str | None) -> Repeats:
        patients = whole.table["patient"].tolist()
        if condition is None and len(set(patients)) == len(patients):
            return cls()
        outcome = read(whole)
        column = _visit_column(whole, patients, {each.name for each in outcome.columns})
        texts = _texts(whole, column)
        conditions = tuple({text.casefold(): text for text in reversed(texts) if text}.values())[::-1]
        baseline = _chosen(condition, column, conditions)
        counts = np.array([not baseline or text.casefold() == baseline.casefold() for text in texts])
        known = counts & ~np.isnan(outcome.values).any(1)
        varying = _with_several(np.array(patients, object)[known], map(tuple, outcome.values[known].tolist()))
        mixed = set() if baseline else _with_several(patients, (text.casefold() for text in texts))
        fix = f"Name the one that counts, as in study.condition={_likely_baseline(conditions)}"
        listed, warnings = f"several values of `{column}` ({', '.join(conditions[:10])})", []
        if mixed and not varying and condition is None:
            raise SeveralConditions(
                f"{counted(len(mixed), 'patient')} with one outcome {'has' if len(mixed) == 1 else 'have'} recordings "
                f"with {listed}. An ECG from after a treatment must not be used to predict its result. {fix}, or use "
                f"them all with study.condition={EVERY_CONDITION}."
            )
        if mixed and len(varying & mixed) < _RARELY * len(mixed):
            warnings.append(
                f"Patients have recordings with {listed}, and all of them count. If one was made after a treatment "
                f"or an event, the result is too good. {fix}."
            )
        if condition not in (None, EVERY_CONDITION) and not conditions:
            warnings.append(f"study.condition={condition} changes nothing: the cohort has no column `condition`.")
        if not (mixed or varying):
            warnings += _dates_apart(whole, np.array(patients, object), counts)
        return cls(column, conditions, baseline, bool(varying), tuple(warnings))

    def others(self, data: Measurements) -> np.ndarray:
        """The recordings of another condition than the baseline."""
        if not self.baseline:
            return np.zeros(len(data.table), bool)
        return np.array([text.casefold() != self.baseline.casefold() for text in _texts(data, self.column)], bool)


def _texts(data: Measurements, column: str) -> list[str]:
    texts = list(map(cell_text, data.table[column].tolist())) if column else [""] * len(data.table)
    missing = set(filter(is_missing, set(texts)))
    return ["" if text in missing else text for text in texts]


def _visit_column(whole: Measurements, patients: Sequence[str], of_the_outcome: set[str]) -> str:
    """`condition`, or else a column whose name or values are those of visits."""
    if "condition" in whole.table and any(_texts(whole, "condition")):
        return "condition"
    for name in (name for name in whole.subgroups if name not in of_the_outcome):
        texts = [text.casefold() for text in _texts(whole, name)]
        has_both = all(any(map(side.fullmatch, set(texts))) for side in (_BEFORE, _AFTER))
        if _VISIT_COLUMN.fullmatch(plain_name(name)) or (has_both and _with_several(patients, texts)):
            return name
    return ""


def _chosen(condition: str | None, column: str, conditions: Sequence[str]) -> str | None:
    if condition is None or not conditions:
        return None
    name = label_among(cell_text(condition), conditions)
    found = next((text for text in conditions if text.casefold() == name.casefold()), None)
    if found is None and condition != EVERY_CONDITION:
        raise InputError(f"study.condition is '{condition}', but `{column}` has: {', '.join(conditions[:20])}.")
    return found


def _likely_baseline(conditions: Sequence[str]) -> str:
    found = next((text for text in conditions if _BEFORE.fullmatch(text.casefold())), "".join(conditions[:1]))
    return found if re.fullmatch(r"[\w.-]*", found, re.ASCII) else f"\"'{found}'\""


def _with_several(patients: Iterable[str], values: Iterable[Any]) -> set[str]:
    first: dict[str, Any] = {}
    return {patient for patient, value in zip(patients, values) if first.setdefault(patient, value) != value}


def _dates_apart(whole: Measurements, patients: np.ndarray, counts: np.ndarray) -> list[str]:
    """Recordings of different days are visits too, though no column calls them so."""
    for name in whole.subgroups:
        with suppress(InputError):  # a column that is not used need not be readable
            if (column := whole.column(name)).kind == "date":
                known = counts & ~column.missing
                if apart := _with_several(patients[known], column.values[known].tolist()):
                    return [
                        f"The column `{name}` has several dates for {counted(len(apart), 'patient')} with one outcome, "
                        "and all their recordings count. If one was made after a treatment or an event, the result is "
                        "too good. Add a column `condition`, and name the baseline in study.condition."
                    ]
    return []
