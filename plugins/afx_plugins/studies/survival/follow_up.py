"""Each recording's time and event, from the columns of a spreadsheet."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

import afx
from afx_plugins.studies._clinical.levels import level, outcome_column

EVENT, COMPETING = 1, 2
_ANSWERS = {"no", "yes", "0", "1"}
# The names of columns in which yes may stand for no event.
_INVERTED = re.compile(
    r"cens(?!us)|cnsr|zensiert|zensur|free|frei|alive|surviv(ed|or)|(^|[\W_])(no|without|kein\w*)_\w"
)
_SERIAL_DATE = re.compile(r"[2-5]\d{4}(\.\d+)?")
_LATEST_DAYS = 5 * 365  # after the last contact; a later date is no event's


@dataclass(frozen=True)
class FollowUp:
    """The columns, by the names of the study's parameters."""

    time: str
    event: str
    start: str | None
    positive: str | None
    competing: tuple[str, ...]
    blanking: float

    def columns(self, data: afx.Measurements) -> list[afx.Column]:
        names = dict.fromkeys(filter(None, [self.time, self.event, self.start, *self._competing(data)[1]]))
        return list(map(data.column, names))

    def __call__(self, data: afx.Measurements) -> afx.Outcome:
        """The time to the first event or to the last contact, and EVENT, COMPETING or 0."""
        last, happened = data.column(self.time), self._event(data)
        first = data.column(self.start) if self.start else None
        values, names = self._competing(data)
        causes = [(happened, EVENT), *((data.column(name), COMPETING) for name in names)]
        _check_kinds(last, first, [column for column, _ in causes])

        ends, events, warnings = last.values, np.zeros(len(last.values)), []
        for column, cause in causes:
            if column.kind == "date":
                is_first = ~column.missing & ((events == 0) | (column.values < ends))
                ends, events = np.where(is_first, column.values, ends), np.where(is_first, cause, events)
                events[column.undated()] = np.nan
                warnings += _doubts(column, last, data)
            else:
                marks = self._events(column, values) if cause == EVENT else COMPETING * _answers(column)
                events = np.where(events == 0, marks, events)
        times = ends - (first.values if first else 0)
        for record in data.table["record"][times < 0]:
            raise afx.InputError(
                f"The follow-up of {record} ends before it begins. Correct its row, or empty its cells."
            )

        blanked = (times <= self.blanking) & bool(self.blanking)
        return afx.Outcome(
            np.column_stack([times, events]),
            self.columns(data),
            ("no event", "event", "competing event")[: 3 if self.competing else 2],
            "Its follow-up is missing.",
            {"Its follow-up ends within the blanking period.": blanked},
            [*warnings, *self._other_values(happened, values), *_blanked(data, blanked, events)],
        )

    def _event(self, data: afx.Measurements) -> afx.Column:
        return outcome_column(data, self.event, [*self.competing, *filter(None, [self.positive])])

    def _competing(self, data: afx.Measurements) -> tuple[list[str], list[str]]:
        """Those that are values of the event's column, and those that are columns."""
        values, names = [], []
        for text in self.competing:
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
            marks = [level(column, self.positive)]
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
                f"{', '.join(column.levels[:20])}. Name the value that marks an event with study.positive=VALUE."
            )
        if set(marks) & set(competing):
            raise afx.InputError("study.competing names the event itself. Name the event with study.positive=VALUE.")
        codes = dict.fromkeys(marks, EVENT) | dict.fromkeys(competing, COMPETING)
        return np.where(column.missing, np.nan, [codes.get(value, 0) for value in column.values])

    def _other_values(self, column: afx.Column, competing: list[str]) -> list[str]:
        if column.kind == "date" or not self.positive:
            return []
        others = [x for x in column.as_categories().levels if x not in (level(column, self.positive), *competing)]
        warning = (
            f"In `{column.name}`, all of {', '.join(others[:10])} count as no event. If one is the event in other "
            "words, spell them alike. If one prevents it, as death does, name that in study.competing."
        )
        return [warning] if others[1:] else []


def _check_kinds(last: afx.Column, first: afx.Column | None, causes: list[afx.Column]) -> None:
    dated = [column for column in causes if column.kind == "date"]
    if last.kind == "category":
        has = f"has '{last.levels[0]}'" if last.levels else "is empty"
        raise afx.InputError(f"study.time must name numbers or dates, and `{last.name}` {has}.")
    if first is None and (dated or last.kind == "date"):
        raise afx.InputError("The follow-up is given in dates. Name the date on which it began, with study.start=NAME.")
    if first and first.kind != (dated[0] if dated else last).kind:
        raise afx.InputError(f"`{first.name}` and `{last.name}` must both hold dates, or both hold numbers.")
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


def _doubts(dates: afx.Column, last: afx.Column, data: afx.Measurements) -> list[str]:
    records, found = data.table["record"].to_numpy(object), []
    if (undated := dates.undated()).any():
        found.append(
            f"The column `{dates.name}` has '{np.array(dates.cells)[undated][0]}' or the like for {undated.sum()} of "
            "the recordings. They are left out, since an event with no date is not the same as no event. Leaving out "
            "events lowers the estimated risk: give each its likeliest date."
        )
    if not (late := dates.values > last.values).any():
        return found
    what = (
        f"In {late.sum()} of the recordings, such as {records[late][0]}, the date in `{dates.name}` is after the last "
        f"contact in `{last.name}`."
    )
    repeats = np.unique(dates.values[late], return_counts=True)[1].max()
    if repeats > max(2, late.sum() / 2) or (dates.values - last.values)[late].max() > _LATEST_DAYS:
        raise afx.InputError(f"{what} If it stands for no event, write `no`. Otherwise correct one of the two dates.")
    return [*found, f"{what} The event counts at its date. Check both dates, and that all were followed as closely."]


def _blanked(data: afx.Measurements, early: np.ndarray, events: np.ndarray) -> list[str]:
    if not early.any():
        return []
    patients, with_event = (data.table["patient"][rows].nunique() for rows in (early, early & (events == EVENT)))
    return [
        f"{patients} patients are left out because their follow-up ends within the blanking period, {with_event} of "
        "them with an event. If they were followed further, give their first event after that period instead."
    ]
