"""The recordings in a folder, and what to call them."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from afx.errors import InputError
from afx.reading.choice import recognising
from afx.reading.tables import is_manifest

# Files that should be ECGs. They are taken even if no reader knows them, so that a damaged one is reported.
ECG_SUFFIXES = {".hea", ".edf", ".bdf", ".dcm", ".scp", ".xml", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt"}
# These too, unless they stand beside a WFDB header of their name.
LOOSE_SUFFIXES = {".dat", ".ecg", ".ish", ".ishne", ".rec"}
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changelog|citation|sha\d+sums|md5sums)([-_ .].*)?|"
    r"(records(-.*)?|annotators|dicomdir|notes|requirements)(\.txt)?|[.~].*|.*\.(md|html?|json|ya?ml|py|log|bak)|.*~",
    re.IGNORECASE,
)


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """One path for each recording below a folder, sorted. Damaged ECG files are among them."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"There is no folder '{folder.name}'. Check the path.")
    found: list[Path] = []
    companions: set[Path] = set()
    # Headers first: what they claim need not be opened.
    for path in sorted(_walk(folder, set()), key=lambda path: path.suffix.lower() != ".hea"):
        if path in companions or is_manifest(path):
            continue
        reader, files = None, [path]
        with suppress(Exception):  # whatever is wrong is told when the file is read
            reader = recognising(path) if path.is_file() else None
            files = list(reader.files(path)) if reader and hasattr(reader, "files") else files
        suffix = path.suffix.lower()
        if reader or suffix in ECG_SUFFIXES or (suffix in LOOSE_SUFFIXES and not path.with_suffix(".hea").exists()):
            found.append(files[0])
            companions.update(files[1:])
    return sorted(set(found) - companions)


def record_names(paths: Iterable[str | os.PathLike[str]]) -> list[str]:
    """A name for each path: its stem if that is unique, else the shortest end of the path that is."""
    files = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (resolving would rename a link)
    choices = {file: _names(file) for file in files}
    uses = Counter(name for names in choices.values() for name in set(names))
    chosen = {file: next((name for name in names if uses[name] == 1), names[-1]) for file, names in choices.items()}
    seen: Counter[str] = Counter()
    unique = []
    for name in map(chosen.__getitem__, files):
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return unique


def _names(file: Path) -> list[str]:
    """From the shortest to the longest."""
    folders = file.parts[1:-1]
    ends = [
        [*folders[len(folders) - depth :], last] for depth in range(len(folders) + 1) for last in (file.stem, file.name)
    ]
    return [os.fsencode("/".join(end)).decode(errors="replace") for end in ends]


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in visited:  # a link may lead in a circle
        return
    visited.add(real)
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"The folder '{folder.name}' cannot be listed ({error.strerror}).") from None
    # A run's files may have been copied into the user's folder.
    own = {"features.csv", "skipped.csv", "predictions.csv", "fwaves"} if _is_run(folder) else set()
    for entry in entries:
        if (_PAPERWORK.fullmatch(entry.name) and (entry.name[0] == "." or not entry.is_dir())) or entry.name in own:
            continue
        if not entry.is_dir():
            yield entry
        elif entry.name not in ("afx-store", "__MACOSX") and not _is_run(entry) and not (entry / "mlflow.db").exists():
            yield from _walk(entry, visited)


def _is_run(folder: Path) -> bool:
    return (folder / "run.json").exists() and (folder / "config.yaml").exists()
