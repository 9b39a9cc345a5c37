"""What a follow-up's times are called in text and on an axis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import afx

DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


class Clock(NamedTuple):
    """The scale of the times."""

    axis: str
    unit: str
    """Empty if nobody has stated it."""

    @classmethod
    def of(cls, times: Sequence[afx.Column], start: afx.Column | None, unit: str | None) -> Clock:
        unit = unit or ("days" if times[0].kind == "date" else "")
        since = f" from {start.title}" if start else ""
        if unit:
            return cls(f"Time{since} ({unit})", unit)
        return cls(" or ".join(afx.in_words(column.title) for column in times) + since, "")

    def words(self, time: float) -> str:
        """As in '90 days', or 'time 90' without a unit."""
        return f"{time:g} {self.unit.removesuffix('s') if time == 1 else self.unit}" if self.unit else f"time {time:g}"
