"""The words, metrics and tables of a paired study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import afx
from afx_plugins.studies._metrics import by_feature, estimate_in, finite
from afx_plugins.studies._wording import first_few, p_text, with_interval
from afx_plugins.studies.paired.settings import recommended

if TYPE_CHECKING:
    from pandas import DataFrame

SETTING = ["step_s", "threshold_hz", "level_percent"]
TESTS = ["p", "p_holm", "wilcoxon_p", "wilcoxon_p_holm"]
AREA = ["auc", "auc_low", "auc_high", "chance_auc"]
RANGES = [f"range_{side}{end}" for side in ("before", "after") for end in ("", "_low", "_high")]


def leading(frame: DataFrame) -> DataFrame:
    """The tested features that are not part of a grid of settings; all of them if there is no other."""
    tested = frame.dropna(subset="wilcoxon_p")
    return tested[tested["measure"] == ""] if (tested["measure"] == "").any() else tested


def headline(frame: DataFrame, conditions: Sequence[str]) -> str:
    rows = leading(frame.dropna(subset="p"))
    first, significant = rows.iloc[0], int((rows["p_holm"] < 0.05).sum())
    tests = frame["p"].count()
    of_settings = f", of which {tests - len(rows)} are of further settings" if tests > len(rows) else ""
    remark = f"uncorrected {p_text(first['p'])}" if tests > 1 else p_text(first["p"])
    change = with_interval(estimate_in(first, "change"), "+.3g", remark=remark)
    result = (
        f"{first['feature']} goes from {first['before']:.3g} ± {first['before_sd']:.2g} ({conditions[0]}) to "
        f"{first['after']:.3g} ± {first['after_sd']:.2g} ({conditions[1]}) in {first['pairs']} patients: a change of "
        f"{change}."
    )
    if tests == 1:
        return result
    return (
        f"{result} The change is significant for {significant} of {len(rows)} features (p < 0.05 after Holm's "
        f"correction for all {tests} tests{of_settings})."
    )


def metrics(frame: DataFrame, correlations: Sequence[Mapping[str, float]]) -> dict[str, float]:
    figures = frame.columns.drop(["feature", "measure", "pairs", "direction", *SETTING])
    found = by_feature(leading(frame), figures) | by_feature(frame[frame["measure"] == "bandwidth"], [*RANGES, "p"])
    for row in recommended(frame).to_dict("records"):
        found |= {f"recommended_{row['measure']}_{key}": row[key] for key in SETTING}
    if correlations:
        weakest = min(correlations, key=lambda row: row["r"])
        found |= estimate_in(weakest, "r").named("lowest_step_correlation")
    return finite(found)


def tables(frame: DataFrame, correlations: Sequence[Mapping[str, float]], conditions: Sequence[str]) -> list[afx.Table]:
    import pandas as pd

    main, bandwidth = leading(frame), frame[frame["measure"] == "bandwidth"]
    effects = ["effect_size", "effect_size_low", "effect_size_high"]
    listed = [
        (
            "changes",
            f"The mean in each condition, the change from {conditions[0]} to {conditions[1]} with Student's 95 % "
            "interval, and the paired t-test, raw and corrected.",
            main[["feature", "pairs", "before", "after", "change", "change_low", "change_high", "p", "p_holm"]],
        ),
        (
            "extremes",
            "The lowest and the highest patient in each condition.",
            main[["feature", "before_min", "before_max", "after_min", "after_max"]],
        ),
        (
            "separation",
            "How far the conditions lie apart: the effect size (0 by chance; noncentral t), the area under the ROC "
            "curve (Newcombe), and Hodges and Lehmann's shift with Wilcoxon's test. Intervals are 95 %.",
            main[["feature", *effects, *AREA, "shift", "shift_low", "shift_high", *TESTS[2:]]],
        ),
        (
            "recommended",
            "The recommended setting of each measure: the highest AUC among those with nearly the widest range across "
            "patients (as Table 3 of Mora et al.).",
            recommended(frame)[["feature", "range_before", "range_after", *AREA, *TESTS[:2]]],
        ),
        (
            "bandwidth",
            "The range of the bandwidth across patients at each level, in Hz, and the paired "
            "t-test (as Table 2 of Mora et al.).",
            bandwidth[["level_percent", "pairs", *RANGES, *TESTS[:2]]].dropna(axis=1, how="all"),
        ),
        (
            "step_correlations",
            "Pearson's r between the mean main frequencies at two time steps, with its 95 % interval (0 by chance).",
            pd.DataFrame(correlations),
        ),
    ]
    shown = [afx.Table(name, caption, rows.reset_index(drop=True)) for name, caption, rows in listed if len(rows)]
    return [*shown, afx.Table("settings", "Every figure of every feature and setting.", frame, shown=False)]


def notes(frame: DataFrame, patients: int, conditions: Sequence[str]) -> list[str]:
    listed = [f"Corrected p-values allow for {frame['p'].count()} tests."] if frame["p"].count() > 1 else []
    if frame["range_before_high"].isna().all():
        listed.append("A range across patients has no interval here: its 95th percentile needs 72 patients for one.")
    if tuple(conditions) != ("before", "after"):
        listed.insert(0, f"In the tables, before is the condition {conditions[0]}, and after is {conditions[1]}.")
    if len(recommended(frame)):
        listed.append(
            "The recommended settings were chosen on the patients that they are scored on, so their AUC and raw p are "
            "optimistic. A search with afx tune scores the choice on held-out patients."
        )
    if short := [f"{row.feature} ({row.pairs})" for row in frame[frame["pairs"] < patients].itertuples()]:
        listed.append(f"Undefined values leave fewer than {patients} pairs for {first_few(short, 6)}.")
    return listed
