"""What a model is to explain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from afx.basics.columns.column import Column


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each recording's outcome, as `afx.AnalysisSet` takes it.

    Attributes:
        values: Recordings x parts, such as a time and an event, with NaN where it is not known.
        columns: The `afx.Column`s that it was read from.
        groups: What the values 0, 1, ... of the last part are called; empty for a number.
        unknown: Why a recording with NaN is left out.
        ineligible: A reason, to the recordings that the study's design leaves out for it.
        warnings: What a reader must know of it.
        starts: When each recording's follow-up began, if the cohort says so. Another start is another follow-up.
        parts: A column's name, to the part that it gives. Any other column counts for every part.

    Example:
        >>> afx.Outcome.of(data.column("event")).groups
        ('event: no', 'event: yes')
    """

    values: np.ndarray
    columns: Sequence[Column]
    groups: tuple[str, ...] = ()
    unknown: str = "Its outcome is missing."
    ineligible: Mapping[str, np.ndarray] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    starts: np.ndarray | None = None
    parts: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, column: Column, classes: Sequence[str] | None = None) -> Outcome:
        """A number, or the place of a category among `classes`. Those are by default the column's own."""
        classes, unknown = column.levels if classes is None else classes, f"Its {column.name} is missing."
        if not classes:
            return cls(np.column_stack(list(column.terms(()).values())), [column], unknown=unknown)
        places = np.column_stack(list(column.terms(["", *classes]).values())) @ np.arange(len(classes))
        # Another class is known too: it shows whether a patient's outcome varies.
        own, is_other = column.as_categories(), np.isnan(places) & ~column.missing
        places[is_other] = [len(classes) + own.levels.index(value) for value in own.values[is_other]]
        groups = tuple(f"{column.title}: {name}" for name in classes)
        other = f"Its {column.name} is not among the classes {', '.join(classes)}."
        return cls(places[:, None], [column], groups, unknown, {other: is_other})

    def lacks(self, column: Column) -> np.ndarray:
        """The recordings whose outcome is unknown for want of this column. A blank can also mean no event."""
        unknown = np.isnan(self.values)
        return column.missing & (unknown[:, self.parts[column.name]] if column.name in self.parts else unknown.any(1))

    @property
    def group_names(self) -> list[str | None]:
        """Each recording's outcome in words, or None where it is not known. A number is cut at its median."""
        last = self.values[:, -1]
        if self.groups:
            return [self.groups[int(place)] if place < len(self.groups) else None for place in last]
        median = np.median(last[~np.isnan(last)]) if not np.isnan(last).all() else np.nan
        return [None if np.isnan(value) else f"{'above' if value > median else 'up to'} {median:g}" for value in last]

    @property
    def is_usable(self) -> np.ndarray:
        return ~np.any([np.isnan(self.values).any(1), *self.ineligible.values()], axis=0)
