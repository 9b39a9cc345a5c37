"""Times of day as people and programs write them, turned into seconds that run evenly."""

from __future__ import annotations

import re
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import Series

HOUR_S, DAY_S = 3600, 86400
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Za-z]{3}[- ]\d{2,4}")
MERIDIEM = re.compile(r"[AaPp]\.?[Mm]\.?")
CLOCK = re.compile(
    rf"\[?(?:(?P<date>{DATE.pattern})(?:T|,? +)|(?P<days>\d\d?) days?,? )?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d(?:[.,]\d+|:\d{3})?)"
    rf"(?: ?(?P<meridiem>{MERIDIEM.pattern}))?(?:Z| ?[A-Z]{{2,4}}T| ?UTC)?"
    r"(?P<offset> ?[-+][01]\d:?(?:00|30|45)|[-+][01]\d)?(?: [A-Z]{3,5})?"
    rf"(?: (?P<late_date>{DATE.pattern})| \+?\d+(?=\]))?\]?"
)


def time_of_day_s(text: str) -> float | None:
    """None for midnight sharp too, which is what recorders without a clock and anonymisers write."""
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]?\d):([0-5]?\d(?:\.\d+)?)", text.strip())
    return (HOUR_S * int(found[1]) + 60 * int(found[2]) + float(found[3]) or None) if found else None


def clock_seconds(times: Series, beside: list[Series]) -> tuple[np.ndarray, float | None]:
    """Each row's time in seconds, and the time of day of the first.

    `beside` are the table's other columns of text, which may hold the date, or AM and PM.
    """
    parts = times.str.extract(f"^{CLOCK.pattern}$")
    if len(wrong := np.flatnonzero(parts["seconds"].isna() & times.str.contains(r"\d"))):
        raise afx.InputError(f"Sample {wrong[0] + 1} has a time that is not written like the others. Correct it.")
    seconds = parts["seconds"].str.replace("[,:]", ".", regex=True).astype(float).to_numpy()
    hours, minutes, days = (parts[name].astype(float).to_numpy() for name in ("hours", "minutes", "days"))
    if (meridiem := _stated([parts["meridiem"], *beside], MERIDIEM)) is not None:
        hours = hours % 12 + 12 * meridiem.str.lower().str.startswith("p").to_numpy(bool)
    clock = HOUR_S * np.nan_to_num(hours) + 60 * minutes + seconds
    known = np.flatnonzero(np.isfinite(clock))
    # A column of elapsed time starts at zero or one sample later, and is no clock.
    start_s = float(clock[known[0]]) if np.isfinite(hours).any() and 1 <= clock[known[0]] < DAY_S else None
    if (dates := _stated([parts["date"], parts["late_date"], *beside], DATE)) is not None:
        days = _day_numbers(dates.ffill().bfill())
    clock += DAY_S * np.nan_to_num(days)
    if parts["offset"].notna().any():
        clock -= parts["offset"].map(_offset_s, na_action="ignore").astype(float).fillna(0).to_numpy()
        turns = [] if dates is not None else [DAY_S]
    else:
        # A clock that shows no date or no hours starts again, and one without an offset goes to summer time and back.
        turns = [HOUR_S] if np.isnan(hours).all() else [DAY_S, DAY_S // 2, HOUR_S, -HOUR_S]
    clock[known] = _without_turns(clock[known], turns)
    return clock, start_s


def _stated(columns: list[Series], pattern: re.Pattern[str]) -> Series | None:
    """The first column whose cells are of this kind. A spreadsheet gives its dates a time of midnight."""
    for cells in columns:
        if len(filled := cells.dropna()) and pattern.fullmatch(str(filled.iloc[0]).strip().removesuffix(" 00:00:00")):
            return cells.str.strip().str.removesuffix(" 00:00:00")
    return None


def _day_numbers(dates: Series) -> np.ndarray:
    """From the first day. Where the order of day and month is in doubt, the shortest step forward is taken."""
    texts = list(dates.unique())
    numbers = [0]
    for earlier, later in pairwise(map(_readings, texts)):
        steps = [(later[order] - earlier[order]).days for order in earlier.keys() & later.keys()]
        numbers.append(numbers[-1] + min((step for step in steps if step >= 0), default=-1))
    return dates.map(dict(zip(texts, numbers))).to_numpy(float)


def _readings(text: str) -> dict[str, date]:
    words = re.split(r"[-/. ]", text.lower())
    numbers = [_MONTHS.index(word) + 1 if word in _MONTHS else int(word) if word.isdigit() else 0 for word in words]
    found = {}
    for order in ("ymd", "dmy", "mdy"):
        year, month, day = (dict(zip(order, numbers)).get(part, 0) for part in "ymd")
        try:
            found[order] = date(year + 2000 * (year < 100), month, day)
        except ValueError:
            continue
    return found


def _offset_s(text: str) -> int:
    digits = re.sub(r"\D", "", text)
    return (-1 if "-" in text else 1) * (HOUR_S * int(digits[:2]) + 60 * int(digits[2:] or 0))


def _without_turns(clock: np.ndarray, turns: list[int]) -> np.ndarray:
    """Undo each step by which the clock was set back, or forward, from one sample to the next at a full hour."""
    steps, at_the_hour = np.diff(clock), clock[1:] % (HOUR_S / 4) < 1  # some zones are off by quarters of an hour
    undone = np.zeros(len(steps))
    for turn in turns:
        undone += turn * ((np.abs(steps + turn) <= 1) & at_the_hour)
    return clock + np.r_[0, np.cumsum(undone)]
