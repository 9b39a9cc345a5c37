"""`afx view`: the viewer's session, for a stored run or for files."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError
from afx.basics.words import first_few
from afx.cohort.corrections.file import CorrectionsFile
from afx.cohort.corrections.rows import Corrections
from afx.cohort.flags import Flags
from afx.cohort.measurer import Measurer
from afx.config.settings import Settings
from afx.contracts.weights import require_fitted
from afx.evaluation.comparison.variants import differing_settings, variant_name
from afx.store.runs.files import RunFiles
from afx.store.runs.workspace import Workspace
from afx.viewer.session import Session
from afx.viewer.worklist import Entry, worklist
from afx.workflows.own_files import for_own_files, gather

log = logging.getLogger("afx")
_NAMED = 5


def view_files(
    workspace: Workspace, settings: Settings, paths: Sequence[Path], file: CorrectionsFile, *, is_blind: bool
) -> Session:
    """They are measured behind the page, which learns from that which need a look."""
    settings = for_own_files(settings)
    file.create({})
    measurer = workspace.measurer(gather(settings, paths), (), settings)
    _read(file, measurer)
    require_fitted(settings.learners)
    entries = [Entry(name, label or "", is_measured=False) for name, label in _labels(measurer).items()]
    title = ", ".join(path.resolve().name for path in paths[:3])
    session = Session(title, measurer, _with_cancellers({"": settings}), entries, file, is_blind=is_blind)
    return workspace.enter_context(closing(session))


def view_run(
    workspace: Workspace, stored: RunFiles, overrides: Mapping[str, Any], file: CorrectionsFile, *, is_blind: bool
) -> Session:
    if stored.run.command == "compare":
        raise InputError("A comparison has no recordings of its own. View one of its runs.")
    runs = [each for each in stored.members() if not each.table("features").empty] or stored.members()
    variants = [each.measured_with().with_values(overrides) for each in runs]
    if not variants:
        raise InputError(f"The sweep {stored.run.id[:8]} has no runs to view.")
    paths, settings = workspace.follow(runs[0], variants[0]), variants[0]
    if stored.run.command in ("analyze", "predict"):
        measurer = workspace.measurer(gather(settings, paths), (), settings)
    else:
        measurer = workspace.cohort(settings)
    of_run = runs[0].corrections()
    file.create(of_run)
    known = _read(file, measurer)
    if lacking := [name for name, own in of_run.items() if not set(own) <= set(known.get(name, ()))]:
        log.warning(f"{file.path.name} lacks corrections that this run had, for {first_few(lacking, _NAMED)}.")

    predictions = runs[0].table("predictions")
    predicted = {} if settings.options.shuffle_labels else dict(predictions.get("predicted", {}))
    features = [each.table("features") for each in runs]
    entries = worklist(_labels(measurer), features, runs[0].table("skipped").index, predicted, Flags.of(settings))
    for entry in entries:
        entry.run_corrections = of_run.get(entry.name, ())
        entry.is_measured = not entry.run_corrections  # the file may have other corrections by now
    named = dict(zip(map(variant_name, differing_settings(variants)), variants))
    session = Session(stored.run.name, measurer, _with_cancellers(named), entries, file, is_blind=is_blind)
    return workspace.enter_context(closing(session))


def _read(file: CorrectionsFile, measurer: Measurer) -> Corrections:
    """Read the file before the page opens, so that a mistake in it is told in the terminal."""
    corrections = file.read()
    if absent := sorted(corrections.keys() - {record.name for record in measurer.cohort.records}):
        log.warning(f"{file.path.name} also has rows of records that are not in view: {first_few(absent, _NAMED)}.")
    return corrections


def _labels(measurer: Measurer) -> dict[str, str | None]:
    if not measurer.cohort.records:
        raise InputError(f"There is no recording to view. {next(iter(measurer.cohort.skipped.values()), '')}")
    return {record.name: record.label for record in measurer.cohort.records}


def _with_cancellers(variants: Mapping[str, Settings]) -> dict[str, Settings]:
    """Any other canceller can stand beside the first variant too."""
    first = next(iter(variants.values()))
    own = first.tree["canceller"]["name"]
    named = {name or f"canceller={own}": settings for name, settings in variants.items()}
    others = (name for name in first.registry.methods["canceller"] if name != own and f"canceller={name}" not in named)
    return named | {f"canceller={name}": first.with_values({"canceller": name}) for name in sorted(others)}
