"""The recordings that `afx analyze` and `afx predict` are given."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from afx.basics.errors import InputError
from afx.cohort.listing import list_cohort
from afx.config.settings import Settings
from afx.contracts.cohort import Cohort
from afx.contracts.kinds import KINDS
from afx.files import reading

PIPELINE = KINDS[KINDS.index("reader") : KINDS.index("classifier")]


def for_own_files(settings: Settings) -> Settings:
    """Nobody has vouched for these recordings, so each gets its quality flags whatever else is measured."""
    features = list(dict.fromkeys([*settings.tree["features"], "quality"]))
    return settings.with_values({"features": features, "dataset": "files", "shuffle_labels": False, "validation": {}})


def gather(settings: Settings, paths: Sequence[Path]) -> Cohort:
    """Files, the recordings below folders, or the rows of one manifest."""
    is_mapped = "path" in settings["dataset"].columns
    if manifests := [path for path in paths if path.is_file() and (is_mapped or reading.is_manifest(path))]:
        if len(paths) > 1:
            raise InputError(f"{manifests[0].name} is a manifest. Give it alone, or give files and folders.")
        return list_cohort(settings["dataset"], paths[0].resolve(), settings)
    cohort = reading.list_recordings(paths, settings["reader"])
    if not cohort.records and not cohort.skipped:
        raise InputError(f"No recording was found in {', '.join(map(str, paths))}.")
    return cohort
