"""`--from RUN`: start a command from a stored run's settings and weights."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from afx.basics.errors import InputError
from afx.config.overrides import Override
from afx.config.settings import Settings
from afx.evaluation.review.searched import EarlierSearch
from afx.store.runs.files import RunFiles
from afx.store.runs.workspace import Workspace

log = logging.getLogger("afx")


def start_from(workspace: Workspace, stored: RunFiles, command: str, overrides: Sequence[Override]) -> Settings:
    """The settings that `command` starts from. The workspace gets the run's data, unless the user has named other.

    A search gives its best settings, and a training its weights. A method that a study fitted in folds is fitted again.
    """
    members = stored.members()
    if stored.run.command not in ("run", "tune", "train", "sweep") or not members:
        raise InputError(
            f"--from takes a run of `afx run`, `tune` or `train`, and this is of `afx {stored.run.command}`."
        )
    first = members[0]
    if len(members) > 1:
        log.info(f"Starting from the sweep's first variant, {first.run.name} (run {first.run.id[:8]}).")
    if first.run.command == "tune" and command != "tune":
        settings = first.measured_with(fitted=False)
        workspace.earlier_search = EarlierSearch(
            first.run.id, first.record.get("data_hashes", {}), settings.tree["dataset"]
        )
    else:
        settings = first.settings(fitted=first.run.command == "train" and command != "train")

    has_own_data = workspace.data is not None and str(workspace.data) != first.record.get("local", {}).get("data")
    has_own_data |= any(override.key in ("dataset", "experiment") for override in overrides)
    if not has_own_data:
        workspace.follow(first, settings)
        workspace.corrections = workspace.corrections or first.corrections()
        workspace.validation_corrections = first.validation_corrections() | workspace.validation_corrections
    elif first.corrections() and not workspace.corrections:
        log.warning(f"Run {first.run.id[:8]} had corrections, which are not applied to other data. Add --corrections.")
    return settings
