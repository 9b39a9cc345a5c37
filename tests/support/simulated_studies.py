"""Cohorts whose truth is known, put through the studies as users run them.

Each scenario takes a seed, a number of patients and whether the cohort is awkward, and returns its outcomes by name.
"""

import tempfile
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import afx
from afx.contracts.registry.catalog import installed
from afx.evaluation.search.nested import nested_search
from afx.evaluation.search.space import Space
from afx.stats import comparison, resampling
from afx.stats.comparison import compare_evidence
from afx_plugins.studies.cancellation.scores import paired_tests
from afx_plugins.studies.cancellation.study import COLUMNS
from support.cohorts import settings, with_features_from
from support.simulated_cohort import Cohort, new_patients


class Interval(NamedTuple):
    low: float
    high: float
    truth: float
    is_sample: bool = False
    """True if `truth` is one of many, whose mean is the truth."""


def rates(outcomes):
    """The share of each figure that was true, or that covered; NaN for an interval that is never printed."""
    gathered, shares = defaultdict(list), {}
    for outcome in outcomes:
        for name, values in outcome.items():
            gathered[name] += values if isinstance(values, list) else [values]
    for name, values in gathered.items():
        if isinstance(values[0], Interval):
            low, high, truth, is_sample = np.array(values).T
            truth = np.nanmean(truth) if is_sample[0] else truth
            values = ((low <= truth) & (truth <= high))[np.isfinite(low + high)]
        shares[name] = np.mean(values) if len(values) else np.nan
    return shares


def _remembered(function):
    known = {}

    def lookup(study, evidence, *more):
        if (key := (id(evidence), *more)) not in known:
            known[key] = evidence, function(study, evidence, *more)  # kept, so that its id is not used again
        return known[key][1]

    return lookup


@contextmanager
def scored_once():
    """A scenario compares the same evidence several times, which would take most of its time."""
    with ExitStack() as patches:
        resample = _remembered(resampling.resample)
        for module in (resampling, comparison):
            patches.enter_context(patch.object(module, "resample", resample))
        for study, name in product(installed().methods["study"].values(), ("score", "intervals")):
            patches.enter_context(patch.object(study.cls, name, _remembered(getattr(study.cls, name))))
        yield


def comparisons(study, strong, weak, truth):
    """False alarms among three equal variants, and the power to tell a better one from them."""

    def compared(*evidence):
        return compare_evidence({number: (study, rows) for number, rows in enumerate(evidence)})

    three, two, four = compared(*weak), compared(strong, weak[2]), compared(strong, *weak)
    rival = two.drop(two.attrs["best"]).iloc[0]
    low, high = (
        rival[["difference_low", "difference_high"]] if rival.name else -rival[["difference_high", "difference_low"]]
    )
    return {
        "false alarms, two variants": [compared(*pair)["p"].min() < 0.05 for pair in combinations(weak, 2)],
        "false alarms, three variants": three["p"].min() < 0.05,
        "power, two variants": two["p"][1] < 0.05,
        "power, four variants": list((four["p"][1:] < 0.05) & (four.attrs["best"] == 0)),
        "coverage of a difference": Interval(low, high, *truth),
    }


@scored_once()
def classification(seed, patients, awkward, protocol, repeats=3):
    """AUC 0.90 against 0.70."""
    cohort, split = Cohort(seed, patients, awkward), {}
    fewest = round(0.3 * patients) if awkward else patients // 2
    parameters = {"folds": min(5, fewest), "repeats": repeats}
    if protocol == "drawn":
        parameters = {"train_per_class": min(10, max(3, fewest // 2)), "draws": 10}
    if protocol == "split":  # with as many patients again to train on
        cohort = Cohort(seed, 2 * patients, awkward)
        split = {"split": np.where(cohort.owner < patients, "train", "test")}
    study = afx.create("study", "classify", **parameters)

    def judged(auc, inputs=1):
        data = cohort.measured(cohort.values(auc, inputs), **split)
        splits = study.splits(data)
        fresh = study.judge(data.of(splits[0].train), new_patients(awkward, auc, inputs))
        return data.cross_validate(study.judge, splits), study.score(fresh)

    strong, null, weak = judged(0.9), judged(0.5, 3), [judged(0.7) for _ in range(3)]
    is_sample = protocol != "split"  # a method's truth is the mean over its models; one fitted model has its own
    truth = weak[2][1]["auc"] - strong[1]["auc"]
    outcome = comparisons(study, strong[0], [evidence for evidence, _ in weak], (truth, is_sample))
    if protocol == "split" and len({round(true["auc"], 2) for _, true in weak}) > 1:  # then the models are not equal
        del outcome["false alarms, two variants"], outcome["false alarms, three variants"]
    for name in study.intervals(strong[0]):
        outcome[f"coverage of {name}"] = [
            Interval(*study.intervals(rows)[name], true[name], is_sample) for rows, true in weak
        ]
    outcome["coverage of auc at 0.90"] = Interval(*study.intervals(strong[0])["auc"], strong[1]["auc"], is_sample)
    return outcome | {"coverage of auc, labels at random": Interval(*study.intervals(null[0])["auc"], 0.5)}


def svm(seed, patients, awkward):
    """Ortigosa's classifier: an SVM on three inputs, which together have an AUC of 0.80."""
    cohort, classifier = Cohort(seed, patients, awkward), afx.create("classifier", "svm")
    study = afx.create("study", "classify", train_per_class=10)
    variants = {name: cohort.measured(cohort.values(0.8, 3, shared=0), classifier) for name in "ab"}
    table, data = afx.stats.compare(study, variants), variants["a"]
    true = study.score(study.judge(data.of(study.splits(data)[0].train), new_patients(awkward, 0.8, 3)))["auc"]
    return {
        "false alarms, two variants": table["p"].min() < 0.05,
        "coverage of auc": [Interval(row.low, row.high, true, True) for row in table.itertuples()],
    }


@cache
def _search_settings():
    chosen = settings("tune.space.classifier.c=[1,2,3]", "tune.sampler=grid", "tune.folds=2", "study.folds=3")
    return chosen, Space.of(chosen)


def search(seed, patients, awkward):
    """Three settings, of AUC 0.70 each; for the power, one of them has 0.90."""
    cohort = Cohort(seed, patients, awkward)
    chosen, space = _search_settings()
    study, weak = chosen["study"], [cohort.values(0.7)[:, 0] for _ in range(3)]

    def searched(features):
        data = with_features_from(
            cohort.measured(weak[0]), lambda values: features[int(values.get("classifier.c", 1)) - 1]
        )
        with tempfile.TemporaryDirectory() as folder:
            nested = nested_search(data, chosen, space, Path(folder), lambda trial: None)
        return compare_evidence({"tuned": (study, nested.tuned), "untuned": (study, nested.untuned)}), data

    (equal, data), (better, _) = searched(weak), searched([*weak[:2], cohort.values(0.9)[:, 0]])
    true = study.score(study.judge(data.of(study.splits(data)[0].train), new_patients(awkward, 0.7, 1)))["auc"]
    return {
        "false alarms, tuned against untuned": equal["p"].min() < 0.05,
        "power, tuned against untuned": better["p"]["untuned"] < 0.05,
        "coverage of auc": Interval(*equal.loc["tuned", ["low", "high"]], true, True),
    }


def _pairs(seed, patients, awkward):
    """A function from a shift, in SDs, to a variant's values; and the cohort, with both conditions of each patient."""
    cohort = Cohort(seed, patients, awkward, (2, 6) if awkward else (2, 3))
    after = np.r_[0, np.diff(cohort.owner) == 0].astype(int)  # a patient's first recording is the one before
    cohort.identity["condition"] = np.array(["before", "after"], object)[after]
    level = cohort.noise(steady=1)[:, 0]
    return lambda shift: cohort.skewed(
        np.sqrt(0.8) * level + np.sqrt(0.2) * cohort.rng.normal(size=len(after)) + shift * after
    ), cohort


@cache
def _paired_truth(awkward):
    values, cohort = _pairs(0, 100_000, awkward)
    table = cohort.identity.assign(x=values(0.5), other=values(0.5), strong=values(1.2))
    before, after = (
        rows.groupby("patient")[["x", "other", "strong"]].mean() for _, rows in list(table.groupby("condition"))[::-1]
    )
    change, both = after["x"] - before["x"], pd.concat([before, after])
    areas = [
        float(afx.stats.auc(np.repeat([False, True], len(before)), both[name].to_numpy())) for name in ("x", "strong")
    ]
    return {
        "x_before": before["x"].mean(),
        "x_change": change.mean(),
        "x_effect_size": change.mean() / change.std(),
        "x_auc": areas[0],
        "x_range_before": np.ptp(before["x"].quantile([0.05, 0.95])),
        "lowest_step_correlation": both["x"].corr(both["other"]),
    }, areas[0] - areas[1]


@scored_once()
def paired(seed, patients, awkward):
    """A change of 0.5 SD; the better variant shows 1.2."""
    (values, cohort), study = _pairs(seed, patients, awkward), afx.create("study", "paired", inputs=["x"])
    names = ["x", "main_frequency_0.5s_hz", "main_frequency_1s_hz"]
    findings = study(cohort.measured(np.transpose([values(0.5), values(0.5), values(0.5)]), names=names))
    strong, *weak = (study.evidence(cohort.measured(values(shift), names=["x"])) for shift in (1.2, 0.5, 0.5))
    truths, difference = _paired_truth(awkward)
    moved = cohort.measured(values(2), names=["x"])
    control = study(replace(moved, table=study.shuffled(moved.table, cohort.rng))).metrics
    return (
        {
            "false alarms, t-test under the control": control["x_p"] < 0.05,
            "false alarms, Wilcoxon under the control": control["x_wilcoxon_p"] < 0.05,
        }
        | {"power, t-test": findings.metrics["x_p"] < 0.05}
        | comparisons(study, strong, [findings.evidence, *weak], (difference,))
        | {
            f"coverage of {name.removeprefix('x_')}": _interval(findings.metrics, name, truth)
            for name, truth in truths.items()
        }
    )


@scored_once()
def stationarity(seed, patients, awkward):
    """An ICC of 0.5 before any skew; the better variant has 0.8."""
    cohort = Cohort(seed, patients, awkward, (2, 9) if awkward else (4, 5))
    study, first = afx.create("study", "stationarity"), np.r_[1, np.diff(cohort.owner)] > 0

    def measured(*iccs):
        x = np.hstack([cohort.noise(steady=icc) for icc in iccs])
        return replace(cohort.measured(cohort.skewed(x), time=np.where(first, "0", "24")), subgroups=("time",))

    def true(icc):
        return np.expm1(icc) / np.expm1(1) if awkward else icc

    metrics, data = study(measured(0.5, 0.8)).metrics, measured(0.8)
    control = study(replace(data, table=study.shuffled(data.table, cohort.rng), subgroups=())).metrics
    strong, *weak = (study.evidence(measured(icc)) for icc in (0.8, 0.5, 0.5, 0.5))
    return (
        {"false alarms, F test under the control": control["x0_p"] < 0.05, "power, F test": metrics["x0_p"] < 0.05}
        | {"false alarms, day 1 against day 2": metrics["x0_day_p"] < 0.05}
        | comparisons(study, strong, weak, (true(0.5) - true(0.8),))
        | {
            "coverage of a mean": _interval(metrics, "x0_mean", np.exp(0.5) if awkward else 0),
            "coverage of an ICC of 0.5": _interval(metrics, "x0_icc", true(0.5)),
            "coverage of an ICC of 0.8": _interval(metrics, "x1_icc", true(0.8)),
            "coverage of the overall ICC": _interval(metrics, "icc", (true(0.5) + true(0.8)) / 2),
            "coverage of the change from day 1": _interval(metrics, "x0_day_change", 0),
        }
    )


def _errors(cohort, shift=0.0):
    """Each score of a canceller, of which one frequency error in ten is gross."""
    x = np.sqrt(0.8) * cohort.common[:, :1] + np.sqrt(0.2) * cohort.noise(len(COLUMNS)) + shift
    rows = cohort.measured(5 + cohort.skewed(x), names=COLUMNS).table
    return rows.assign(frequency_error_hz=cohort.rng.exponential(np.where(cohort.rng.random(len(x)) < 0.1, 2, 0.05)))


@cache
def _cancellation_truth(awkward):
    cohort, study = Cohort(0, 100_000, awkward), afx.create("study", "cancellation", cancellers=[])
    return study.score(_errors(cohort)), study.score(_errors(cohort, -0.5))["loss"]


@scored_once()
def cancellation(seed, patients, awkward):
    """The better canceller's errors are 0.5 SD lower."""
    cohort, study = Cohort(seed, patients, awkward), afx.create("study", "cancellation", cancellers=[])
    (truths, best), strong, weak = (
        _cancellation_truth(awkward),
        _errors(cohort, -0.5),
        [_errors(cohort) for _ in range(3)],
    )
    intervals, tests = study.intervals(weak[0]), paired_tests({"a": weak[0], "b": weak[1]}, "a")
    titles = {
        "error_uv": "a mean",
        "residue": "a median",
        "residue_p90": "a 90th percentile",
        "frequency_error_hz": "the frequency error",
    }
    return (
        {"false alarms, any of a rival's tests": (tests["verdict"] != "unclear").any()}
        | comparisons(study, strong, weak, (truths["loss"] - best,))
        | {f"coverage of {title}": Interval(*intervals[name], truths[name]) for name, title in titles.items()}
        | {"coverage of a rival's difference": Interval(tests["low"][0], tests["high"][0], 0)}
    )


def _against_column(cohort, sd_hz):
    error = cohort.values(0.5)[:, 0] * sd_hz
    data = cohort.measured(6 + error, names=["dominant_frequency_hz"], electrogram_hz="6")
    flag = (np.abs(error) > 0.5) & (cohort.rng.random(len(error)) < 0.6)
    return replace(data, table=data.table.assign(flag_noise=flag * 1.0), subgroups=("electrogram_hz",))


@cache
def _error_truths(awkward):
    study = afx.create("study", "measurement_error", against="column")
    return [study(_against_column(Cohort(0, 10_000, awkward), sd)).metrics for sd in (0.5, 0.25)]


@scored_once()
def measurement_error(seed, patients, awkward):
    """Errors against a column, with an SD of 0.5 Hz; the better variant's have 0.25. A flag catches most large ones."""
    cohort, study = Cohort(seed, patients, awkward), afx.create("study", "measurement_error", against="column")

    (truth, best), metrics = _error_truths(awkward), study(_against_column(cohort, 0.5)).metrics
    strong, *weak = (study.evidence(_against_column(cohort, sd)) for sd in (0.25, 0.5, 0.5, 0.5))
    names = {"usable": "usable", "silent": "silent", "dominant_frequency_hz_bias": "the bias"}
    return comparisons(study, strong, weak, (truth["usable"] - best["usable"],)) | {
        f"coverage of {title}": _interval(metrics, name, truth[name]) for name, title in names.items()
    }


def _interval(metrics, name, truth):
    return Interval(metrics.get(f"{name}_low", np.nan), metrics.get(f"{name}_high", np.nan), truth)
