"""Which reader opens a file, and which other files belong to it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError
from afx.basics.replacing import DENIED_ADVICE
from afx.contracts.kinds import name_of
from afx.contracts.registry.catalog import installed

HEAD_BYTES = 8192
BUILT_IN = "afx-ecg"


def locate(path: str | os.PathLike[str], reader: Any = None) -> tuple[Any, list[Path]]:
    """Find out how a recording is read.

    Args:
        path: Its file, or a WFDB record's name.
        reader: A name or an instance; by default the file's content decides.

    Returns:
        The reader, and every file whose bytes settle what it reads.

    Example:
        >>> reader, files = afx.locate("ecgs/a.csv")
        >>> reader(files[0]).fs
        250.0
    """
    path = existing(path)
    if reader is None or reader == "auto":
        with naming(path):
            reader = _choose(path)
    elif isinstance(reader, str):
        reader = installed().create("reader", reader)
    elif isinstance(reader, type):
        reader = reader()
    with naming(path, reader):
        return reader, list(reader.files(path)) if hasattr(reader, "files") else [path]


def existing(path: str | os.PathLike[str]) -> Path:
    """The file that a path stands for: itself, or the header of the WFDB record of that name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a file's path, not {type(path).__name__}. For an array, use afx.Recording(x, fs).")
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on a name such as ~x.csv)
    with naming(path):
        for candidate in (path, Path(f"{path}.hea")):
            if candidate.is_file():
                return candidate
        if path.is_dir():
            raise InputError("This is a folder. Name one ECG file in it.")
        raise InputError("This is not a regular file." if path.exists() else "There is no such file. Check the path.")


def recognising(path: Path) -> Any | None:
    """The reader that knows the file by its content."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    # A reader of a general container (`generic = True`) yields to the others, and afx's own to a user's.
    methods = installed().methods["reader"].values()
    for method in sorted(methods, key=lambda m: (getattr(m.cls, "generic", False), m.package == BUILT_IN, m.name)):
        with suppress(Exception):  # one faulty reader must not close every format
            if (reader := method.cls()).recognises(path, head):
                return reader
    return None


@contextmanager
def naming(path: Path, reader: Any = None) -> Iterator[None]:
    """Turn whatever goes wrong with a file into a message that starts with its name.

    Messages are stored, so they take no text from a parser's own errors, which may quote a patient's name.
    """
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None
    except MemoryError:
        raise InputError(f"{path.name}: It does not fit in memory. Read a part with start_s and end_s.") from None
    except Exception as error:
        if isinstance(error, PermissionError):
            raise InputError(f"{path.name}: It cannot be opened ({error.strerror}). {DENIED_ADVICE}") from None
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{path.name}: It cannot be opened ({os.strerror(error.errno)}).") from None
        raise InputError(
            f"{path.name}: It is damaged, truncated or not in the {name_of(reader) if reader else 'expected'} format "
            f"({type(error).__name__}). Export or copy it again."
        ) from None


def _choose(path: Path) -> Any:
    if (reader := recognising(path)) is not None:
        return reader
    if not path.stat().st_size:
        raise InputError("The file is empty. Export or copy it again.")
    if path.suffix.lower() in (".dat", ".atr", ".qrs", ".qrsc") and not path.with_suffix(".hea").exists():
        raise InputError(f"Its WFDB header {path.stem}.hea is missing. Put it in the same folder.")
    formats = ", ".join(sorted(installed().methods["reader"]))
    raise InputError(f"It is not an ECG in a format that afx reads ({formats}), or its start is damaged.")
