"""Each recording's time and event, from the columns of a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

import afx
from afx_plugins.studies._clinical.levels import level, outcome_column
from afx_plugins.studies.survival import timeline
from afx_plugins.studies.survival.clock import DAYS_IN

EVENT, COMPETING = 1, 2
_ANSWERS = {"no", "yes", "0", "1"}
# The names of columns in which yes may stand for no event.
_INVERTED = re.compile(
    r"cens(?!us)|cnsr|zensiert|zensur|free|frei|alive|surviv(ed|or)|(^|[\W_])(no|without|kein\w*)_\w"
)
_SERIAL_DATE = re.compile(r"[2-5]\d{4}(\.\d+)?")


@dataclass(frozen=True)
class FollowUp:
    """The columns, by the names of the study's parameters."""

    times: tuple[str, ...]
    event: str
    start: str | None
    positive: tuple[str, ...]
    competing: tuple[str, ...]
    blanking: float
    unit: str | None = None
    """The unit that dates are turned into; None for days."""
    training: afx.Measurements | None = None
    """The cohort that a model learnt from. Another one need not have each of its values."""

    def columns(self, data: afx.Measurements) -> list[afx.Column]:
        names = dict.fromkeys(filter(None, [*self.times, self.event, self.start, *self._competing(data)[1]]))
        return list(map(data.column, names))

    def __call__(self, data: afx.Measurements) -> afx.Outcome:
        """The time to the first event or to the last contact, and EVENT, COMPETING or 0."""
        time_columns, happened = list(map(data.column, self.times)), self._event(data)
        start = data.column(self.start) if self.start else None
        competing_values, competing_names = self._competing(data)
        competing = list(map(data.column, competing_names))
        for column in time_columns:
            _check_kinds(column, time_columns[0], start, [happened, *competing])
        if start and not data.has_first_rules:
            competing = [timeline.in_own_follow_up(column, start, data) for column in competing]

        stated = _first_filled(time_columns)
        ends, events = stated, np.zeros(len(stated))
        for column in (happened, *competing):
            cause = EVENT if column is happened else COMPETING
            if column.kind == "date":
                is_first = ~column.missing & ((events == 0) | (column.values < ends))
                ends, events = np.where(is_first, column.values, ends), np.where(is_first, cause, events)
                events[column.undated()] = np.nan
            else:
                marks = self._events(column, competing_values) if cause == EVENT else COMPETING * _answers(column)
                events = np.where(events == 0, marks, events)
        times = ends - (start.values if start else 0)
        if time_columns[0].kind == "date":
            times = times / DAYS_IN[self.unit or "days"]

        warnings = self._other_values(happened, competing_values)
        blanked = (times <= self.blanking) & bool(self.blanking)
        if data.is_whole:  # a fold has nothing that its cohort has not
            if happened.kind == "date":
                event_times = happened.values
            else:
                event_times = np.where(self._events(happened, competing_values) == EVENT, stated, np.nan)
            course = timeline.Timeline(data, start, time_columns, happened, event_times, competing)
            warnings += [*course.checked(times, events), *_blanked(data, blanked, events)]
        lacking = [c.name for c in (*time_columns, start) if c and c.missing[np.isnan(times)].any()]
        lacking += [c.name for c in (happened, *competing) if c.missing[np.isnan(events)].any()]
        return afx.Outcome(
            np.column_stack([times, events]),
            self.columns(data),
            ("no event", "event", "competing event")[: 3 if self.competing else 2],
            f"Its follow-up is missing, in {' or '.join(f'`{name}`' for name in dict.fromkeys(lacking))}.",
            {"Its follow-up ends within the blanking period.": blanked},
            warnings,
            starts=start.values if start else None,
            parts={c.name: 0 for c in (*time_columns, start) if c} | {c.name: 1 for c in (happened, *competing)},
        )

    def _event(self, data: afx.Measurements) -> afx.Column:
        return outcome_column(data, self.event, [*self.competing, *self.positive])

    def _competing(self, data: afx.Measurements) -> tuple[list[str], list[str]]:
        """Those that are values of the event's column, and those that are columns."""
        if self._event(data).kind == "date":
            return [], [data.column(text).name for text in self.competing]
        values, names = [], []
        for text in self.competing:
            if self.training and _present(self._event(self.training.whole_cohort), [text]):
                values += _present(self._event(data), [text])
                continue
            try:
                values.append(level(self._event(data), text))
            except afx.InputError as no_value:
                try:
                    names.append(data.column(text).name)
                except afx.InputError as no_column:
                    raise afx.InputError(f"study.competing names a value or a column. {no_value} {no_column}") from None
        return values, names

    def _events(self, column: afx.Column, competing: list[str]) -> np.ndarray:
        column = column.as_categories()
        if self.positive:
            marks = _present(column, self.positive) or [level(column, self.positive[0])]
        elif _INVERTED.search(column.name.casefold()):
            raise afx.InputError(
                f"By its name, the column `{column.name}` may mark the patients who had no event. Name the value that "
                f"marks an event with study.positive=VALUE. It has: {', '.join(column.levels[:20])}."
            )
        elif all(_SERIAL_DATE.fullmatch(level) for level in column.levels) and column.levels:
            raise afx.InputError(
                f"The column `{column.name}` has numbers such as {column.levels[0]}, as a spreadsheet counts dates. "
                "Format it as dates, and save it again."
            )
        elif set(column.levels) - set(competing) <= _ANSWERS:
            marks = ["yes", "1"]
        else:
            raise afx.InputError(
                f"study.event must name a column of yes and no, of 1 and 0, or of dates, and `{column.name}` has: "
                f"{', '.join(column.levels[:20])}. Name the value that marks an event with study.positive=VALUE, or "
                'several with "study.positive=[A,B]".'
            )
        if set(marks) & set(competing):
            raise afx.InputError("study.competing names the event itself. Name the event with study.positive=VALUE.")
        codes = dict.fromkeys(marks, EVENT) | dict.fromkeys(competing, COMPETING)
        return np.where(column.missing, np.nan, [codes.get(value, 0) for value in column.values])

    def _other_values(self, column: afx.Column, competing: list[str]) -> list[str]:
        if column.kind == "date" or not self.positive:
            return []
        named = {*competing, *_present(column, self.positive)}
        others = [value for value in column.as_categories().levels if value not in named]
        warning = (
            f"In `{column.name}`, all of {', '.join(others[:10])} count as no event. If one is an event too, add it to "
            "study.positive. If one prevents the event, as death does, name that in study.competing."
        )
        absent = [name for name in self.positive if not _present(column, [name])]
        lacking = f"study.positive names {', '.join(absent)}, which `{column.name}` does not have. Check the spelling."
        return ([warning] if others[1:] else []) + ([lacking] if absent else [])


def _present(column: afx.Column, names: Sequence[str]) -> list[str]:
    """The column's categories among those that are named."""
    levels = []
    for name in names if column.kind != "date" else ():
        with suppress(afx.InputError):
            levels.append(level(column, name))
    return levels


def _first_filled(columns: list[afx.Column]) -> np.ndarray:
    values = columns[0].values
    for column in columns[1:]:
        values = np.where(np.isnan(values), column.values, values)
    return values


def _check_kinds(last: afx.Column, first_time: afx.Column, start: afx.Column | None, causes: list[afx.Column]) -> None:
    dated = [column for column in causes if column.kind == "date"]
    if last.kind == "category":
        has = f"has '{last.levels[0]}'" if last.levels else "is empty"
        raise afx.InputError(f"study.time must name numbers or dates, and `{last.name}` {has}.")
    if last.kind != first_time.kind:
        raise afx.InputError(f"`{first_time.name}` and `{last.name}` must both hold dates, or both hold numbers.")
    if start is None and (dated or last.kind == "date"):
        raise afx.InputError("The follow-up is given in dates. Name the date on which it began, with study.start=NAME.")
    if start and start.kind != (dated[0] if dated else last).kind:
        raise afx.InputError(f"`{start.name}` and `{last.name}` must both hold dates, or both hold numbers.")
    for column in dated:
        if last.kind != "date":
            raise afx.InputError(f"`{column.name}` holds dates, so study.time must name the date of the last contact.")
        if column.name != last.name and re.search("cens|cnsr|zensi", column.name.casefold()):
            raise afx.InputError(
                f"`{column.name}` seems to date the last contact. Name it in study.time, or rename it."
            )


def _answers(column: afx.Column) -> np.ndarray:
    column = column.as_categories()
    if not set(column.levels) <= _ANSWERS or _INVERTED.search(column.name.casefold()):
        raise afx.InputError(
            f"The column `{column.name}` of study.competing must have a date, yes or 1 where that event happened, and "
            f"a name that says so. It has: {', '.join(column.levels[:20])}."
        )
    return np.where(column.missing, np.nan, [value in ("yes", "1") for value in column.values])


def _blanked(data: afx.Measurements, early: np.ndarray, events: np.ndarray) -> list[str]:
    if not early.any():
        return []
    patients, with_event = (data.table["patient"][rows].nunique() for rows in (early, early & (events == EVENT)))
    return [
        f"{patients} patients are left out because their follow-up ends within the blanking period, {with_event} of "
        "them with an event. If they were followed further, give their first event after that period instead."
    ]
