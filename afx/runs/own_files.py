"""`afx analyze` and `afx predict`: a user's files through a pipeline, with no study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from afx import reading
from afx.config.settings import Settings
from afx.data.cohort import Cohort, Record, Source
from afx.data.findings import Findings, Table
from afx.data.signals import Atrial
from afx.errors import InputError
from afx.registry.kinds import KINDS
from afx.runs.cohort import MeasuredCohort
from afx.runs.differences import code_differences
from afx.runs.examples import IN_AN_ANALYSIS, example_plots
from afx.runs.files import RunFiles
from afx.runs.study import flag_note
from afx.runs.tracked import Run, tracked
from afx.runs.workspace import Workspace
from afx.writing import write_fwaves

FwaveFormat = Literal["wfdb", "edf", "csv", "none"]
_PIPELINE = KINDS[KINDS.index("reader") : KINDS.index("classifier")]
_SUMMARY_FEATURES = 4


def analyze_files(
    workspace: Workspace, settings: Settings, paths: Sequence[Path], fwaves: FwaveFormat, out: Path | None
) -> Run:
    settings = _for_own_files(settings)
    with tracked(workspace, "analyze", settings, name="analysis", out=out) as run:
        cohort = _measure(workspace, run, settings, paths)
        table, features = cohort.features_table(), cohort.data.features
        if fwaves != "none":
            for name in table["record"]:
                write_fwaves(_atrial_pieces(cohort, name), run.folder / "fwaves", name, fwaves)
        flagged = int((table["flags"] != "").sum())
        summary = table[["record", "lead", *features[:_SUMMARY_FEATURES], "flags"]]
        run.warnings += flag_note(cohort, "Do not take those for clean measurements of AF.")
        findings = Findings(
            f"Measured {_count(len(table))}, {flagged} of them with a quality flag.",
            {"records": len(table), "flagged": flagged} | {f"median_{name}": table[name].median() for name in features},
            [Table("summary", "The first features of each recording; features.csv has them all.", summary)],
            example_plots(cohort, IN_AN_ANALYSIS),
            _traces_note(cohort),
        )
        run.conclude(findings, _PIPELINE)
    return run


def predict_files(
    workspace: Workspace, trained: RunFiles, overrides: dict[str, object], paths: Sequence[Path], out: Path | None
) -> Run:
    model, settings = trained.model()
    # The training files' rate and unit say nothing about these files.
    fresh = {"fs": None, "unit": None, "reader": "auto", "traces": None, "description": ""}
    settings = _for_own_files(settings.with_values(fresh | overrides))
    with tracked(workspace, "predict", settings, name=f"prediction by {trained.run.name}", out=out) as run:
        run.record["model"] = trained.run.id
        cohort = _measure(workspace, run, settings, paths)
        table = cohort.features_table()
        values = table.reindex(columns=list(model.inputs)).astype(float)
        undefined = ~np.isfinite(values)
        skipped = {
            table["record"][row]: f"Its {undefined.loc[row].idxmax()} is undefined."
            for row in values.index[undefined.any(axis=1)]
        }
        if len(skipped) == len(table):
            raise InputError(f"No usable recording. {min(skipped)}: {skipped[min(skipped)]}")
        rows = table[~undefined.any(axis=1)]
        predictions = rows[["record"]].assign(**model.predict(rows), flags=rows["flags"])
        counts = {name: int((predictions["predicted"] == name).sum()) for name in model.classes}
        if trained.record.get("simulated"):
            run.warnings.append("The model was trained on simulated data, so its predictions are a demonstration.")
        if changes := code_differences(trained.record, settings.registry, workspace.code):
            run.warnings.append(f"Features may differ from those in training. {' '.join(changes)}")
        meaning = f"grows with {model.classes[1]}" if len(model.classes) == 2 else "is that of the predicted class"
        findings = Findings(
            f"{_count(len(rows))} by the model of run {trained.run.id[:8]}: "
            + ", ".join(f"{count} {name}" for name, count in counts.items())
            + ".",
            {"records": len(rows)} | {f"predicted_{name}": count for name, count in counts.items()},
            [Table("predictions", f"The score {meaning}.", predictions)],
            example_plots(cohort, IN_AN_ANALYSIS),
            _traces_note(cohort),
            skipped,
        )
        run.conclude(findings, (*_PIPELINE, "classifier"))
    return run


def _for_own_files(settings: Settings) -> Settings:
    """Nobody has vouched for these recordings, so each gets its quality flags whatever else is measured."""
    features = list(dict.fromkeys([*settings.tree["features"], "quality"]))
    return settings.with_values({"features": features, "dataset": "files", "shuffle_labels": False})


def _measure(workspace: Workspace, run: Run, settings: Settings, paths: Sequence[Path]) -> MeasuredCohort:
    run.note_paths(paths=[str(path.resolve()) for path in paths])
    cohort = workspace.open(_gather(settings, paths), settings).measure(settings)
    run.note_cohort(cohort)
    return cohort


def _gather(settings: Settings, paths: Sequence[Path]) -> Cohort:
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


def _atrial_pieces(cohort: MeasuredCohort, name: str) -> Iterator[Atrial]:
    shown = cohort.analysis(name).atrial
    if name not in cohort.measured.windows:
        yield shown
    for window in cohort.measured.windows.get(name, ()):
        if window.outcome.reason is None:
            yield cohort.analysis(name, window).atrial
        else:
            start_s, end_s = window.item.source.start_s or 0, window.item.source.end_s or 0
            length = round(end_s * shown.fs) - round(start_s * shown.fs)
            yield Atrial(np.zeros(length), shown.fs, np.ones(length, bool), shown.lead)


def _traces_note(cohort: MeasuredCohort) -> list[str]:
    count = len(cohort.data.table)
    is_cut = cohort.settings.options.traces is None and count > IN_AN_ANALYSIS
    return [f"The first {IN_AN_ANALYSIS} recordings are drawn below; traces={count} draws them all."] * is_cut


def _count(recordings: int) -> str:
    return f"{recordings} recording{'s' * (recordings != 1)}"
