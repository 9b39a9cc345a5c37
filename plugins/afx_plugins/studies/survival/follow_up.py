"""Each recording's time and event, from the columns of a spreadsheet."""

from __future__ import annotations

import numpy as np

import afx


def follow_up(data: afx.Measurements, time: str, event: str, start: str | None, positive: str | None) -> np.ndarray:
    """Recordings x 2: the time to the event or to the last contact, and 1 for an event. NaN where not known."""
    last, happened, first = data.column(time), data.column(event), data.column(start) if start else None
    if last.kind == "category":
        raise afx.InputError(f"study.time must name numbers or dates, and `{last.name}` has '{last.levels[0]}'.")
    if first is None and "date" in (last.kind, happened.kind):
        raise afx.InputError("The follow-up is given in dates. Name the date on which it began, with study.start=NAME.")
    if first and first.kind != (happened if happened.kind == "date" else last).kind:
        raise afx.InputError(f"`{first.name}` and `{last.name}` must both hold dates, or both hold numbers.")
    if happened.kind == "date" and last.kind != "date":
        raise afx.InputError(f"`{happened.name}` holds dates, so study.time must name the date of the last contact.")

    if happened.kind == "date":
        ends, events = np.where(happened.missing, last.values, happened.values), 1.0 * ~happened.missing
    else:
        ends, events = last.values, _events(happened, positive)
    times = ends - (first.values if first else 0)
    for record in data.table["record"][times < 0]:
        raise afx.InputError(f"The follow-up of {record} ends before it begins. Correct its row, or empty its cells.")
    return np.column_stack([times, events])


def _events(column: afx.Column, positive: str | None) -> np.ndarray:
    column = column.as_categories()
    if positive:
        marks = [column.level(positive)]
    elif set(column.levels) <= {"no", "yes", "0", "1"}:
        marks = ["yes", "1"]
    else:
        raise afx.InputError(
            f"study.event must name a column of yes and no, of 1 and 0, or of dates, and `{column.name}` has: "
            f"{', '.join(column.levels[:20])}. Name the value that marks an event with study.positive=VALUE."
        )
    return np.where(column.missing, np.nan, [value in marks for value in column.values])
