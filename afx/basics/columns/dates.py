"""Dates in any usual order, and the ways in which spreadsheets spoil them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from afx.basics.columns.categories import meaning_of
from afx.basics.columns.cells import Reading, Unreadable

_DAY_ZERO = date(1899, 12, 30)  # a spreadsheet's, so that its serial numbers count the same days
_PLAIN = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%d %b %y", "%d%b%Y", "%d%b%y", "%b %d, %Y", "%B %d, %Y"),
)
# A column is read in the one order that fits all its cells.
_ORDERS = {
    "day first": ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d-%m-%y", "%d%m%Y"),
    "month first": ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%m-%d-%y", "%m%d%Y"),
    "year first": ("%Y%m%d",),
}
_LIKE_A_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|[A-Za-z]{3}.*\d\d")  # spares numbers the slow parsing
_DIGITS = re.compile(r"(\d{7,8})(?:\d{6}|[.,]0)?")  # a spreadsheet drops a leading zero, and pandas adds .0
_NO_DATE = re.compile(r"[0:./ -]+(\.0)?|[9./-]{8,10}(\.0)?|never|none|nie|keine?s?|jamais|nunca|censored|no (\w+)")
_ISO = "Write dates as 2024-03-31"
_YEAR = 365.25


class _Parsed(NamedTuple):
    day: date
    pattern: str


def read_dates(texts: Sequence[str]) -> Reading | None:
    """None if the texts are no dates. A date that stands for 'never' is infinite."""
    never = [text for text in texts if _NO_DATE.fullmatch(text.casefold()) or meaning_of(text) == "no"]
    stated = [text for text in texts if text not in never and meaning_of(text) != "yes"]
    readings = {order: {text: _parse(text, order) for text in stated} for order in _ORDERS}
    if 2 * sum(any(each[text] for each in readings.values()) for text in stated) <= len(stated):
        _refuse_six_digits(stated)
        return None
    far = [text for text in stated if any((p := each[text]) and _is_impossible(p) for each in readings.values())]
    order, parsed = _one_order({o: {t: p for t, p in each.items() if t not in far} for o, each in readings.items()})
    _refuse_swapped(parsed)
    days, remarks = _with_centuries(parsed), [order] if order else []
    if any("%y" in each.pattern for each in parsed.values()):
        remarks.append("two-digit years")
    far += _far_from_the_rest(days)
    if far:
        remarks.append(f"{' and '.join(far[:3])} taken as no date")
    days = {text: day for text, day in days.items() if text not in far}
    meanings = {text: float((day - _DAY_ZERO).days) for text, day in days.items()}
    meanings |= dict.fromkeys([*never, *far], np.inf)
    return Reading("date", meanings, remark="; ".join(remarks), doubts=_lost_century(days))


def as_text(days: float) -> str:
    return (_DAY_ZERO + timedelta(days=round(days))).isoformat()


@lru_cache(maxsize=16)
def _patterns(order: str, has_only_digits: bool) -> list[str]:
    return [each for each in (*_PLAIN, *_ORDERS[order]) if bool(re.fullmatch(r"(%[Ymd])+", each)) == has_only_digits]


def _parse(text: str, order: str) -> _Parsed | None:
    text = re.sub(r"(?i)[ t]\d\d?:\d\d.*", "", text)
    if digits := _DIGITS.fullmatch(text):
        text = digits[1].zfill(8)
    elif not _LIKE_A_DATE.search(text):
        return None
    for pattern in _patterns(order, bool(digits)):
        with suppress(ValueError):
            day = datetime.strptime(text, pattern).date()
            # Most numbers of eight digits are some date in some order.
            if not digits or 1899 <= day.year < 2100 or ((day.month, day.day) == (12, 31) and day.year % 100 == 99):
                return _Parsed(day, pattern)
    return None


def _is_impossible(parsed: _Parsed) -> bool:
    """The ends of the calendars of databases and spreadsheets."""
    return not date(1900, 1, 1) < parsed.day < date(2300, 1, 1)


def _one_order(readings: Mapping[str, Mapping[str, _Parsed | None]]) -> tuple[str, dict[str, _Parsed]]:
    """The order, if the cells needed one, and each cell by it."""
    read = {order: {text: p for text, p in each.items() if p} for order, each in readings.items()}
    whole = [order for order in read if len(read[order]) == len(readings[order])]
    if not whole:
        best = max(read, key=lambda order: len(read[order]))
        text = next(text for text in readings[best] if text not in read[best])
        raise Unreadable(
            text,
            f"{_ISO}, or `unknown` if one is not known. Another kind of event, such as a death, needs a "
            "column of its own.",
        )
    first = read[whole[0]]
    for text in (text for text in first if any(read[order][text].day != first[text].day for order in whole)):
        raise Unreadable(text, f"No date in it shows whether the day or the month comes first. {_ISO}.")
    return "" if whole[1:] else whole[0], first


def _refuse_swapped(parsed: Mapping[str, _Parsed]) -> None:
    """A spreadsheet that expects the other order converts the days up to the 12th wrongly, and leaves the rest."""
    for pattern in dict.fromkeys(each.pattern for each in parsed.values()):
        own = [text for text, each in parsed.items() if each.pattern == pattern]
        others = [text for text, each in parsed.items() if each.pattern != pattern]
        is_parted = all(parsed[t].day.day <= 12 for t in own) and all(parsed[t].day.day > 12 for t in others)
        if others and is_parted and 0.4 ** len(own) * 0.6 ** len(others) < 0.01:  # the chance of that by itself
            raise Unreadable(
                own[0],
                f"Only the days up to the 12th are written so, and the others as '{others[0]}'. A spreadsheet has "
                f"most likely swapped their day and month. Import the column again as text. {_ISO}.",
            )
    short = [text for text, each in parsed.items() if re.fullmatch(r"%d.%m.%y", each.pattern)]
    days, years = {parsed[text].day.day for text in short}, {parsed[text].day.year % 100 for text in short}
    if len(years) >= 2 * max(len(days), 5) and min(years) >= 1 and max(years) <= 31:
        raise Unreadable(short[0], f"Its last part varies as a day does, so the year may come first. {_ISO}.")


def _refuse_six_digits(texts: Sequence[str]) -> None:
    """They would pass for numbers, whose differences are no days."""
    digits = [text.removesuffix(".0") for text in texts]
    if len(digits) < 8 or not all(re.fullmatch(r"\d{5,6}", text) for text in digits) or max(map(len, digits)) < 6:
        return
    day, month = r"(0[1-9]|[12]\d|3[01])", r"(0[1-9]|1[0-2])"
    for order in (rf"\d\d{month}{day}", rf"{day}{month}\d\d", rf"{month}{day}\d\d", rf"(19|20)\d\d{month}"):
        if all(re.fullmatch(order, text.zfill(6)) for text in digits):
            raise Unreadable(texts[0], f"That looks like a date in six digits, whose order is not known. {_ISO}.")


def _with_centuries(parsed: Mapping[str, _Parsed]) -> dict[str, date]:
    """Two-digit years go where the column's dates lie closest together, and not far into the future."""
    days = {text: each.day for text, each in parsed.items()}
    if not (short := [text for text, each in parsed.items() if "%y" in each.pattern]):
        return days
    years = np.unique([day.year % 100 for day in days.values()])
    last = int(years[np.diff(years, append=years[0] + 100).argmax()])
    last += 2000 if 2000 + last <= date.today().year + 2 else 1900
    for text in short:
        year = last - (last - days[text].year) % 100
        days[text] = date(year, days[text].month, 1) + timedelta(days[text].day - 1)
    return days


def _far_from_the_rest(days: Mapping[str, date]) -> list[str]:
    """Such as 2099-12-31: the turn of a year, and decades after every other date."""
    turns = [text for text, day in days.items() if (day.month, day.day) in ((1, 1), (12, 31)) and day.year >= 2030]
    latest = max((day for text, day in days.items() if text not in turns), default=date.max)
    return [text for text in turns if (days[text] - latest).days > 20 * _YEAR]


def _lost_century(days: Mapping[str, date]) -> tuple[str, ...]:
    """Another program may have taken 45 for 2045 before afx saw it."""
    texts = sorted(days, key=lambda text: days[text])
    for earlier, later in pairwise(texts):
        if (days[later] - days[earlier]).days > 40 * _YEAR:
            cause = f"{(days[later] - days[earlier]).days / _YEAR:.0f} years after the date before it, '{earlier}'"
            if days[later] > date.today():
                raise Unreadable(later, f"That is {cause}. Correct its century, or write `no` if it stands for never.")
            return (f"has '{later}', which is {cause}. Check their centuries, and that neither stands for no date.",)
    return ()
