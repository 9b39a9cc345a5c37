"""A cohort's own columns as numbers, dates and categories, in the spellings that spreadsheets give them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from afx.errors import InputError

Kind = Literal["number", "date", "category"]
NO_YES = ("no", "yes")
_MISSING = re.compile(
    r"|n[./]?a\.?|nan|nat|null|#\w.*[!?]|#n/?[av]|[-–—?.]+|unknown|missing|not (known|done|available)|k\.a\.|n\.d\."
)
_SYNONYMS = {
    **dict.fromkeys(["n", "no", "false", "nein", "non", "nee", "falsch", "faux"], "no"),
    **dict.fromkeys(["y", "yes", "true", "ja", "j", "oui", "si", "sí", "wahr", "vrai"], "yes"),
}
_SEXES = {
    "f": "female",
    "w": "female",
    "woman": "female",
    "female": "female",
    "m": "male",
    "man": "male",
    "male": "male",
}
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)(%|[a-zμ][a-zμ/]*2?\.?)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,200 is 1.2 or 1200
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%d%b%Y", "%b %d, %Y", "%B %d, %Y"),
)
_DAY_FIRST, _MONTH_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y"), ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_LIKE_A_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|[A-Za-z]{3}.*\d\d")  # spares numbers the slow parsing
_DAY_ZERO = date(1899, 12, 30)  # a spreadsheet's, so that its serial numbers count the same days


def plain_name(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


@dataclass(frozen=True, eq=False)
class Column:
    """One of a cohort's own columns, as `Measurements.column` gives it.

    Attributes:
        name: The column's name.
        kind: "number", "date" or "category".
        values: One for each recording. A date is a number of days.
        levels: The categories, with the reference first.

    Example:
        >>> data.column("event").levels, data.column("follow_up").kind
        (('no', 'yes'), 'number')
    """

    name: str
    kind: Kind
    values: np.ndarray
    """Floats with NaN where missing, a date as its number of days; for categories, text with None where missing."""
    levels: tuple[str, ...] = ()
    """The categories of the whole cohort, in order. The first is the reference."""

    @classmethod
    def of(cls, name: str, cells: Iterable[Any], whole: Iterable[Any], records: Iterable[str]) -> Column:
        """`whole` is the column in all `records` of the cohort."""
        try:
            kind, meanings = _meanings(tuple(dict.fromkeys(map(_text, whole))))
        except _Unreadable as error:
            where = next(record for record, cell in zip(records, whole) if _text(cell) == error.args[0])
            raise InputError(f"The column `{name}` has '{error.args[0]}' for {where}. {error.args[1]}") from None
        values = [meanings.get(_text(cell)) for cell in cells]
        if kind == "category":
            return cls(name, kind, np.array(values, object), tuple(sorted(set(meanings.values()))))
        return cls(name, kind, np.array(values, float))

    @property
    def missing(self) -> np.ndarray:
        return np.equal(self.values, np.array(None)) if self.kind == "category" else np.isnan(self.values)

    def terms(self, levels: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        """As the inputs of a model: a number, a date in years, or a 0 and 1 for each category but the reference.

        `levels` are those that the model was made with, and are empty for a number. Any other category is missing.
        """
        if not (levels := self.levels if levels is None else levels):
            if self.kind == "category" and self.levels:
                raise InputError(f"The column `{self.name}` must hold numbers, and has '{self.levels[0]}'.")
            return {self.name: self.values.astype(float) / (365.25 if self.kind == "date" else 1)}
        values = self.as_categories().values
        if set(levels) == set(NO_YES):
            values = np.array([{"0": "no", "1": "yes"}.get(value, value) for value in values], object)
        known = np.array([value in levels for value in values], bool)
        return {f"{self.name}={level}": np.where(known, values == level, np.nan) for level in levels[1:]}

    def as_categories(self) -> Column:
        if self.kind == "category":
            return self
        values = [None if np.isnan(value) else f"{value:g}" for value in self.values]
        levels = tuple(f"{value:g}" for value in np.unique(self.values[~self.missing]))
        return Column(self.name, "category", np.array(values, object), levels)

    def level(self, text: str) -> str:
        """The category that the user means by this."""
        key = _key(_text(text))
        for level in (levels := self.as_categories().levels):
            if level.casefold() in (key, _SYNONYMS.get(key), _SEXES.get(key)):
                return level
        raise InputError(f"The column `{self.name}` has no value '{text}'. It has: {', '.join(levels[:20])}.")


class _Unreadable(Exception):
    """A cell's text, and the advice."""


def _text(cell: Any) -> str:
    return "" if cell is None else " ".join(unicodedata.normalize("NFKC", str(cell)).replace("−", "-").split())


def _key(text: str) -> str:
    return text.casefold().rstrip(".")


@lru_cache(maxsize=256)  # every fold of every trial asks
def _meanings(texts: tuple[str, ...]) -> tuple[Kind, dict[str, Any]]:
    """The kind of a column, and the value of each of its texts that is not missing."""
    filled = [text for text in texts if not _MISSING.fullmatch(text.casefold())]
    if 2 * sum(bool(_day(text, _DAY_FIRST) or _day(text, _MONTH_FIRST)) for text in filled) > len(filled):
        return "date", _dates(filled)
    numbers = {text: _NUMBER.fullmatch(re.sub(r"(?<=\d)['’ ]", "", text.casefold())) for text in filled}
    matches = [match for match in numbers.values() if match]
    # Classes such as 2a and 2b are no numbers with units.
    if 2 * len(matches) > len(filled) and (len(filled) > 8 or len({match[2] for match in matches} - {None}) < 2):
        return "number", _numbers(numbers)
    keys = {text: _key(text) for text in filled}
    for synonyms in (_SYNONYMS | {"0": "no", "1": "yes"}, _SEXES):
        if all(key in synonyms for key in keys.values()):
            return "category", {text: synonyms[key] for text, key in keys.items()}
    first: dict[str, str] = {}
    return "category", {text: first.setdefault(key, text.rstrip(".")) for text, key in keys.items()}


def _numbers(matches: dict[str, re.Match[str] | None]) -> dict[str, float]:
    advice = "Write a number, or leave the cell empty if the value is not known."
    for text in (text for text, match in matches.items() if not match):
        raise _Unreadable(text, advice)
    digits = {text: match[1] for text, match in matches.items() if match}
    units = {match[2]: text for text, match in matches.items() if match and match[2]}
    if len({unit.rstrip("s.") for unit in units}) > 1:
        raise _Unreadable(list(units.values())[1], "Other cells have another unit. Write all in one unit.")
    decimal = {
        found[1]
        for x in digits.values()
        if not _AMBIGUOUS.fullmatch(x) and (found := re.search(r"([.,])\d+(e.*)?$", x))
    }
    values = {}
    for text, number in digits.items():
        if (mark := _AMBIGUOUS.fullmatch(number)) and mark[1] not in decimal:
            # Among whole numbers in the hundreds, 1.200 may be 1200 too.
            if not decimal and (mark[1] == "," or any(re.fullmatch(r"[1-9]\d\d", x) for x in digits.values())):
                raise _Unreadable(text, "That could be a decimal or a thousands mark. Save it without thousands marks.")
            number = number.replace(mark[1], "") if decimal else number
        try:
            values[text] = float(re.sub(r",(?=\d{3}[.,])|\.(?=\d{3}[.,])", "", number).replace(",", "."))
        except ValueError:
            raise _Unreadable(text, advice) from None
    return values


def _dates(texts: list[str]) -> dict[str, int | None]:
    readings = [{text: _day(text, order) for text in texts} for order in (_DAY_FIRST, _MONTH_FIRST)]
    whole = [reading for reading in readings if all(reading.values())]
    if not whole:
        best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        raise _Unreadable(
            next(text for text in texts if not best[text]), "Write dates as 2024-03-31, or leave the cell empty."
        )
    for text in (text for text in texts if whole[0][text] != whole[-1][text]):
        raise _Unreadable(
            text, "No date in it shows whether the day or the month comes first. Write dates as 2024-03-31."
        )
    return whole[0]


def _day(text: str, with_slashes: Sequence[str]) -> int | None:
    text = re.sub(r"(?i)[ t]\d\d?:\d\d.*", "", text)
    for pattern in (*_DATE_FORMATS, *with_slashes) if _LIKE_A_DATE.search(text) else ():
        with suppress(ValueError):
            return (datetime.strptime(text, pattern).date() - _DAY_ZERO).days
    return None
