"""Users' text as the names of files and keys."""

import hashlib
from collections.abc import Iterable


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]


def distinct(names: Iterable[str], originals: Iterable[str]) -> list[str]:
    """Names that were made from `originals`, with a hash added where two would be one, also on Windows and macOS."""
    owners: dict[str, str] = {}
    return [
        name if owners.setdefault(name.casefold(), original) == original else f"{name}_{short_hash(original)}"
        for name, original in zip(names, originals)
    ]
