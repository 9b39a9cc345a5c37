"""`afx rerun`: repeat a stored run from its record, and say what was reproduced."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.errors import InputError
from afx.basics.words import first_few
from afx.config.settings import Settings
from afx.contracts.blame import MethodFailed
from afx.contracts.findings import Findings
from afx.store.runs.corrected import why_corrected
from afx.store.runs.differences import (
    code_differences,
    data_differences,
    environment_differences,
    file_differences,
    long_recording_differences,
    weight_differences,
)
from afx.store.runs.files import RunFiles
from afx.store.runs.tracked import BRIEF, Run
from afx.store.runs.workspace import Workspace
from afx.workflows.analyze import analyze_files
from afx.workflows.run import run_study, study_findings
from afx.workflows.sweep import run_sweep
from afx.workflows.train import sweep_training, train_method

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_NAMED = 12
_TOLERANCE = 1e-6  # relative; another processor may round differently
_UNEXPLAINED = (
    " The data, the packages and the plugins' source are the same. So a method uses something that afx does not see, "
    "such as a file of weights or an outside program, and that has changed; or it draws random numbers without a seed."
)


@dataclass(frozen=True, eq=False)
class Rerun:
    run: Run
    metrics: DataFrame
    """Each metric then and now, and whether it was reproduced."""
    differences: list[str]
    corrected: Mapping[str, Sequence[str]]
    """What afx now computes in another way, with the stored metrics that this moved."""
    other_features: bool
    """Whether features differ, which a score that goes by their order can hide."""
    misread: Sequence[str] = ()
    """What today's rules find wrong with the way in which the stored run read its manifest."""

    @property
    def verdict(self) -> str:
        told = [
            f"Not counted are {len(names)} {what} They are: {first_few(names, _MOST_NAMED)}."
            for what, names in self.corrected.items()
        ]
        return " ".join([self._reproduction, *told, *["Report the new ones."] * bool(told), *self.misread])

    @property
    def _reproduction(self) -> str:
        cause = "" if self.differences else _UNEXPLAINED
        if not (lost := int((~self.metrics["reproduced"]).sum())):
            but = f" But some features differ.{cause}" if self.other_features else ""
            return f"Reproduced: all {len(self.metrics)} metrics are the same.{but}"
        return f"Not reproduced: {lost} of {len(self.metrics)} metrics differ.{cause}"


def rerun(workspace: Workspace, stored: RunFiles, overrides: dict[str, Any], out: Path | None) -> Rerun:
    import pandas as pd

    if stored.run.command not in ("run", "tune", "sweep", "analyze", "train"):
        raise InputError(f"A run of `afx {stored.run.command}` is not rerun. Give that command again.")
    if stored.run.status != "finished":
        raise InputError(
            f"Run {stored.run.id[:8]} has no result to reproduce: it is {stored.run.status}. Give its command again."
        )
    originals = stored.members()
    if not originals:
        raise InputError(f"The sweep {stored.run.id[:8]} has no runs to repeat.")
    variants = [files.settings().with_values(overrides) for files in originals]
    paths = workspace.follow(originals[0], variants[0])
    workspace.corrections = originals[0].corrections()
    for files in originals:  # a variant that failed has recorded none
        workspace.validation_corrections |= files.validation_corrections()
    workspace.forget()
    run = _repeat(workspace, stored.run.command, originals, variants, paths, out)

    repeated = RunFiles(stored.store, stored.store.find(run.stored.id), stored.registry)
    rows, differences, corrected = [], [], defaultdict[str, list[str]](list)
    for then, now in zip(originals, repeated.members()):
        prefix = f"{then.run.name}: " if stored.run.command == "sweep" else ""
        old, new = (files.metrics if files.run.status == "finished" else {} for files in (then, now))
        for name in old or new:
            values = old.get(name, math.nan), new.get(name, math.nan)
            same = math.isclose(*values, rel_tol=_TOLERANCE, abs_tol=1e-300)
            if not same and (what := why_corrected(name, then.record, then.tree, new, now.record.get("skipped", 0))):
                corrected[what].append(f"{prefix}{name} ({values[0]:.4g}, now {values[1]:.4g})")
            else:
                rows.append((prefix + name, *values, same))
        differences += data_differences(then.record, now.record) + file_differences(then.record, now.record)
        differences += long_recording_differences(then.record, then.features().columns)
        differences += code_differences(then.record, stored.registry, workspace.code)
        differences += weight_differences(then.learnt(), now.learnt())
        differences += environment_differences(then.record)
    has_study = originals[0].run.command in ("run", "tune")
    frame = pd.DataFrame(rows, columns=["metric", "stored", "now", "reproduced"]).astype({"reproduced": bool})
    return Rerun(
        run,
        frame,
        list(dict.fromkeys(differences)),
        corrected,
        any(map(_features_differ, originals, repeated.members())),
        list(dict.fromkeys(filter(None, (_misreading(workspace, each) for each in variants if has_study)))),
    )


def _misreading(workspace: Workspace, settings: Settings) -> str:
    """Hold a study's result under the rules that it was stored with against its result under today's."""
    paths = [workspace.data, *workspace.validation.values()]
    if settings.options.sheet_rules > 1 or not any(path and path.is_file() for path in paths):
        return ""

    def findings(own: Settings) -> Findings:
        return study_findings(workspace, own, workspace.measure(own))[0]

    try:
        then = findings(settings)
    except (InputError, MethodFailed):
        return ""  # a variant of a sweep that never had a result
    try:
        now = findings(settings.with_values({"sheet_rules": 2}))
    except InputError as error:
        return f"But the stored run's reading of its manifest may be wrong. Today's rules stop at it: {error}"
    if all(
        np.isclose(value, now.metrics.get(name, np.nan), _TOLERANCE, 0, True) for name, value in then.metrics.items()
    ):
        return ""
    return (
        "But the stored run read its manifest wrongly, and the rerun repeats that. Do not report it: give its command "
        f"again. Today's rules give this. {now.headline}"
    )


def _features_differ(then: RunFiles, now: RunFiles) -> bool:
    old, new = then.features().align(now.features(), join="inner")
    return not np.allclose(old, new, rtol=_TOLERANCE, atol=0, equal_nan=True)


def _repeat(
    workspace: Workspace,
    command: str,
    originals: Sequence[RunFiles],
    variants: Sequence[Settings],
    paths: list[Path],
    out: Path | None,
) -> Run:
    if command == "sweep" and originals[0].run.command == "train":
        return sweep_training(workspace, variants, None, out)
    if command == "sweep":
        has_all_metrics = any(each.run.status == "finished" and not each.record.get(BRIEF) for each in originals)
        return run_sweep(workspace, variants, out, in_full=has_all_metrics)
    if command == "analyze":
        return analyze_files(workspace, variants[0], paths, "none", out)
    if command == "train":
        return train_method(workspace, variants[0], None, out)
    if command == "tune":
        from afx.workflows.tune import run_search  # only a search pays for Optuna's import

        return run_search(workspace, variants[0], out)
    return run_study(workspace, variants[0], out=out)
