"""Read the cells of a manifest's `clock_start` column: a time of day, with or without a date before it."""

import re

from afx_plugins.readers._clock import DATE, HOUR_S, MERIDIEM

_TIME = re.compile(
    rf"(?:(?:{DATE.pattern})(?:T|,? +))?"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    rf" ?(?P<meridiem>{MERIDIEM.pattern})?"
)
_DATE_ALONE = re.compile(rf"(?:{DATE.pattern})(?:(?:T|,? +)0?0:00(?::00(?:\.0+)?)?)?")


def is_date_alone(text: str) -> bool:
    """Whether a cell holds a date and no time. Spreadsheets and pandas write such a date with a time of 00:00:00."""
    return bool(_DATE_ALONE.fullmatch(text))


def clock_start_s(text: str) -> float | None:
    """Return the cell's time of day in seconds after midnight, or None if it states none."""
    found = _TIME.fullmatch(text)
    if not found or is_date_alone(text):
        return None
    hour = int(found["hour"])
    if meridiem := found["meridiem"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if meridiem.lower().startswith("p") else 0)
    return HOUR_S * hour + 60 * int(found["minute"]) + float(found["second"] or 0)
