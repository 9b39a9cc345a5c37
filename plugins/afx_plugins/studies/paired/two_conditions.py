"""Two conditions in the same patients, for every setting of each measure, as Mora et al. compare them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._intervals import skew_warnings
from afx_plugins.studies._metrics import scored_counts
from afx_plugins.studies._repeated import FEWEST_PATIENTS, complete, visit_means
from afx_plugins.studies._wording import holm_sentence
from afx_plugins.studies.paired import figures, statistics, summary
from afx_plugins.studies.paired.pairs import is_paired, unpaired
from afx_plugins.studies.paired.settings import setting_of
from afx_plugins.studies.paired.trial import EVERYONE, Effect, effects_frame
from afx_plugins.studies.paired.trial_report import effects_table

if TYPE_CHECKING:
    from pandas import DataFrame


def findings(data: afx.Measurements, conditions: Sequence[str], features: Sequence[str]) -> afx.Findings:
    import pandas as pd

    rows = data.table[is_paired(data.table, conditions)]
    if (patients := rows["patient"].nunique()) < FEWEST_PATIENTS:
        raise afx.Declined(
            f"Too few patients: {patients} have a usable recording in both {' and '.join(conditions)}, and it "
            f"needs {FEWEST_PATIENTS}. Check that the two recordings of each share one `patient`."
        )
    means = dict(zip(features, visit_means(rows, rows["condition"] == conditions[1], features)))
    pairs = {name: complete(*both) for name, both in means.items()}
    frame = pd.DataFrame(
        [{"feature": name} | setting_of(name) | statistics.describe(name, *pairs[name], data.seed) for name in features]
    )
    if "p" not in frame or frame["p"].isna().all():
        raise afx.Declined("No feature varies in enough pairs to test. Choose others with features=[NAME,...].")
    for test in ("p", "wilcoxon_p"):
        frame.insert(frame.columns.get_loc(test) + 1, f"{test}_holm", afx.stats.holm(frame[test]))

    has_pair = np.any([~np.isnan(both).any(0) for both in means.values()], axis=0)
    is_used = rows["patient"].isin(rows["patient"].unique()[has_pair])
    undefined = {
        record: f"Patient {patient} has no value of any tested feature in one of the conditions."
        for record, patient in zip(rows["record"][~is_used], rows["patient"][~is_used])
    }
    rows, patients = rows[is_used], int(has_pair.sum())
    correlations = _correlations(frame, means)
    changes = {name: pairs[name][1] - pairs[name][0] for name in summary.leading(frame)["feature"]}
    return afx.Findings(
        headline=summary.headline(frame, conditions),
        metrics=summary.metrics(frame, correlations) | scored_counts(rows),
        tables=[*summary.tables(frame, correlations, conditions), _effects(frame, conditions)],
        plots=figures.plots(data, rows, frame, pairs, conditions),
        notes=summary.notes(frame, patients, conditions),
        warnings=skew_warnings(changes, "Wilcoxon's test and its shift, in separation.csv, are not affected."),
        methods=[
            f"The conditions were '{conditions[0]}' and '{conditions[1]}'. In the patients who had both, the mean "
            "change was tested by the paired t-test, and has Student's interval.",
            afx.Sentence("The conditions were also compared by their ranges and ROC curves.", [references.MORA]),
            *holm_sentence(frame["p"].count()),
        ],
        skipped=unpaired(data, conditions) | undefined,
    )


def _effects(frame: DataFrame, conditions: Sequence[str]) -> afx.Table:
    """The changes in the form of any other trial. The report has them already."""
    columns = ["change", "change_low", "change_high", "p", "pairs", "pairs"]
    rows = [
        Effect(row["feature"], conditions[1], EVERYONE, conditions[0], *(row[name] for name in columns))
        for row in frame.to_dict("records")
    ]
    table = effects_table(effects_frame(rows), f"The mean change from {conditions[0]}", "paired t-test")
    return replace(table, shown=False)


def _correlations(frame: DataFrame, means: Mapping[str, np.ndarray]) -> Sequence[dict[str, float]]:
    """Pearson's r between the mean main frequencies of each two time steps, over patients and conditions."""
    steps, rows = frame[frame["measure"] == "main_frequency"], []
    for (name, step), (other, other_step) in combinations(zip(steps["feature"], steps["step_s"]), 2):
        known = ~np.isnan(means[name] + means[other]).any(axis=0)
        r = afx.stats.correlation(means[name].T[known], means[other].T[known])
        rows.append({"step_s": step, "other_step_s": other_step} | r.named("r"))
    return rows
