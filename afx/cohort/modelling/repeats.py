"""What a patient's several recordings are: repeats, follow-ups of their own, or visits of which one is the baseline."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afx.basics.columns.cells import cell_text, find_column, is_missing
from afx.basics.errors import InputError, counted
from afx.basics.words import first_few, listed
from afx.cohort.modelling.outcome import Outcome
from afx.contracts.findings import Sentence
from afx.contracts.labels import label_among
from afx.contracts.measurements import Measurements

EVERY_CONDITION = "all"
_RARELY = 0.1  # a share of the patients that looks like a slip, and not like a design
_MOSTLY = 2 / 3
_MOST_VISITS = 12
_NAMED = 3


class SeveralConditions(InputError):
    """The user must say which condition is the baseline."""


@dataclass(frozen=True)
class Repeats:
    """How a cohort's recordings make the rows of a model.

    It is settled on the whole cohort, so that every fold and every method gets the same answer.
    """

    column: str = ""
    """The one that tells a recording's condition or visit."""
    conditions: tuple[str, ...] = ()
    baseline: str | None = None
    """The condition that counts; None if all do."""
    unit: Literal["patient", "follow-up", "recording"] = "patient"
    """What one row of a model stands for."""
    warnings: tuple[str, ...] = ()

    @property
    def outcome_varies(self) -> bool:
        """Whether a patient may have several rows."""
        return self.unit != "patient"

    @classmethod
    def of(cls, whole: Measurements, read: Callable[[Measurements], Outcome], condition: str | None) -> Repeats:
        patients = whole.table["patient"].tolist()
        if condition is None and len(set(patients)) == len(patients) and not _has_conditions(whole):
            return cls()
        outcome = read(whole)
        follow_ups = follow_ups_of(patients, None if whole.has_first_rules else outcome.starts)
        outcomes = [None if np.isnan(parts).any() else tuple(parts) for parts in outcome.values.tolist()]
        column, unnamed = _condition_column(whole, follow_ups, outcome, condition)
        texts = _texts(whole, column)
        visits = [text.casefold() for text in texts]
        conditions = tuple({text.casefold(): text for text in reversed(texts) if text}.values())[::-1]
        baseline = _chosen(condition, column, conditions)
        counts = [not baseline or visit == baseline.casefold() for visit in visits]

        known = [own if is_counted else None for own, is_counted in zip(outcomes, counts)]
        varying = _with_several(follow_ups, known)
        restarted = _with_several(patients, (key if own else None for key, own in zip(follow_ups, known)))
        mixed, changing = _with_several(follow_ups, visits), _changing(follow_ups, visits, outcomes)
        outcome_columns = listed([f"`{each.name}`" for each in outcome.columns])
        warnings = []
        if baseline and changing:
            warnings.append(
                f"The outcome in {outcome_columns} differs between the visits of {_whom(changing)}. The one in the row "
                f"of '{baseline}' counts. If the later row has the final outcome, empty the earlier cells."
            )
        elif mixed and not baseline and len(changing) < _RARELY * len(mixed):
            warnings.append(_about_visits(whole, column, conditions, len(mixed), is_asked=condition is not None))
        elif not (mixed or varying):
            warnings += _about_unnamed_visits(unnamed)
            is_the_outcome = any(each.title == whole.headings.get(column, column) for each in outcome.columns)
            if condition is None and len(conditions) > 1 and not (restarted or is_the_outcome):
                warnings.append(_about_visits(whole, column, conditions, 0, is_asked=True))
        if 0 < len(varying) < _RARELY * sum(count > 1 for count in Counter(follow_ups).values()):
            warnings.append(
                f"The outcome in {outcome_columns} differs between the rows of only {_whom(varying)}, and so every "
                "recording is a row of its own. If that is a slip, correct it."
            )
        if varying and outcome.starts is None:
            warnings += _about_running_status(patients, known)
        if condition not in (None, EVERY_CONDITION) and not conditions:
            warnings.append(f"study.condition={condition} changes nothing: the cohort has no column `condition`.")
        unit = "recording" if varying else "follow-up" if restarted else "patient"
        return cls(column, conditions, baseline, unit, tuple(warnings))  # type: ignore[arg-type]

    def others(self, data: Measurements) -> np.ndarray:
        """The recordings of another condition than the baseline."""
        if not self.baseline:
            return np.zeros(len(data.table), bool)
        return np.array([text.casefold() != self.baseline.casefold() for text in _texts(data, self.column)], bool)


FollowUpKey = tuple[str, float]


def follow_ups_of(patients: Sequence[str], starts: np.ndarray | None) -> list[FollowUpKey]:
    """Each recording's follow-up, as its patient and its start."""
    begun = np.zeros(len(patients)) if starts is None else np.nan_to_num(starts, nan=np.inf)
    return list(zip(patients, begun.tolist()))


def _about_running_status(patients: Sequence[str], outcomes: Sequence[tuple[float, ...] | None]) -> list[str]:
    """Warn if times to an event read as a log of visits, in which an event stays once it has happened.

    Follow-ups of their own show the opposite order somewhere: an early event, and a longer time without one.
    """
    logs = defaultdict(set)
    for patient, outcome in zip(patients, outcomes):
        if outcome and len(outcome) == 2:
            logs[patient].add(outcome)
    by_time = {patient: [bool(event) for _, event in sorted(log)] for patient, log in logs.items() if len(log) > 1}
    if not by_time or any(events != sorted(events) for events in by_time.values()):
        return []
    text = (
        f"{counted(len(by_time), 'patient')} had several times to an event, and each counts as a follow-up that starts "
        "at its ECG. If they are the visits of one follow-up, patients and events count twice, and the result is "
        "wrong: keep the time of the first event, or else of the last visit, and empty the other cells."
    )
    return [Sentence(text, rank="grave")]


def _has_conditions(whole: Measurements) -> bool:
    return "condition" in whole.table and any(_texts(whole, "condition"))


def _texts(data: Measurements, column: str) -> list[str]:
    texts = list(map(cell_text, data.table[column].tolist())) if column else [""] * len(data.table)
    missing = set(filter(is_missing, set(texts)))
    return ["" if text in missing else text for text in texts]


def _condition_column(
    whole: Measurements, follow_ups: Sequence[FollowUpKey], outcome: Outcome, condition: str | None
) -> tuple[str, list[str]]:
    """The column of the conditions, and any columns of dates or numbers that may tell visits apart too.

    Without a column `condition`, the candidates are those that divide the recordings of a follow-up, as visits do.
    """
    if _has_conditions(whole):
        return "condition", []
    of_the_outcome = {column.name for column in outcome.columns}
    if "label" in of_the_outcome:  # the label keeps its own heading too
        of_the_outcome.add(find_column(whole.headings.get("label", "label"), whole.subgroups) or "")
    repeated = sum(count > 1 for count in Counter(follow_ups).values())
    named, unnamed = [], []
    for name in (name for name in whole.subgroups if repeated and name not in of_the_outcome):
        with suppress(InputError):  # a column that is not used need not be readable
            column = whole.column(name)
            values = [None if is_absent else value for value, is_absent in zip(column.values, column.missing)]
            divided = len(_with_several(follow_ups, values))
            is_like_visits = divided >= _MOSTLY * repeated and len(set(values)) <= _MOST_VISITS
            if condition in (None, EVERY_CONDITION):
                is_candidate = is_like_visits and column.kind == "category"
            else:
                is_candidate = bool(divided and _among(condition, _texts(whole, name)))
            if is_candidate:
                named.append(name)
            elif is_like_visits or (divided and column.kind == "date"):
                unnamed.append(name)
    if len(named) > 1 and condition != EVERY_CONDITION and not whole.has_first_rules:
        raise SeveralConditions(
            f"The columns {listed([f'`{name}`' for name in named])} each tell a patient's recordings apart. Name the "
            "one with the visits in dataset.columns.condition, and the visit that counts in study.condition; or use "
            f"all recordings with study.condition={EVERY_CONDITION}."
        )
    return next(iter(named), ""), unnamed


def _among(condition: str, conditions: Iterable[str]) -> str | None:
    present = set(conditions) - {""}
    name = label_among(cell_text(condition), present).casefold()
    return min((text for text in present if text.casefold() == name), default=None)


def _chosen(condition: str | None, column: str, conditions: Sequence[str]) -> str | None:
    if condition is None or not conditions:
        return None
    found = _among(condition, conditions)
    if found is None and condition != EVERY_CONDITION:
        raise InputError(f"study.condition is '{condition}', but `{column}` has: {', '.join(conditions[:20])}.")
    return found


def _about_visits(whole: Measurements, column: str, conditions: Sequence[str], count: int, *, is_asked: bool) -> str:
    """Stop where one outcome follows ECGs of several visits. If the user asked for them all, give a warning."""
    values = f"several values of `{whole.headings.get(column, column)}` ({', '.join(conditions[:10])})"
    typed = (name if re.fullmatch(r"[\w.-]*", name, re.ASCII) else f"\"'{name}'\"" for name in conditions[:_NAMED])
    fix = f"Name the one that counts, with {' or '.join(f'study.condition={name}' for name in typed)}"
    if is_asked or whole.has_first_rules:
        return (
            f"The cohort has recordings with {values}, and all of them count. If one was made after a treatment or an "
            f"event, the result is too good. {fix}."
        )
    raise SeveralConditions(
        f"{counted(count, 'patient')} {'has' if count == 1 else 'have'} recordings with {values} for one outcome. An "
        f"ECG from after a treatment must not be used to predict its result. {fix}, or use them all with "
        f"study.condition={EVERY_CONDITION}."
    )


def _about_unnamed_visits(columns: Sequence[str]) -> list[str]:
    if not columns:
        return []
    names = first_few([f"`{name}`" for name in columns], _NAMED)
    return [
        f"The recordings of patients with one outcome differ in {names}, "
        "and all of them count. If one was made after a treatment or an event, the result is too good. Name the "
        "column of the visits in dataset.columns.condition, and the baseline in study.condition."
    ]


def _with_several(groups: Iterable[Hashable], values: Iterable[Hashable]) -> set:
    """The groups that have more than one value. None is no value."""
    first: dict[Hashable, Hashable] = {}
    return {
        group for group, value in zip(groups, values) if value is not None and first.setdefault(group, value) != value
    }


def _changing(follow_ups: Sequence[FollowUpKey], visits: Sequence[str], outcomes: Sequence[Hashable]) -> set:
    """The follow-ups whose visits have other outcomes than each other."""
    by_visit = defaultdict(set)
    for follow_up, visit, outcome in zip(follow_ups, visits, outcomes):
        if outcome is not None:
            by_visit[follow_up, visit].add(outcome)
    return _with_several((follow_up for follow_up, _ in by_visit), map(frozenset, by_visit.values()))


def _whom(follow_ups: Iterable[FollowUpKey]) -> str:
    patients = sorted({patient for patient, _ in follow_ups})
    return f"{counted(len(patients), 'patient')} ({first_few(patients, _NAMED)})"
