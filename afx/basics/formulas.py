"""Users' text in a CSV cell, which a spreadsheet must not run as a formula."""

import re
from typing import Any

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value


def from_cell(text: str) -> str:
    """The text that `inert` was given."""
    return text[1:] if inert(text[1:]) == text else text
