"""The recordings in a folder, and what to call them."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError
from afx.contracts.cohort import Cohort, Record, Source
from afx.files.reading.choice import locate, recognising
from afx.files.reading.tables import decode_text, is_manifest

# Files that should be ECGs. They are taken even if no reader knows them, so that a damaged one is reported.
ECG_SUFFIXES = {
    *(".hea", ".edf", ".bdf", ".dcm", ".scp", ".xml", ".atc", ".mat", ".npy", ".npz", ".h5", ".hdf5", ".parquet"),
    *(".csv", ".tsv", ".txt"),
}
# These too, unless they stand beside a WFDB header of their name.
LOOSE_SUFFIXES = {".dat", ".ecg", ".ish", ".ishne", ".rec"}
# No reader takes these, yet a user may hope so, and must hear that they were passed over.
_PICTURE = "It is a picture or a document, and holds no samples. Export the ECG as a signal: XML, DICOM, EDF or CSV."
_UNREADABLE = {
    **dict.fromkeys([".pdf", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".heic", ".webp"], _PICTURE),
    **dict.fromkeys([".svg", ".doc", ".docx"], _PICTURE),
    **dict.fromkeys([".zip", ".7z", ".rar", ".gz", ".tar"], "It is an archive. Unpack it."),
    **dict.fromkeys([".xls", ".ods", ".numbers"], "afx does not read this kind of workbook. Save it as .xlsx or CSV."),
}
OUTPUT_LIST = ".afx-files"
_HEAD_BYTES = 1024  # of a table, in which its header is looked for
_FOREIGN_FOLDER = re.compile(r"\..*|__MACOSX|__pycache__|afx-store")
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changelog|citation|sha\d+sums|md5sums)([-_ .].*)?|"
    r"(records(-[^.]*)?|annotators|dicomdir|notes|requirements)(\.txt)?|"
    r"(\.|~\$).*|.*\.(md|html?|json|ya?ml|py|bak)|.*~",
    re.IGNORECASE,
)


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """Find the recordings below a folder. Damaged ECG files are among them.

    Args:
        folder: It is searched with its subfolders.

    Returns:
        One path for each recording, sorted.

    Example:
        >>> [path.name for path in afx.find_recordings("ecgs")]
        ['a.csv']
    """
    return list(_scan(Path(folder))[0])


def list_recordings(paths: Iterable[str | os.PathLike[str]], reader: Any = None) -> Cohort:
    """List files as a cohort in which each recording is a patient of its own.

    Args:
        paths: Files and folders. A file of many exams gives a record for each.
        reader: A name or an instance; by default each file's content decides.

    Returns:
        An `afx.Cohort`. Pictures and archives in a folder are listed as skipped.

    Example:
        >>> afx.list_recordings(["ecgs"]).records[0].name
        'a'
    """
    named: dict[Path, Any] = {}
    passed_over: list[Path] = []
    for path in map(Path, paths):
        found, others = _scan(path) if path.is_dir() else ({path: None}, [])
        named |= {file.absolute(): known for file, known in found.items()}
        passed_over += others
    # A shell's * names a record's header, its signal file and its annotations, which are one recording.
    contents = {file: _contents(file, known if reader in (None, "auto") else reader) for file, known in named.items()}
    companions = {part for parts, _ in contents.values() for part in parts[1:]}
    files = list({parts[0]: file for file, (parts, _) in contents.items() if parts[0] not in companions}.values())
    records = []
    for stem, file in zip(record_names(files), files):
        exams = contents[file][1]
        sources = {f"{stem}@{exam}": Source(file, exam=exam) for exam in exams} if exams[1:] else {stem: Source(file)}
        records += [Record(name, source, name) for name, source in sources.items()]
    names = record_names(file.with_name(f"{file.name}.x") for file in passed_over)  # so that they keep their suffix
    return Cohort(records, {name: _UNREADABLE[file.suffix.lower()] for name, file in zip(names, passed_over)})


def _contents(file: Path, reader: Any) -> tuple[list[Path], list[str]]:
    """A recording's files, and its exams."""
    try:
        reader, parts = locate(file, reader)
        return [part.resolve() for part in parts], list(reader.exams(file)) if hasattr(reader, "exams") else []
    except Exception:
        return [file.resolve()], []  # it is listed with its reason when it is measured


def _scan(folder: Path) -> tuple[dict[Path, Any], list[Path]]:
    """The recordings, each with the reader that knows it, and the files that afx cannot read but must mention."""
    if not folder.is_dir():
        raise InputError(f"There is no folder '{folder.name}'. Check the path.")
    found: dict[Path, Any] = {}
    others: list[Path] = []
    companions: set[Path] = set()
    # Headers first: what they claim need not be opened.
    for path in sorted(_walk(folder, set()), key=lambda path: path.suffix.lower() != ".hea"):
        if path in companions or is_manifest(path) or _holds_corrections(path):
            continue
        reader, files = None, [path]
        with suppress(Exception):  # whatever is wrong is told when the file is read
            reader = recognising(path) if path.is_file() else None
            files = list(reader.files(path)) if reader and hasattr(reader, "files") else files
        suffix = path.suffix.lower()
        if reader or suffix in ECG_SUFFIXES or (suffix in LOOSE_SUFFIXES and not path.with_suffix(".hea").exists()):
            found[files[0]] = reader
            companions.update(files[1:])
        elif suffix in _UNREADABLE:
            others.append(path)
    return {path: found[path] for path in sorted(found.keys() - companions)}, others


def _holds_corrections(path: Path) -> bool:
    """Whether a file is one of corrections, which `afx view .` saves among the recordings."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    with suppress(OSError, InputError), path.open("rb") as file:
        lines = decode_text(file.read(_HEAD_BYTES)).lower().splitlines()
        return any({"record", "action"} <= {cell.strip('" ') for cell in re.split("[,;\t]", line)} for line in lines)
    return False


def record_names(paths: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Name files as features.csv does.

    Args:
        paths: The files.

    Returns:
        For each, its stem if that is unique, or else the shortest end of its path that is.

    Example:
        >>> afx.record_names(["before/p1.xml", "after/p1.xml", "after/p2.xml"])
        ['before/p1', 'after/p1', 'p2']
    """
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


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """`seen` gathers what to pass over: afx's own files, and folders that a link could lead back to."""
    real = folder.resolve()
    seen.add(real)
    try:
        entries = sorted(folder.iterdir())
        if (listing := folder / OUTPUT_LIST).is_file():
            lines = listing.read_text("utf-8", "replace").splitlines()
            seen.update(real / line.partition("\t")[0] for line in lines)
    except OSError as error:
        raise InputError(f"The folder '{folder.name}' cannot be listed ({error.strerror}).") from None
    for entry in entries:
        if not entry.is_dir():
            if not _PAPERWORK.fullmatch(entry.name) and real / entry.name not in seen:
                yield entry
        elif not _FOREIGN_FOLDER.fullmatch(entry.name) and not _is_stored_run(entry) and entry.resolve() not in seen:
            yield from _walk(entry, seen)


def _is_stored_run(folder: Path) -> bool:
    """A folder that --out filled may hold the user's files too, and so lists afx's own."""
    return all((folder / name).exists() for name in ("run.json", "config.yaml")) and not (folder / OUTPUT_LIST).exists()
