"""Coverage and false alarms of the clinical studies, on simulated tables of patients."""

from dataclasses import replace

import numpy as np
import pandas as pd

import afx
from afx_plugins.studies._clinical.effects import effects_of
from afx_plugins.studies.association.models import LINEAR, LOGISTIC
from afx_plugins.studies.survival.summary import cox_model
from support.clinic import patients, with_several_outcomes
from support.simulated_studies import Interval, rates

ADJUSTED = {"covariates": ("age", "sex")}
MODELS = {
    "slope": ("association", {"outcome": "size"}, LINEAR),
    "odds ratio": ("association", {}, LOGISTIC),
    "hazard ratio": ("survival", {}, cox_model(1, "hazard ratio")),
}
CLASSIFIERS = ("logistic", "lda", "svm", "random_forest", "threshold")


def effects(count, cohorts=500):
    for name, (kind, own, regression) in MODELS.items():
        study = afx.create("study", kind, inputs=("cause", "marker"), **own, **ADJUSTED)
        frames = [effects_of(study.analysis_set(patients(seed, count)), regression)[0] for seed in range(cohorts)]
        cause, marker = (pd.concat(frames).loc[row] for row in (0, 1))
        value, low, high = (
            np.log(cause[part]) if regression.is_ratio else cause[part] for part in ("effect", "low", "high")
        )
        covered = np.mean((low <= 0.5 * cause["sd"]) & (0.5 * cause["sd"] <= high))
        yield name, count, value.mean(), covered, np.mean(marker["crude_p"] < 0.05), np.mean(marker["p"] < 0.05)


def clustered_coverage(count, cohorts=500):
    for name, (kind, own, regression) in MODELS.items():
        sets = (afx.create("study", kind, **own).analysis_set(with_several_outcomes(x, count)) for x in range(cohorts))
        found = pd.concat(effects_of(rows, regression)[0] for rows in sets)
        low, high = (np.log(found[end]) if regression.is_ratio else found[end] for end in ("low", "high"))
        yield name, np.mean((low <= 0.5 * found["sd"]) & (0.5 * found["sd"] <= high))


def false_gains(name, cohorts=20):
    """Of 400 patients, with age as the covariate and inputs of pure noise."""
    study = afx.create("study", "classify", covariates=["age"], inputs=["cause", "noise"], repeats=2)
    own = (replace(patients(seed, 400, 0), classifier=afx.create("classifier", name)) for seed in range(cohorts))
    return sum(study.intervals(study.evidence(data))["auc_gain"][0] > 0 for data in own), cohorts


def calibration_slope(name, cohorts=100):
    """The median in 2,000 new patients, after training on 150."""
    inputs, slopes = ["cause", "marker", "noise"][: 1 if name == "threshold" else 3], []
    new = patients(cohorts, 2000).table
    for rows in (patients(seed, 150).table for seed in range(cohorts)):
        model = afx.Model.fit(afx.create("classifier", name), rows, inputs, ["paroxysmal", "persistent"], 0)
        happened, said = (new["label"] == "persistent").to_numpy(), model.predict(new)["probability"]
        slopes.append(afx.stats.calibration(happened, said, np.arange(2000))[0].value)
    return np.median(slopes)


def shown_to_add(kind, score, effect, cohorts=60):
    study = afx.create("study", kind, repeats=3, **ADJUSTED)
    ends = (study.intervals(study.evidence(patients(seed, 120, effect)))[f"{score}_gain"] for seed in range(cohorts))
    return np.mean([low > 0 for low, _ in ends])


def held_out_coverage(kind, count, cohorts=200):
    """The truth is the mean score of the fitted models on new patients."""
    own = {"horizon": 20} if kind == "survival" else {}
    study = afx.create("study", kind, inputs=("cause",), repeats=3, **own, **ADJUSTED)
    new, outcomes = patients(cohorts, 2000), []
    for data in (patients(seed, count) for seed in range(cohorts)):
        true = study.score(study.judge(data.of(study.splits(data)[0].train), new))
        intervals = study.intervals(study.evidence(data))
        outcomes.append({name: Interval(*ends, true[name], is_sample=True) for name, ends in intervals.items()})
    return rates(outcomes)


def main():
    columns = ["effect", "patients", "mean (true 0.5)", "coverage", "confounded: crude p < 0.05", "adjusted p < 0.05"]
    print(pd.DataFrame([row for count in (40, 120) for row in effects(count)], columns=columns).round(3).to_string())
    for count in 20, 60:
        print(f"Coverage with three outcomes in each of {count} patients:", dict(clustered_coverage(count)))
    for name in CLASSIFIERS:
        print(name, "calibration slope", calibration_slope(name), "false gains", false_gains(name), flush=True)
    for kind, score in ("classify", "auc"), ("survival", "concordance"):
        print(kind, {effect: shown_to_add(kind, score, effect) for effect in (0, 1)})
        print(pd.DataFrame({count: held_out_coverage(kind, count) for count in (40, 120)}).round(3).to_string())


if __name__ == "__main__":
    main()
