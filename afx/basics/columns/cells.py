"""A cell's text, and the ways in which a cell says nothing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

Kind = Literal["number", "date", "category"]

BLANK = re.compile(r"[-–—./]*")
NOT_AVAILABLE = re.compile(r"n[./]?a\.?|nan|nat|null|<na>|#\w.*[!?]|#n/?[av]|k\.? ?a\.|n\.d\.|not (done|available)")
UNKNOWN = re.compile(
    r"[?.]*\?[?.]*|(date )?(unknown|missing|not (known|recorded|documented))|unk\.?|unbekannt|inconnue?|desconocid[oa]|"
    r"onbekend|sconosciut[oa]"
)


@dataclass(frozen=True)
class Reading:
    """What the distinct texts of a column mean."""

    kind: Kind
    meanings: Mapping[str, Any]
    """A text that is not here is missing."""
    unit: str = ""
    remark: str = ""
    """What afx did to read it, for the report."""
    doubts: tuple[str, ...] = ()
    """What may have been misread. Each goes on from 'The column NAME'."""
    texts: tuple[str, ...] = ()
    """Every distinct one, missing or not."""


class Unreadable(Exception):
    """A cell's text, and the advice."""


@lru_cache(maxsize=2**16, typed=True)  # every fold of every trial asks
def cell_text(cell: Any) -> str:
    return "" if cell is None else " ".join(unicodedata.normalize("NFKC", str(cell)).replace("−", "-").split())


def is_missing(text: str) -> bool:
    return any(pattern.fullmatch(text.casefold()) for pattern in (BLANK, NOT_AVAILABLE, UNKNOWN))


def plain_name(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")
