"""Replace a user's file whole or not at all, and say why if that cannot be done."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from afx.basics.errors import InputError

DENIED_ADVICE = "If it is open in Excel or another program, close it there. Otherwise check that you may use it."


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Give a file to write, which takes the place of `path` if no error is raised.

    It lies beside `path`. One from a temporary folder would keep that folder's owner-only permissions on Windows.
    """
    draft = path.with_name(f".{path.name}.draft")
    try:
        yield draft
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def require_not_held(path: Path) -> None:
    """Refuse a file that Windows would not let afx replace, as it does while Excel has the file open."""
    if sys.platform == "win32" and path.is_file():
        try:
            path.open("r+b").close()
        except PermissionError:
            raise InputError(f"{path} cannot be replaced. {DENIED_ADVICE}") from None


def require_editable(path: Path) -> None:
    """Refuse a file that is read-only or open in a spreadsheet, whose next save would undo the change."""
    if not (path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) and os.access(path, os.W_OK)):
        raise InputError(f"{path.name} is read-only. Allow writing to it.")
    # While they have a file open, LibreOffice and Excel each keep a marker beside it.
    for marker in (f".~lock.{path.name}#", f"~${path.name}"):
        if path.with_name(marker).exists():
            raise InputError(
                f"{path.name} is open in a spreadsheet. Close it there, or else delete {marker} beside it."
            )
    require_not_held(path)
