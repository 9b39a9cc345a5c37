"""Coverage and false alarms of the clinical studies, on simulated tables of patients."""

import numpy as np
import pandas as pd
from afx_plugins.studies.survival.cox import COX

import afx
from afx_plugins.studies._clinical.effects import effects_of
from afx_plugins.studies.association.models import LINEAR, LOGISTIC
from support.clinic import patients
from support.simulated_studies import Interval, rates

ADJUSTED = {"covariates": ("age", "sex")}


def effects(count, cohorts=500):
    models = {"slope": ("association", {"outcome": "size"}, LINEAR), "odds ratio": ("association", {}, LOGISTIC)}
    for name, (kind, own, regression) in (models | {"hazard ratio": ("survival", {}, COX)}).items():
        study = afx.create("study", kind, inputs=("cause", "marker"), **own, **ADJUSTED)
        frames = [
            effects_of(study.patients(data := patients(seed, count), data), regression)[0] for seed in range(cohorts)
        ]
        cause, marker = (pd.concat(frames).loc[row] for row in (0, 1))
        value, low, high = (
            np.log(cause[part]) if regression.is_ratio else cause[part] for part in ("effect", "low", "high")
        )
        covered = np.mean((low <= 0.5 * cause["sd"]) & (0.5 * cause["sd"] <= high))
        yield name, count, value.mean(), covered, np.mean(marker["crude_p"] < 0.05), np.mean(marker["p"] < 0.05)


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
    for kind, score in ("classify", "auc"), ("survival", "concordance"):
        print(kind, {effect: shown_to_add(kind, score, effect) for effect in (0, 1)})
        print(pd.DataFrame({count: held_out_coverage(kind, count) for count in (40, 120)}).round(3).to_string())


if __name__ == "__main__":
    main()
