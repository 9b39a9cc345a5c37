"""The copy of a run's files that `--out` asks for."""

import logging
import shutil
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from afx.basics.errors import InputError
from afx.files.reading.folders import OUTPUT_LIST


class CannotCopy(InputError):
    """It says nothing against the run."""


def make_folder(out: Path | None) -> None:
    """Before the work, so that a bad --out costs none of it."""
    if out:
        try:
            out.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=out).close()
        except OSError as error:
            raise InputError(f"Cannot write to --out {out}: {error.strerror}. Name another folder.") from None


def copy_out(folder: Path, out: Path) -> None:
    """An earlier run's files go first, and no others: a stale predictions.csv would pass for this run's."""
    listing = out / OUTPUT_LIST
    for name in listing.read_text(encoding="utf-8").splitlines() if listing.is_file() else ():
        if (path := (out / name).resolve()).is_relative_to(out.resolve()) and path.is_file():
            path.unlink()
    names = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file()]
    with ExitStack() as undo:  # a table that a full disk has cut short would pass for a whole one
        for relative in names:
            (out / relative).parent.mkdir(parents=True, exist_ok=True)
            if (out / relative).exists():  # the user's own
                (out / relative).rename(kept := out / f"{relative}.{time.strftime('%Y%m%d-%H%M%S')}.bak")
                logging.getLogger("afx").warning(f"Your own {relative} in {out} is now {kept.name}.")
            undo.callback((out / relative).unlink, missing_ok=True)
            shutil.copyfile(folder / relative, out / relative)
        listing.write_text("\n".join(name.as_posix() for name in names), encoding="utf-8")
        undo.pop_all()
