from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._metrics import finite, scored_counts
from afx_plugins.studies._repeated import FEWEST_PATIENTS, complete, pair_means, values_of
from afx_plugins.studies._scoring import each_repeat, mean_interval, over_repeats, patient_counts
from afx_plugins.studies.paired import figures, statistics, summary
from afx_plugins.studies.paired.pairs import is_paired, swapped, two_conditions, unpaired
from afx_plugins.studies.paired.settings import setting_of
from afx_plugins.studies.paired.statistics import auc, spread

if TYPE_CHECKING:
    from pandas import DataFrame

PAPER_INPUTS = ("stability_percent", "bandwidth_hz")
FULL_SCALE = {"_percent": 100.0, "_hz": 5.0}  # 5 Hz is the width of the usual f-wave band, 4 to 9 Hz
SCORE, SHARE = "_score", "_share"  # end the names of each input's two columns in the evidence


@afx.method("study", "paired")
class Paired(afx.ScoredStudy):
    """Compare two conditions in the same patients, for every feature and each of its settings (Mora et al.).

    Records are paired by `patient` and `condition`; several in one condition are averaged. Each feature gets its range
    across patients in each condition (the 95th less the 5th percentile), the paired t-test and Wilcoxon's test (raw,
    and corrected by Holm's method for all the columns tested), the effect size (the mean change over its SD) and the
    area under the ROC curve between the conditions. That area is taken in its better direction, so its chance level is
    above 0.5; swapping each pair at random gives it. Intervals are 95 %. A range has one from 72 patients on: with
    fewer, nothing bounds a 95th percentile. The control swaps the two conditions in half of the patients.

    Searches have the paper's two aims, each as a mean over `inputs`. `auc` is the area with its direction learnt from
    the training patients. `range` is the range in the two conditions as a share of a full scale: 100 for a percentage,
    5 Hz for a frequency, and otherwise the training patients' root mean square.

    Interpretation: the paper weighs its two aims by eye. Here the recommended setting has the highest AUC among those
    with at least 80 % of the widest range. Percentiles are interpolated linearly.
    """

    title = "Change between two conditions"
    citation = afx.Citation("paired tests of two conditions in the same patients", (references.MORA, references.HOLM))

    proportions: ClassVar[tuple[str, ...]] = ("auc",)
    outcome_parameters: ClassVar[tuple[str, ...]] = ("conditions", "groups")

    conditions: tuple[str, ...] = ()
    """The first and the second condition, called before and after in the results; empty for the cohort's two. These
    are sorted, numbers by their value; one with before, pre, base, control, placebo or untreated comes first."""
    inputs: tuple[str, ...] = ()
    """The feature columns that searches and comparisons score; empty for `stability_percent` and `bandwidth_hz`, or
    all if neither was measured."""

    def __post_init__(self) -> None:
        if self.conditions and (len(self.conditions) != 2 or self.conditions[0] == self.conditions[1]):
            raise afx.InputError("conditions needs two different names, as in study.conditions=[before,after].")

    def study_columns(self) -> afx.StudyColumns:
        return afx.StudyColumns(groups=("condition",))

    def __call__(self, data: afx.Measurements) -> afx.Findings:
        import pandas as pd

        conditions, features = self._conditions(data), data.inputs()
        rows = data.table[is_paired(data.table, conditions)]
        if (patients := rows["patient"].nunique()) < FEWEST_PATIENTS:
            raise afx.Declined(
                f"Too few patients: {patients} have a usable recording in both {' and '.join(conditions)}, and it "
                f"needs {FEWEST_PATIENTS}. Check that the two recordings of each share one `patient`."
            )
        means = dict(zip(features, pair_means(rows, rows["condition"] == conditions[1], features)))
        pairs = {name: complete(*both) for name, both in means.items()}
        frame = pd.DataFrame(
            [
                {"feature": name} | setting_of(name) | statistics.describe(name, *pairs[name], data.seed)
                for name in features
            ]
        )
        if "p" not in frame or frame["p"].isna().all():
            raise afx.Declined("No feature varies in enough pairs to test. Choose others with features=[NAME,...].")
        for test in ("p", "wilcoxon_p"):
            frame.insert(frame.columns.get_loc(test) + 1, f"{test}_holm", afx.stats.holm(frame[test]))

        evidence, correlations = self.judge(data, data), _correlations(frame, means)
        metrics = summary.metrics(frame, correlations) | self._metrics(evidence, data.seed)
        return afx.Findings(
            headline=summary.headline(frame, conditions),
            metrics=metrics | scored_counts(rows),
            tables=summary.tables(frame, correlations, conditions),
            plots=figures.plots(data, rows, frame, pairs, conditions),
            notes=summary.notes(frame, patients, conditions, self._inputs(data)),
            methods=[f"The conditions were '{conditions[0]}' and '{conditions[1]}'."],
            skipped=unpaired(data, conditions),
            ineligible=set(
                data.table["record"][data.table["condition"].notna() & ~data.table["condition"].isin(conditions)]
            ),
            evidence=evidence,
        )

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {"auc": "max", "range": "max"}

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        """Centred and scaled on `train`, so that folds with different settings can be pooled."""
        import pandas as pd

        conditions, inputs = self._conditions(train), self._inputs(train)
        known, new = (
            data.table.loc[is_paired(data.table, conditions), ["record", "patient", "condition", *inputs]]
            for data in (train, test)
        )
        after = (new["condition"] == conditions[1]).to_numpy(int)
        columns = {"record": new["record"].to_numpy(), "patient": new["patient"].to_numpy(), "after": after}
        learnt = pair_means(known, known["condition"] == conditions[1], inputs)
        for name, both, values in zip(inputs, learnt, values_of(new, inputs)):
            centre, sd = afx.stats.Scale.of(np.ravel(both), ddof=0)
            centres, scale = afx.stats.Scale.of(np.transpose(both)).centre, sd or 1.0
            full = next((size for unit, size in FULL_SCALE.items() if name.endswith(unit)), np.hypot(centre, scale))
            columns[name + SCORE] = statistics.direction(*complete(*both)) * (values - centre) / scale
            columns[name + SHARE] = (values - centres[after]) / full
        return pd.DataFrame(columns)

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return over_repeats(evidence, _score)

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        means = pair_means(evidence, evidence["after"], _columns(evidence, SCORE))
        known = ~np.isnan(means).any(axis=(0, 1))
        weights = patient_counts(evidence, counts)[:, known]
        return {
            "auc": np.mean([auc(before, after, weights) for before, after in _scored_pairs(evidence, SCORE)], axis=0)
        }

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        shares = [_scored_pairs(rows, SHARE) for rows in each_repeat(evidence)]
        if (n := shares[0].shape[-1]) < FEWEST_PATIENTS:
            return {}
        variance = afx.stats.score_variances(self, evidence)["auc"]
        ranges = [spread(values) for each in shares for both in each for values in both]
        return {
            "auc": afx.stats.auc_interval(self.score(evidence)["auc"], n, n, variance),
            "range": mean_interval(ranges),
        }

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return {"auc": 0.5}

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        return swapped(records, two_conditions(records, self.conditions), rng)

    def _metrics(self, evidence: DataFrame, seed: int) -> dict[str, float]:
        metrics = afx.stats.score_metrics(self, evidence)
        if np.isfinite(metrics["auc"]):
            chances = [statistics.chance_auc(before, after, seed) for before, after in _scored_pairs(evidence, SCORE)]
            metrics["chance_auc"] = float(np.mean(chances))
        return finite(metrics)

    def _conditions(self, data: afx.Measurements) -> tuple[str, str]:
        declared = data.sheet.conditions if data.sheet else ()
        return two_conditions(data.all_records, self.conditions or (declared if len(declared) == 2 else ()))

    def _inputs(self, data: afx.Measurements) -> tuple[str, ...]:
        named = self.inputs or [name for name in PAPER_INPUTS if name in data.features]
        return data.inputs(named or [name for name in data.features if data.table[name].count()])


def _columns(evidence: DataFrame, ending: str) -> list[str]:
    return [name for name in evidence if name.endswith(ending)]


def _scored_pairs(evidence: DataFrame, ending: str) -> np.ndarray:
    """Inputs x 2 x patients, for the patients in whom every input is known."""
    means = pair_means(evidence, evidence["after"], _columns(evidence, ending))
    # Standardising leaves rounding errors, which would break ties.
    return np.round(means[..., ~np.isnan(means).any(axis=(0, 1))], 12)


def _score(evidence: DataFrame) -> dict[str, float]:
    scores, shares = _scored_pairs(evidence, SCORE), _scored_pairs(evidence, SHARE)
    if scores.shape[-1] < FEWEST_PATIENTS:
        return {"auc": np.nan, "range": np.nan}
    ranges = np.diff(np.quantile(shares, statistics.RANGE, axis=-1), axis=0)
    return {"auc": float(np.mean([auc(*both) for both in scores])), "range": float(ranges.mean())}


def _correlations(frame: DataFrame, means: Mapping[str, np.ndarray]) -> Sequence[dict[str, float]]:
    """Pearson's r between the mean main frequencies of each two time steps, over patients and conditions."""
    steps, rows = frame[frame["measure"] == "main_frequency"], []
    for (name, step), (other, other_step) in combinations(zip(steps["feature"], steps["step_s"]), 2):
        known = ~np.isnan(means[name] + means[other]).any(axis=0)
        r = afx.stats.correlation(means[name].T[known], means[other].T[known])
        rows.append({"step_s": step, "other_step_s": other_step} | r.named("r"))
    return rows
