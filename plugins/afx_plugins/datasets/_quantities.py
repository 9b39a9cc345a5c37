"""Numbers as spreadsheets in any locale write them."""

import re
from collections.abc import Iterable

_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # 1,200 is 1.2 or 1200


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that can only be decimal ones in these cells."""
    plain = (re.sub(r"[^\d.,]", "", cell) for cell in cells)
    return {last[1] for cell in plain if (last := re.search(r"([.,])\d+$", cell)) and not _AMBIGUOUS.fullmatch(cell)}


def parse_quantity(cell: str, unit: str, marks: set[str]) -> float | None:
    """A number, with or without its unit, or h:mm:ss. None if it is none, or if `marks` do not settle it."""
    text = re.sub(r"[\s'’]", "", cell.lower()).removesuffix(unit.lower())
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        if marks - {ambiguous[1]} and ambiguous[1] not in marks:
            text = text.replace(ambiguous[1], "")
        elif ambiguous[1] == "," and marks != {","}:
            return None
    text = re.sub(r",(?=\d{3}\.)|\.(?=\d{3},)", "", text).replace(",", ".")
    match = re.fullmatch(r"(?:(\d{1,4}):(\d\d):)?\+?(\d{0,15}\.?\d{1,20}(?:e[-+]?\d\d?)?)", text)
    return 3600 * int(match[1] or 0) + 60 * int(match[2] or 0) + float(match[3]) if match else None
