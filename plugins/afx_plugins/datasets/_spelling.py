"""Names in a manifest that are probably not as they were meant."""

import re
from collections.abc import Iterable

# UTF-8 read as Windows-1252; a word of another alphabet read so; and Central European letters read so.
_WRONG_CODE_PAGE = re.compile(
    r"[ÂÃÅÐÑ][\x80-\xbfŒœŠšŸŽž€‚„…†‡‰‘’“”•–—™]|[\xc0-\xff]{4}|[a-z][³¹¿¾¼][a-z]|[\x80-\x9f\ufffd]"
)
_SHOWN = 5


def alike(what: str, names: Iterable[str], *, case_is_merged: bool) -> list[str]:
    """Warnings of names that differ only in letter case or punctuation."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(re.sub(r"[\W_]+", "", name.casefold()), []).append(name)
    warnings = []
    for group in [group for group in groups.values() if group[1:]][:_SHOWN]:
        is_one = case_is_merged and len({name.casefold() for name in group}) == 1
        verdict = (
            "case, and count as one"
            if is_one
            else "case or punctuation, and are kept apart. Spell them alike if they are one"
        )
        warnings.append(f"The {what} {' and '.join(map(repr, group[:_SHOWN]))} differ only in {verdict}.")
    return warnings


def code_page_warning(cells: Iterable[str]) -> list[str]:
    odd = next((cell for cell in cells if _WRONG_CODE_PAGE.search(cell)), None)
    advice = "Save the manifest as .xlsx, or as CSV in UTF-8."
    return [f"Some text in the manifest is probably in another code page: {odd[:40]!r}. {advice}"] if odd else []
