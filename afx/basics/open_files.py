"""Tell whether a file of the user's may be replaced."""

from __future__ import annotations

import os
import stat
from pathlib import Path

from afx.basics.errors import InputError


def require_replaceable(path: Path) -> None:
    """Refuse a file that is read-only or open in a spreadsheet, whose next save would undo the change."""
    if not (path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) and os.access(path, os.W_OK)):
        raise InputError(f"{path.name} is read-only. Allow writing to it.")
    # While they have a file open, LibreOffice and Excel each keep a marker beside it.
    for marker in (f".~lock.{path.name}#", f"~${path.name}"):
        if path.with_name(marker).exists():
            raise InputError(
                f"{path.name} is open in a spreadsheet. Close it there, or else delete {marker} beside it."
            )
