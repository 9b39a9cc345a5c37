"""The copy of a run's files that `--out` asks for."""

import hashlib
import logging
import shutil
import time
from contextlib import ExitStack
from itertools import chain, count
from pathlib import Path

from afx.basics.errors import InputError
from afx.basics.replacing import require_not_held
from afx.basics.scratch import scratch_folder
from afx.files.reading.folders import OUTPUT_LIST


class CannotCopy(InputError):
    """It says nothing against the run."""


def make_folder(out: Path | None) -> None:
    """Create the folder, and check that a run can be copied there. So a bad --out costs none of the work."""
    if out:
        try:
            out.mkdir(parents=True, exist_ok=True)
            with scratch_folder(out):
                pass
        except OSError as error:
            raise InputError(f"Cannot write to --out {out}: {error.strerror}. Name another folder.") from None
        for path in _earlier_files(out):
            require_not_held(path)


def copy_out(folder: Path, out: Path) -> None:
    """An earlier run's files go first, and no others: a stale predictions.csv would pass for this run's."""
    listing = out / OUTPUT_LIST
    names = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file()]
    earlier = _earlier_files(out)
    for path in (*earlier, *(out / name for name in names)):  # all or none, or two runs would be mixed
        require_not_held(path)
    for path, written in earlier.items():
        # An earlier release listed no digests.
        is_edited = _digest(path) != written if written else path.stat().st_mtime > listing.stat().st_mtime
        if is_edited:
            _keep(path, f"You have edited {path.relative_to(out.resolve()).as_posix()} in {out}. Your version is now")
        else:
            path.unlink()
    with ExitStack() as undo:  # a table that a full disk has cut short would pass for a whole one
        for relative in names:
            (out / relative).parent.mkdir(parents=True, exist_ok=True)
            if (out / relative).exists():  # the user's own
                _keep(out / relative, f"Your own {relative} in {out} is now")
            undo.callback((out / relative).unlink, missing_ok=True)
            shutil.copyfile(folder / relative, out / relative)
        listing.write_text(
            "\n".join(f"{name.as_posix()}\t{_digest(folder / name)}" for name in names), encoding="utf-8"
        )
        undo.pop_all()


def _earlier_files(out: Path) -> dict[Path, str]:
    """Return the files that an earlier run copied to the folder, each with the digest that it then had."""
    listing = out / OUTPUT_LIST
    lines = listing.read_text(encoding="utf-8").splitlines() if listing.is_file() else []
    digests = {(out / name).resolve(): digest for name, _, digest in (line.partition("\t") for line in lines)}
    return {path: digest for path, digest in digests.items() if path.is_relative_to(out.resolve()) and path.is_file()}


def _keep(path: Path, message: str) -> None:
    """Move a file to a name that is free, and tell the user."""
    stem = f"{path.name}.{time.strftime('%Y%m%d-%H%M%S')}"
    names = chain([f"{stem}.bak"], (f"{stem}-{number}.bak" for number in count(2)))
    kept = path.rename(next(other for name in names if not (other := path.with_name(name)).exists()))
    logging.getLogger("afx").warning(f"{message} {kept.name}.")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
