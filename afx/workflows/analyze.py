"""`afx analyze`: a user's files through a pipeline, with no study."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from afx.basics.errors import counted
from afx.basics.formulas import inert
from afx.basics.names import distinct
from afx.cohort.rows import Window, lead_of
from afx.cohort.table import FeatureTable
from afx.config.settings import Settings
from afx.contracts.findings import Findings, Table
from afx.contracts.measurements import BURDEN
from afx.contracts.signals import Atrial
from afx.evaluation.review.caveats import input_caveats
from afx.evaluation.review.examples import IN_AN_ANALYSIS, example_plots, traces_note
from afx.evaluation.review.flags import flag_counts, flag_meanings, flagged_leads
from afx.files.writing import write_fwaves
from afx.store.runs.tracked import Run, tracked
from afx.store.runs.workspace import Workspace
from afx.workflows.holter_findings import led_by_holters
from afx.workflows.own_files import PIPELINE, for_own_files, gather

FwaveFormat = Literal["wfdb", "edf", "csv", "none"]
_SUMMARY_FEATURES = 4


def analyze_files(
    workspace: Workspace, settings: Settings, paths: Sequence[Path], fwaves: FwaveFormat, out: Path | None
) -> Run:
    settings = for_own_files(settings)
    with tracked(workspace, "analyze", settings, name="analysis", out=out) as run:
        run.save_paths(paths=[str(path.resolve()) for path in paths])
        table = FeatureTable.measure(
            workspace.measurer(gather(settings, paths), (), settings), settings, for_study=False
        )
        run.save_features(table)
        if fwaves != "none":
            names = [name for name in table.measurements.table["record"] if table.rows[name].has_signals]
            with (run.folder / "beats.csv").open("w", encoding="utf-8", errors="replace", newline="") as file:
                (beats := csv.writer(file, lineterminator="\n")).writerow(["record", "time_s", "sample"])
                for name, stem in zip(names, distinct(names, names)):
                    write_fwaves(_atrial_pieces(table, name, beats.writerows), run.folder / "fwaves", stem, fwaves)
        run.conclude(led_by_holters(_summary(table), table), settings, PIPELINE)
    return run


def _summary(table: FeatureTable) -> Findings:
    rows, features = table.features_csv(), table.measurements.features
    rows = rows[~rows["record"].isin(table.excluded)]
    flagged, counts = int((rows["flags"] != "").sum()), flag_counts(table)
    one_lead = ("", "V1" if "V1" in table.leads else next(iter(table.leads), ""))
    first = [name for name in features if lead_of(name, table.leads) in one_lead][:_SUMMARY_FEATURES]
    summary = rows[["record", "lead", *first, *(name for name in (BURDEN, "flags", "flagged_leads") if name in rows)]]
    return Findings(
        f"Measured {counted(len(rows), 'recording')}, {flagged} of them with a quality flag.",
        {"records": len(rows), "flagged": flagged} | {f"median_{name}": rows[name].median() for name in features},
        [Table("summary", "The first features of each recording; features.csv has them all.", summary)],
        example_plots(table, IN_AN_ANALYSIS),
        traces_note(table) + flagged_leads(table),
        warnings=[f"{counts} Those may not be valid measurements of AF."] if counts else [],
    ).extended(tables=flag_meanings(table), warnings=input_caveats(table))


def _atrial_pieces(
    table: FeatureTable, name: str, save_beats: Callable[[Iterable[Any]], None]
) -> Iterator[list[Atrial]]:
    """Each piece's beats are saved on the way, in the time of the file."""
    shown = table.analysis(name).atrial
    for window in table.rows[name].windows or [Window(table.measurer.part(table.settings, name), table.rows[name])]:
        start_s, end_s = window.part.source.start_s or 0, window.part.source.end_s or 0
        if window.row.reason is None:
            analysis = table.analysis(name, window)
            samples = (analysis.beats.samples + round(start_s * (fs := analysis.beats.fs))).tolist()
            save_beats((inert(name), round(sample / fs, 4), sample) for sample in samples)
            yield list(analysis.chosen_atrials.values())
        else:
            length = round(end_s * shown.fs) - round(start_s * shown.fs)
            yield [Atrial(np.zeros(length), shown.fs, np.ones(length, bool), shown.lead)]
