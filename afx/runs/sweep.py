"""`afx run -m` and `afx compare`: several runs, and their leaderboard."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path

from afx.comparing.leaderboard import Entry, NotComparable, leaderboard, listing
from afx.comparing.variants import differing_settings, variant_name
from afx.config.settings import Settings
from afx.errors import InputError
from afx.pipeline.stages import MethodFailed
from afx.runs.files import RunFiles
from afx.runs.study import run_study
from afx.runs.tracked import Run, tracked
from afx.runs.workspace import Workspace
from afx.tracking.store import StoreError

log = logging.getLogger("afx")


def run_sweep(workspace: Workspace, variants: Sequence[Settings], out: Path | None = None) -> Run:
    """Each variant is a child run. One that is declined or fails is shown as such, and the others go on."""
    with tracked(workspace, "sweep", None, name=f"sweep of {variants[0].title}", out=out) as sweep:
        for number, (settings, differing) in enumerate(zip(variants, differing_settings(variants)), 1):
            name = variant_name(differing) or settings.title
            log.info(f"[{number}/{len(variants)}] {name}")
            try:
                run_study(workspace, settings, name=name, parent=sweep, out=out and out / str(number))
            except StoreError:
                raise
            except (InputError, MethodFailed) as error:
                log.info(f"    {error}")
        children = RunFiles(workspace.store, sweep.stored, variants[0].registry).members()
        entries = list(map(_entry, children, variants))
        if not any(entry.record["status"] == "finished" for entry in entries):
            raise InputError(f"No variant could run. The first: {entries[0].record['error']}")
        _note_entries(sweep, entries)
        try:
            findings = leaderboard(entries)
        except NotComparable as refusal:
            findings = listing(entries, str(refusal))
        sweep.conclude(findings)
    return sweep


def compare_runs(workspace: Workspace, runs: Sequence[RunFiles], out: Path | None = None) -> Run:
    """A sweep among the runs stands for its children."""
    members = {member.run.id: member for files in runs for member in files.members()}
    if len(members) < 2:
        raise InputError("A comparison needs two different runs or more, or a sweep. `afx runs` lists them.")
    entries = [_entry(files, files.settings()) for files in members.values()]
    findings = leaderboard(entries)
    with tracked(workspace, "compare", None, name="comparison", out=out) as run:
        _note_entries(run, entries)
        run.conclude(findings)
    return run


def _entry(files: RunFiles, settings: Settings) -> Entry:
    if files.run.status != "finished":
        return Entry(files.run.id, settings, files.record | {"status": files.run.status})
    return Entry(files.run.id, settings, files.record, files.metrics, files.evidence())


def _note_entries(run: Run, entries: Sequence[Entry]) -> None:
    run.record["runs"] = [entry.id for entry in entries]
    run.record["simulated"] = any(entry.record.get("simulated") for entry in entries)
    run.warnings += dict.fromkeys(filter(None, (entry.record.get("caution") for entry in entries)))
    if count := sum(bool(entry.record.get("skipped")) for entry in entries):
        run.warnings.append(f"{count} of the runs skipped recordings; each run's skipped.csv says why.")
