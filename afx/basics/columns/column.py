"""One column, read as its whole cohort spells it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from afx.basics.columns import dates, numbers
from afx.basics.columns.categories import NO_YES, key_of, meaning_of, read_categories, read_codes
from afx.basics.columns.cells import BLANK, NOT_AVAILABLE, Kind, Reading, Unreadable, cell_text, is_blank, is_missing
from afx.basics.errors import InputError, counted
from afx.basics.words import first_few

_SHOWN = 20


@dataclass(frozen=True, eq=False)
class Column:
    """One of a cohort's own columns, as `Measurements.column` gives it.

    Attributes:
        name, title: The column's name, and its heading as the user typed it.
        kind: "number", "date" or "category".
        values: One for each recording. A date is a number of days.
        levels: The categories, with the reference first.
        cells: Each recording's text.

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
    title: str = ""
    """With the unit, if the cells give one."""
    cells: Sequence[str] = field(default=(), repr=False)
    _reading: Reading | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "title", self.title or self.name)

    @classmethod
    def of(
        cls,
        name: str,
        cells: Iterable[Any],
        whole: Iterable[Any],
        records: Iterable[str],
        title: str = "",
        *,
        categories: bool = False,
    ) -> Column:
        """Read some cells as `whole` spells them, which is the column in all `records` of the cohort.

        With `categories`, the cells are codes even if they look like numbers.
        """
        try:
            reading = read_column(tuple(dict.fromkeys(map(cell_text, whole))), categories)
        except Unreadable as error:
            where = next(record for record, cell in zip(records, whole) if cell_text(cell) == error.args[0])
            raise InputError(f"The column `{name}` has '{error.args[0]}' for {where}. {error.args[1]}") from None
        texts = list(map(cell_text, cells))
        values, title = [reading.meanings.get(text) for text in texts], title or name
        if reading.unit and not title.casefold().rstrip(")]").endswith(reading.unit.casefold()):
            title += f" ({reading.unit})"
        if reading.kind == "category":
            levels = _in_order(set(reading.meanings.values()))
            return cls(name, reading.kind, np.array(values, object), levels, title, texts, reading)
        array = np.array(values, float)
        return cls(name, reading.kind, np.where(np.isinf(array), np.nan, array), (), title, texts, reading)

    @property
    def missing(self) -> np.ndarray:
        return np.equal(self.values, np.array(None)) if self.kind == "category" else np.isnan(self.values)

    def undated(self) -> np.ndarray:
        """In a column of an event's dates, where a cell such as `unknown` or `yes` leaves the event open.

        An empty cell, a dash, `no` and a date such as 9999-12-31 say that there was none.
        """
        meanings, texts = (self._reading.meanings, self._reading.texts) if self._reading else ({}, ())
        if any(BLANK.fullmatch(text) or meanings.get(text) == np.inf for text in texts):
            for text in (text for text in texts if NOT_AVAILABLE.fullmatch(text.casefold())):
                raise InputError(
                    f"The column `{self.name}` has '{text}' beside other cells with no date. Write `no` where there "
                    "was no event, and `unknown` where that or its date is not known."
                )
        says_none = set(filter(is_blank, texts))
        return np.array([text not in meanings and text not in says_none for text in self.cells], bool)

    def terms(self, levels: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        """As the inputs of a model: a number, a date in years, or a 0 and 1 for each category but the reference.

        `levels` are those that the model was made with, and are empty for a number. Any other category is missing.
        """
        if not (levels := self.levels if levels is None else levels):
            if self.kind == "category" and self.levels:
                raise InputError(f"The column `{self.name}` must hold numbers, and has '{self.levels[0]}'.")
            return {self.name: self.values.astype(float) / (365.25 if self.kind == "date" else 1)}
        own = self.as_categories()
        values = own.values
        if not set(own.levels) >= set(levels):  # another cohort, or an earlier release, may spell them otherwise
            pairs = list(zip(own.cells or values, values))
            found = {pair: pair[1] and (_among(pair[0], levels) or _among(pair[1], levels)) for pair in set(pairs)}
            values = np.array([found[pair] for pair in pairs], object)
        known = np.array([value in levels for value in values], bool)
        return {f"{self.name}={level}": np.where(known, values == level, np.nan) for level in levels[1:]}

    def as_categories(self) -> Column:
        if self.kind == "category":
            return self
        word = dates.as_text if self.kind == "date" else "{:.10g}".format
        values = [None if np.isnan(value) else word(value) for value in self.values]
        whole = np.array(list(self._reading.meanings.values())) if self._reading else self.values
        levels = tuple(map(word, np.unique(whole[np.isfinite(whole)])))
        return Column(self.name, "category", np.array(values, object), levels, self.title)

    def level(self, text: str) -> str:
        """The category that the user means by this."""
        levels = self.as_categories().levels
        if (found := _among(cell_text(text), levels)) is None:
            raise InputError(f"The column `{self.name}` has no value '{text}'. It has: {', '.join(levels[:_SHOWN])}.")
        return found

    def take(self, rows: np.ndarray) -> Column:
        """The column in these rows."""
        cells = np.array(self.cells, object)[rows].tolist() if self.cells else ()
        return replace(self, values=self.values[rows], cells=cells)

    def summary(self) -> str:
        """The range, or the categories with their counts; and what it took to read the column."""
        known = self.values[~self.missing]
        if self.kind == "category" or set(known) <= {0, 1}:
            own = self.as_categories()
            text = ", ".join(f"{level}: {np.sum(own.values == level)}" for level in own.levels[:_SHOWN])
        else:
            word = dates.as_text if self.kind == "date" else "{:.6g}".format
            text = f"{word(known.min())} to {word(known.max())}, median {word(np.median(known))}"
        return text + (f" ({self._reading.remark})" if self._reading and self._reading.remark else "")

    def doubts(self, *, may_spread: bool = False) -> list[str]:
        """Warnings of what may have been misread. A column that `may_spread` can span orders of magnitude."""
        found = list(self._reading.doubts if self._reading else ())
        if self.kind == "number":
            found += _doubts_about_numbers(self.values[~self.missing], may_spread)
        return [f"The column `{self.name}` {text}" for text in found]


def _doubts_about_numbers(known: np.ndarray, may_spread: bool) -> list[str]:
    if not may_spread and (groups := numbers.two_units(known)):
        (small, large), count = groups, int(np.sum(known < 1.0001 * groups[0].max()))
        return [
            f"may hold two units: {count} of its values are from {small.min():.4g} to {small.max():.4g}, and "
            f"{len(known) - count} from {large.min():.4g} to {large.max():.4g}. They were taken as they are. If "
            "their units differ, write all in one. If some mean 'not known', leave those cells empty."
        ]
    far = numbers.outliers(known)
    if not len(far):
        return []
    is_far = np.isin(known, far)
    return [
        f"has {first_few([f'{value:.10g}' for value in far], 5)} in {counted(int(is_far.sum()), 'cell')}, far from the "
        f"others ({known[~is_far].min():.4g} to {known[~is_far].max():.4g}). They were taken as numbers. Correct them, "
        "or leave those cells empty if they mean 'not known'."
    ]


def _among(text: str, levels: Sequence[str]) -> str | None:
    def answer(word: str) -> str:
        return dict(zip("01", NO_YES)).get(key_of(word)) or meaning_of(word)

    same = (level for like in (str, key_of, answer) for level in levels if like(level) == like(text))
    return next(same, None)


@lru_cache(maxsize=256)  # every fold of every trial asks
def read_column(texts: tuple[str, ...], categories: bool = False) -> Reading:
    """What a column's distinct texts mean. With `categories`, they are codes even if they look like numbers."""
    filled = [text for text in texts if not is_missing(text)]
    if categories:
        return replace(read_codes(filled), texts=texts)
    return replace(dates.read_dates(filled) or numbers.read_numbers(filled) or read_categories(filled), texts=texts)


def _in_order(levels: Iterable[str]) -> tuple[str, ...]:
    """Categories in alphabetical order, or by their value if all are whole numbers."""
    ordered = sorted(levels)
    return tuple(
        sorted(ordered, key=int) if all(re.fullmatch(r"-?[0-9]{1,18}", level) for level in ordered) else ordered
    )
