"""A cell's text, and the ways in which a cell says nothing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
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


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or holds what programs write for an empty cell."""
    return bool(BLANK.fullmatch(text) or NOT_AVAILABLE.fullmatch(text.casefold()))


def is_missing(text: str) -> bool:
    """Whether a cell is blank, or says that its value is not known."""
    return is_blank(text) or bool(UNKNOWN.fullmatch(text.casefold()))


def plain_name(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def find_column(name: str, columns: Iterable[str]) -> str | None:
    """The column that a name means, whatever its letter case, and whether or not its words are joined."""
    wanted = plain_name(name)
    joined = [column for column in columns if plain_name(column).replace("_", "") == wanted.replace("_", "")]
    return min(joined, key=lambda column: plain_name(column) != wanted, default=None)
