"""Complete the report of a sweep's variant. Its figures and further scores wait until someone asks for them."""

from __future__ import annotations

import logging
import math

from afx.basics.errors import InputError
from afx.basics.scratch import scratch_folder
from afx.contracts.blame import MethodFailed
from afx.contracts.registry.catalog import Registry
from afx.store.runs.files import RunFiles, write_json
from afx.store.runs.tracked import BRIEF, Run
from afx.store.runs.workspace import Workspace
from afx.store.tracking.location import Location
from afx.workflows.run import study_findings

log = logging.getLogger("afx")


def brief_runs(stored: RunFiles) -> list[str]:
    """The ids of a run, or of a sweep's runs, whose reports are not complete."""
    finished = (member for member in stored.members() if member.run.status == "finished")
    return [member.run.id for member in finished if member.record.get(BRIEF)]


def complete_reports(location: Location, run_ids: list[str], registry: Registry) -> None:
    """A report that cannot be completed stays as it is, and the user is told why."""
    try:
        with Workspace(location, create=False) as workspace:
            for number, run_id in enumerate(run_ids, 1):
                log.info(f"[{number}/{len(run_ids)}] Drawing the figures of run {run_id[:8]}.")
                _complete(workspace, RunFiles(workspace.store, workspace.store.find(run_id), registry))
    except (InputError, MethodFailed) as error:
        log.warning(f"The reports of the variants stay without their figures. {error}")


def _complete(workspace: Workspace, stored: RunFiles) -> None:
    settings = stored.settings()
    workspace.follow(stored, settings)
    workspace.corrections = stored.corrections()
    workspace.validation_corrections = stored.validation_corrections()
    table = workspace.measure(settings)
    findings, validations = study_findings(workspace, settings, table)
    with scratch_folder() as folder:
        record = {key: value for key, value in stored.record.items() if key != BRIEF}
        run = Run(stored.run, folder, record, announce=lambda _: None)
        run.save_features(table)
        run.save_validations(validations)
        run.link_to_sweep(workspace, workspace.store.find(record["parent"]))
        run.conclude(findings, settings)
        is_same = (math.isclose(run.metrics.get(name, math.nan), x, rel_tol=1e-6) for name, x in stored.metrics.items())
        if not all(is_same):
            raise InputError(f"The data or the code of run {stored.run.id[:8]} has changed. `afx rerun` says how.")
        write_json(run.record | {"seconds": stored.record["seconds"]}, folder / "run.json")
        new = {name: value for name, value in run.metrics.items() if name not in stored.metrics}
        workspace.store.finish(stored.run, "finished", new, folder, ended_ms=stored.run.ended_ms)
