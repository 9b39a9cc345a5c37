from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy

import afx
from afx.stats.max_t import MaxT
from support import simulated_studies
from support.cohorts import measurements
from support.simulated_cohort import Cohort, QuickLogistic


class Mean:
    """A study as the first release had them written: with no base class."""

    def __init__(self):
        self.objectives = {"mean": "max"}

    def __call__(self, data):
        return afx.Findings("A mean.", evidence=self.judge(data, data))

    def judge(self, train, test):
        return test.table[["record", "patient", "x0"]]

    def score(self, evidence):
        return {"mean": evidence["x0"].to_numpy().mean()}


def means(**variants):
    return afx.stats.compare(Mean(), {name: measurements(["a"] * len(x), x) for name, x in variants.items()})


def test_on_a_mean_it_is_the_paired_t_test():
    a, noise = np.random.default_rng(0).normal(size=(2, 30))
    b = a + 0.3 * noise + 0.1
    table, theirs = means(a=a, b=b), scipy.stats.ttest_rel(a, b)
    assert list(table.index) == ["a", "b"] and list(table)[:4] == ["score", "low", "high", "p"]
    assert list(table.loc["a", ["difference_low", "difference_high"]]) == pytest.approx(
        theirs.confidence_interval(), abs=0.01
    )
    assert table["p"]["a"] == pytest.approx(theirs.pvalue, rel=0.5) and np.isnan(table["p"]["b"])
    assert (table["low"] < table["score"]).all() and table["score"].tolist() == pytest.approx([a.mean(), b.mean()])


def test_identical_variants_and_tiny_cohorts_prove_nothing():
    assert means(a=[1, 2, 3, 4], b=[1, 2, 3, 4])["p"]["b"] == 1
    assert means(a=[1, 2, 3, 4], b=[2, 3, 4, 5])["p"]["a"] == 1 / 8
    with pytest.raises(afx.InputError, match="fewer than 3 patients"):
        means(a=[1, 2], b=[2, 3])


def test_max_t_is_tukeys_test_for_independent_variants_and_no_correction_for_copies():
    samples = np.random.default_rng(0).normal(size=(4, 20_000))
    assert MaxT.of(samples, 19).p(2.8) == pytest.approx(scipy.stats.studentized_range.sf(2.8 * 2**0.5, 4, 19), rel=0.06)
    assert MaxT.of(samples[[0, 1, 1, 1]], 19).critical == pytest.approx(scipy.stats.t.ppf(0.975, 19), rel=0.02)


def test_the_words_say_what_was_compared():
    cohort, study = Cohort(0, 40, False), afx.create("study", "classify", repeats=2)
    for split, words in (
        (None, "training patients as well"),
        (["train"] * 20 + ["test"] * 20, "two fitted models, and not two methods"),
    ):
        variants = {auc: cohort.measured(cohort.values(auc), split=split) for auc in (0.7, 0.9)}
        assert words in afx.stats.compare(study, variants).attrs["notes"][-1]


def test_a_perfect_score_on_the_shared_records_keeps_a_wide_interval():
    cohort = Cohort(0, 20, False)
    perfect, rival = cohort.measured(10 * cohort.y + cohort.noise()[:, 0]), cohort.measured(cohort.values(0.6))
    rival = replace(rival, table=rival.table[3:], planned=rival.table)
    table = afx.stats.compare(afx.create("study", "classify", repeats=2), {"perfect": perfect, "rival": rival})
    assert table["score"]["perfect"] == 1 and table["low"]["perfect"] < 0.8
    assert "the 17 recordings that they share" in table.attrs["notes"][0]


def test_other_folds_and_other_row_orders_can_be_compared():
    cohort, study = Cohort(0, 40, True), afx.create("study", "classify", repeats=2)
    data = cohort.measured(cohort.values(0.8))
    variants = {"a": data, "reversed": replace(data, table=data.table[::-1]), "seed": replace(data, seed=5)}
    table = afx.stats.compare(study, variants)
    assert table["score"]["a"] == pytest.approx(table["score"]["reversed"]) and table["p"].min() > 0.3


@pytest.mark.parametrize("name", ["classify", "paired", "stationarity", "cancellation"])
def test_a_studys_quick_resampling_is_the_general_one(name):
    rng, patient = np.random.default_rng(0), np.repeat(np.arange(12), 4)
    data = measurements(np.array(["a", "b"])[patient % 2], rng.normal(size=48), patient, condition=["pre", "post"] * 24)
    scores = {column: rng.normal(size=48) for column in simulated_studies.COLUMNS}
    study = afx.create("study", name, **({"repeats": 1, "condition": "all"} if name == "classify" else {}))
    evidence = study.evidence(replace(data, table=data.table.assign(**scores)))
    counts = rng.multinomial(12, np.full(12, 1 / 12), 5)[:, pd.factorize(evidence["patient"])[0]].astype(float)
    first = next(iter(study.objectives))
    general = afx.ScoredStudy.resampled_scores(study, evidence, counts)[first]
    assert study.resampled_scores(evidence, counts)[first] == pytest.approx(general)


def test_the_simulations_classifier_is_the_real_one():
    cohort = Cohort(0, 30, True)
    x = cohort.values(0.8, 3)
    real = afx.create("classifier", "logistic")(0).fit(x, cohort.y).predict_proba(x)
    assert QuickLogistic(0).fit(x, cohort.y).predict_proba(x) == pytest.approx(real, abs=2e-3)
