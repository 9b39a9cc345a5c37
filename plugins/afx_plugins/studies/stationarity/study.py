from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np

import afx
from afx_plugins.studies import _repeated as repeated
from afx_plugins.studies.stationarity import summary
from afx_plugins.studies.stationarity.anova import Anova

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PATIENTS = 3
SCORE = "_score"  # ends the name of each feature's column in the evidence


@afx.method("study", "stationarity")
class Stationarity:
    """Do features differ more between patients than between the recordings of one patient? (Xi et al.)

    For each feature, a one-way analysis of variance by patient gives `F = MS_between / MS_within`, and the intraclass
    correlation `ICC = (F - 1) / (F + n - 1)`, with n the effective number of recordings a patient. The ICC is the
    share of the variance that lies between patients: 0 by chance, 1 for a feature that repeats exactly. Its 95 %
    interval is the wider of the F distribution's and a bootstrap over patients; other intervals are from that
    bootstrap. Holm's method corrects the p-values for the number of features.

    The score for searches and comparisons, `icc`, is the mean ICC of the features.

    Interpretation: the paper reports the F test alone. Recordings may differ in number between patients, and are
    plotted in the order of their names.
    """

    inputs: tuple[str, ...] = ()
    """The feature columns to study; empty for all but the quality ones."""

    def __call__(self, data: afx.Measurements) -> afx.Findings:
        import pandas as pd

        inputs = repeated.chosen_features(data, self.inputs)
        owner, patients = pd.factorize(data.table["patient"])
        if (count := np.count_nonzero(np.bincount(owner) > 1)) < FEWEST_PATIENTS:
            raise afx.Declined(
                f"Too few patients: {count} have more than one usable recording, and it needs {FEWEST_PATIENTS}. "
                "Give the manifest a `patient` column, with several rows for each."
            )
        values = repeated.values_of(data.table, inputs)
        anovas = {name: Anova.of(row, owner) for name, row in zip(inputs, values)}
        tested = {name: anova for name, anova in anovas.items() if not np.isnan(anova.icc)}
        if not tested:
            raise afx.Declined("Every feature is constant or undefined. Choose others with features=[NAME,...].")

        frame = pd.DataFrame([{"feature": name} | _describe(anova, data.seed) for name, anova in anovas.items()])
        frame["p_holm"] = repeated.holm(frame["p"])
        evidence = self.judge(data, data)
        scores = self.score(evidence)
        interval = repeated.bootstrap(
            lambda draw: np.mean([anova.of_patients(draw).icc for anova in tested.values()], 0),
            len(patients),
            data.seed,
        )
        metrics = {
            f"{row['feature']}_{key}": float(value)
            for row in frame[frame["feature"].isin(list(tested))].to_dict("records")
            for key, value in row.items()
            if key not in ("feature", "patients", "recordings", "df_between", "df_within")
        }
        metrics |= scores | repeated.with_interval("icc", scores["icc"], interval)
        metrics |= {"chance_icc": 0.0, "scored_patients": len(patients), "scored_records": len(owner)}

        undefined = np.isnan(values)
        notes = [f"{name} is constant or undefined, and was not tested." for name in inputs if name not in tested]
        notes += [
            f"{name} is undefined in {missing} recordings, which its test leaves out."
            for name, missing in zip(inputs, undefined.sum(1))
            if missing and name in tested
        ]
        return afx.Findings(
            headline=summary.headline(frame, len(patients), len(owner)),
            metrics=metrics,
            tables=summary.tables(frame, anovas, patients),
            plots=summary.plots(data.table, tested, patients),
            notes=notes + repeated.mixed_leads_note(data.table),
            skipped=dict.fromkeys(data.table["record"][undefined.all(0)], "Its features are all undefined."),
            evidence=evidence,
        )

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {"icc": "max"}

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        """Standardised on `train`, so that folds with different settings can be pooled."""
        import pandas as pd

        inputs = repeated.chosen_features(train, self.inputs)
        columns = {name: test.table[name].to_numpy() for name in ("record", "patient")}
        for name, known, new in zip(inputs, *(repeated.values_of(data.table, inputs) for data in (train, test))):
            centre, scale = repeated.centre_and_scale(known)
            if np.ptp(known[~np.isnan(known)] if not np.isnan(known).all() else 0):
                columns[name + SCORE] = (new - centre) / scale
        return pd.DataFrame(columns)

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return repeated.over_repeats(evidence, _score)


def _score(evidence: DataFrame) -> dict[str, float]:
    columns, owner = [name for name in evidence if name.endswith(SCORE)], evidence["patient"].factorize()[0]
    each = {
        f"{name.removesuffix(SCORE)}_icc": float(Anova.of(values, owner).icc)
        for name, values in zip(columns, repeated.values_of(evidence, columns))
    }
    known = [icc for icc in each.values() if not np.isnan(icc)]
    return {"icc": float(np.mean(known)) if known else np.nan} | each


def _describe(anova: Anova, seed: int) -> dict[str, float]:
    def estimate(name: str, statistic: str) -> dict[str, float]:
        interval = repeated.bootstrap(lambda draw: getattr(anova.of_patients(draw), statistic), len(anova.sizes), seed)
        return repeated.with_interval(name, getattr(anova, statistic), interval)

    icc, (low, high), sds = estimate("icc", "icc"), anova.icc_interval, anova.patient_sds
    icc |= {"icc_low": np.fmin(icc["icc_low"], low), "icc_high": np.fmax(icc["icc_high"], high)}
    return (
        {"patients": int(anova.freedom[0]) + 1, "recordings": int(anova.sizes.sum())}
        | estimate("mean", "mean")
        | estimate("sd", "total_sd")
        | estimate("within_sd", "within_sd")
        | {"within_sd_min": np.fmin.reduce(sds), "within_sd_max": np.fmax.reduce(sds)}
        | icc
        | {"f": float(anova.f), "df_between": int(anova.freedom[0]), "df_within": int(anova.freedom[1]), "p": anova.p}
    )
