"""The bundle format: a ZIP of `manifest.json` and `runs/<id>/<file>`. A bundle is untrusted until checked whole."""

from __future__ import annotations

import hashlib
import re
import zipfile
import zlib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints, ValidationError

from afx.basics.errors import InputError

FORMAT = 4
MANIFEST = "manifest.json"
MOST_BYTES, MOST_FILE_BYTES, MOST_MANIFEST_BYTES = 2**31, 2**29, 2**26
MOST_FILES, MOST_RUNS = 100_000, 50_000
_MOST_EXPANSION = 200  # of the whole; text shrinks about tenfold
_PART = r"[A-Za-z0-9_-][A-Za-z0-9_.-]{0,150}"
FILE_NAME = re.compile(
    rf"((figures|traces|fwaves|weights)/)?{_PART}\.(html|csv|json|yaml|txt|bib|tex|docx|npz|svg|pdf|hea|dat|edf)"
)

Id = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32}$")]
Key = Annotated[str, StringConstraints(min_length=1, max_length=250)]
Text = Annotated[str, StringConstraints(max_length=6000)]
Time = Annotated[int, Field(ge=0, lt=2**42)]


class BundledRun(BaseModel):
    id: Id
    parent: Id | None
    name: Key
    command: Literal["run", "sweep", "tune", "trial", "analyze", "predict", "compare", "train"]
    status: Literal["finished", "failed", "declined", "pruned", "killed"]
    started_ms: Time
    ended_ms: Time | None
    headline: Text
    params: dict[Key, Text]
    metrics: dict[Key, float]
    files: dict[str, str]
    """Name to SHA-256."""
    withheld: bool = False
    """Whether files with patients' covariates or outcomes were left out."""


class Manifest(BaseModel):
    format: int
    afx: str
    runs: Annotated[list[BundledRun], Field(min_length=1, max_length=MOST_RUNS)]
    """A parent stands before its children."""


def member(run_id: str, name: str) -> str:
    return f"runs/{run_id}/{name}"


def open_checked(path: Path) -> tuple[zipfile.ZipFile, Manifest]:
    """Every size, name and checksum is verified before anything is written."""
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    archive = None
    try:
        archive = zipfile.ZipFile(path)
        _check_sizes(archive, path.stat().st_size)
        manifest = _read_manifest(archive)
        _check_members(archive, manifest)
    except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, OSError, RuntimeError) as error:
        if archive:
            archive.close()
        if isinstance(error, InputError):
            raise InputError(f"{path.name} was refused, and nothing was imported: {error}") from None
        cause = "its manifest is not valid" if isinstance(error, ValidationError) else str(error)[:200]
        raise InputError(
            f"{path.name} is damaged or is not an afx bundle ({cause}), and nothing was imported. Ask for a new export."
        ) from None
    return archive, manifest


def _check_sizes(archive: zipfile.ZipFile, size: int) -> None:
    """The claimed sizes bind: zipfile reads no more than a member claims."""
    members = archive.infolist()
    total = sum(info.file_size for info in members)
    if (
        len(members) > MOST_FILES
        or total > min(MOST_BYTES, max(2**26, _MOST_EXPANSION * size))
        or any(i.file_size > (MOST_MANIFEST_BYTES if i.filename == MANIFEST else MOST_FILE_BYTES) for i in members)
    ):
        raise InputError(
            f"it is too large ({len(members)} files, {total / 1e6:.0f} MB unpacked). Export fewer runs at a time."
        )
    if any(info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for info in members):
        raise ValueError("it uses a compression that afx does not write")


def _read_manifest(archive: zipfile.ZipFile) -> Manifest:
    class Versioned(BaseModel):
        format: int

    with archive.open(MANIFEST) as file:
        content = file.read(MOST_MANIFEST_BYTES)
    if Versioned.model_validate_json(content).format > FORMAT:
        raise InputError("it was written by a newer afx. Upgrade afx to open it.")
    return Manifest.model_validate_json(content)


def _check_members(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    seen: set[str] = set()
    expected = [MANIFEST]
    for run in manifest.runs:
        if run.id in seen or (run.parent and run.parent not in seen):
            raise ValueError(f"run {run.id[:8]} is repeated, or lacks its parent")
        seen.add(run.id)
        for name, checksum in run.files.items():
            if not FILE_NAME.fullmatch(name):
                raise ValueError(f"the file name {name!r} is not allowed")
            expected.append(member(run.id, name))
            with archive.open(expected[-1]) as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != checksum:  # type: ignore[call-overload]
                    raise ValueError(f"{name} fails its checksum")
    if sorted(archive.namelist()) != sorted(expected):
        raise ValueError("it holds files that its manifest does not list")
