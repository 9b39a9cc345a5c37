"""The recordings that `afx analyze` and `afx predict` are given."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from afx import reading
from afx.config.settings import Settings
from afx.contracts.cohort import Cohort, Record, Source
from afx.contracts.kinds import KINDS
from afx.errors import InputError

PIPELINE = KINDS[KINDS.index("reader") : KINDS.index("classifier")]


def for_own_files(settings: Settings) -> Settings:
    """Nobody has vouched for these recordings, so each gets its quality flags whatever else is measured."""
    features = list(dict.fromkeys([*settings.tree["features"], "quality"]))
    return settings.with_values({"features": features, "dataset": "files", "shuffle_labels": False, "validation": {}})


def gather(settings: Settings, paths: Sequence[Path]) -> Cohort:
    """Files, the recordings below folders, or the rows of one manifest."""
    if manifests := [path for path in paths if path.is_file() and reading.is_manifest(path)]:
        if len(paths) > 1:
            raise InputError(f"{manifests[0].name} is a manifest. Give it alone, or give files and folders.")
        return settings["dataset"](paths[0].resolve())
    named = [file.absolute() for path in paths for file in (reading.find_recordings(path) if path.is_dir() else [path])]
    if not named:
        raise InputError(f"No recording was found in {', '.join(map(str, paths))}.")
    # A shell's * names a record's header, its signal file and its annotations, which are one recording.
    parts = {file: _parts_of(file, settings) for file in named}
    companions = {part for own in parts.values() for part in own[1:]}
    files = list({own[0]: file for file, own in parts.items() if own[0] not in companions}.values())
    return Cohort([Record(name, Source(file), name) for name, file in zip(reading.record_names(files), files)])


def _parts_of(file: Path, settings: Settings) -> list[Path]:
    try:
        return [part.resolve() for part in reading.locate(file, settings["reader"])[1]]
    except (InputError, OSError):
        return [file.resolve()]  # it is listed with its reason when it is measured
