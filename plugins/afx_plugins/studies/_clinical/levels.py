"""The categories of a column, where its cells are codes that look like numbers."""

from dataclasses import replace

import numpy as np

import afx


def level(column: afx.Column, name: str) -> str:
    """The category that a parameter names. A column of numbers calls its 1.50 '1.5'."""
    return column.level(afx.label_among(name, column.as_categories().levels))


def outcome_column(data: afx.Measurements, name: str, named: list[str]) -> afx.Column:
    """With its cells as text, if as numbers a `named` class such as 1.10 would be one with 1.1."""
    column = data.column(name)
    if column.kind != "number" or not named or column.name in data.features:
        return column
    whole = data.whole_cohort.column(name)
    numbers = {cell: value for cell, value in zip(whole.cells, whole.values) if not np.isnan(value)}
    chosen = {numbers.get(afx.label_among(each, numbers)) for each in named}
    # 1 and 1.0 are one code, as spreadsheets write it.
    fractions = [value for value in numbers.values() if value in chosen and value % 1]
    if len(fractions) == len(set(fractions)):
        return column
    cells = np.array([cell if cell in numbers else None for cell in column.cells], object)
    return replace(column, kind="category", values=cells, levels=tuple(sorted(numbers)))


def as_names(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """A parameter that takes one name or a list of them, as a tuple."""
    if not value:
        return ()
    return (value,) if isinstance(value, str) else tuple(value)
