"""A sweep's seeds, conditions and factors."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

import afx
from afx.evaluation.comparison.design import Design, Entry, levels_of
from afx.stats.comparison import Comparison
from afx.store.tracking.store import Store
from support.cohorts import settings, write_cohort
from support.command_line import QUICK, SMALL
from support.known_means import comparison_of
from support.simulated_cohort import Cohort


def factor_p_values(comparison):
    """Of two factors with two levels each."""
    return [comparison.contrast({3: 0.5, a: 0.5}, {0: 0.5, b: 0.5}, 2)[1] for a, b in ((1, 2), (2, 1))]


def test_a_factor_is_the_paired_t_test_of_each_patients_mean_difference():
    values = np.random.default_rng(0).normal(size=(4, 1, 40)) + np.array([0, 0.4, 0, 0.4])[:, None, None]
    estimate, p = comparison_of(values).contrast({1: 0.5, 3: 0.5}, {0: 0.5, 2: 0.5}, 1)
    theirs = scipy.stats.ttest_rel(values[[1, 3], 0].mean(0), values[[0, 2], 0].mean(0))
    assert list(estimate[1:]) == pytest.approx(theirs.confidence_interval(), abs=0.02)
    assert scipy.stats.t.isf(p / 2, 39) == pytest.approx(theirs.statistic, rel=0.06)  # the error of 500 resamples


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "seed_sd"), [(1, 0), (3, 0), (3, 0.3), (5, 1)])
def test_factors_without_an_effect_seldom_get_one_whatever_the_seeds_do(seeds, seed_sd):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(600):
        values = rng.normal(size=20) + rng.normal(size=(4, 1, 20)) + 0.5 * rng.normal(size=(4, seeds, 20))
        alarms.append(min(factor_p_values(comparison_of(values + seed_sd * rng.normal(size=(4, seeds, 1))))) < 0.05)
    assert np.mean(alarms) <= 0.08


@pytest.mark.slow
def test_nor_do_they_in_a_cross_validation_with_two_seeds():
    study, alarms = afx.create("study", "classify", repeats=2), []
    for number in range(100):
        cohort = Cohort(number, 40, False)
        variants = [cohort.measured(cohort.values(0.75)) for _ in range(4)]
        judged = [[(study, study.evidence(replace(data, seed=seed))) for seed in (0, 1)] for data in variants]
        alarms.append(min(factor_p_values(Comparison(dict(enumerate(judged))))) < 0.05)
    assert np.mean(alarms) <= 0.08


def design_of(variants):
    base = settings()
    entries = [Entry(str(number), base.with_values(own), {}) for number, own in enumerate(variants)]
    return Design.of(entries, levels_of(entries), is_sweep=True)


def test_keys_are_seeds_conditions_or_factors():
    keys = {
        "lead": ["V1", "II"],
        "dataset.noise_mv": [0.01, 0.02],
        "study.positive": ["a", "b"],
        "seed": [0, 1],
        "dataset.seed": [0, 1],
    }
    design = design_of([dict(zip(keys, values)) for values in product(*keys.values())])
    assert [[key for key, _ in own.levels] for own in design.conditions] == [["dataset.noise_mv", "study.positive"]] * 4
    assert {name: len(runs) for name, runs in design.conditions[0].variants.items()} == {
        (("lead", "V1"),): 4,
        (("lead", "II"),): 4,
    }


def test_a_methods_level_is_the_mean_over_its_own_parameters():
    methods = [{"canceller": "average"}, *({"canceller": "pca", "canceller.components": count} for count in (1, 2))]
    (condition,) = design_of([own | {"lead": lead} for own in methods for lead in ("V1", "II")]).conditions
    found = {
        (own.factor, own.level): (list(own.side.values()), list(own.other.values())) for own in condition.contrasts()
    }
    assert found == {
        ("lead", "II"): ([1 / 3] * 3, [1 / 3] * 3),
        ("canceller", "pca"): ([0.25] * 4, [0.5] * 2),
        ("canceller.components", "2"): ([0.5] * 2, [0.5] * 2),
    }


def test_seeds_are_pooled_and_a_variants_figures_wait_for_show(cli):
    done = cli("run", "-m", *SMALL, "classifier.c=0.01,1", "seed=0,1")
    runs, variants = done.csv("comparison"), done.csv("variants").set_index("classifier.c")
    assert (len(runs), len(variants), len(done.csv("factors"))) == (4, 2, 1)
    assert list(variants["auc"]) == pytest.approx(list(runs.groupby("classifier.c")["auc"].mean()[variants.index]))
    assert "as the mean of 2 seeds" in done.out and "seed=" not in done.out.splitlines()[0]
    with Store() as store:
        child = store.children(store.find(done.id))[1]
        folder = store.local_folder(child)
    assert child.name == "seed=1 c=0.01" and not (folder / "figures").exists()
    cli("show", child.id)
    whole = cli("run", *SMALL, "classifier.c=0.01", "seed=1")
    assert (folder / "metrics.json").read_text("utf-8") == (whole.folder / "metrics.json").read_text("utf-8")
    assert {path.name for path in folder.rglob("*")} == {path.name for path in whole.folder.rglob("*")}
    assert "Reproduced: all" in cli("rerun", done.id, "--jobs", 1).out


def test_different_outcomes_are_never_ranked_together(cli):
    rows = pd.read_csv(manifest := write_cohort(Path(), 20))
    late = rows["label"].mask(rows.index % 3 == 0, rows["label"][::-1].to_numpy())
    rows.rename(columns={"label": "early"}).assign(late=late).to_csv(manifest, index=False)
    done = cli("run", "-m", "--data", manifest, *QUICK, "dataset.columns.label=early,late")
    alone = [cli("run", "--data", manifest, *QUICK, f"dataset.columns.label={name}") for name in ("early", "late")]
    assert list(done.csv("variants")["auc"]) == pytest.approx([own.json("metrics")["auc"] for own in alone])
    assert "never ranked together" in cli("compare", *(own.id for own in alone), status=2).err
    rows.assign(early=late).drop(columns="label").to_csv(manifest, index=False)
    edited = cli("run", "--data", manifest, *QUICK, "dataset.columns.label=early")
    assert "never ranked together" in cli("compare", alone[0].id, edited.id, status=2).err


def test_a_cohort_that_is_too_small_for_any_test_is_told_in_the_headline(cli):
    small = ["dataset=simulated", "dataset.patients=5", "dataset.duration_s=8", "study.cancellers=[]", "--jobs", 1]
    done = cli("run", "-m", "experiment=canceller_benchmark", *small, "canceller=average,none")
    assert "too small for any corrected test" in done.out.splitlines()[0]


def test_a_sweeps_paper_says_whose_patients_and_which_recordings_it_compares(cli):
    seeds = cli("run", "-m", *SMALL, "classifier=lda,svm", "dataset.seed=1,2")
    assert "within each of 2 seeds, each of which has 12 of its own" in (seeds.folder / "methods.txt").read_text(
        "utf-8"
    )

    sheet = write_cohort(Path("ecgs"), 16)
    Path("c.csv").write_text("record,action\nsim001,reject\n")
    runs = [cli("run", "--data", sheet, *QUICK, *more).id for more in ([], ["--corrections", "c.csv"])]
    folder = cli("compare", *runs).folder
    for file in ("methods.txt", "tables.tex"):
        assert "on the 15 recordings that they share" in (folder / file).read_text("utf-8")


def test_a_run_from_a_search_warns_on_the_patients_that_chose_its_settings(cli):
    search = cli("tune", *SMALL, "tune.trials=2", "tune.folds=2", "study.folds=2", "canceller=average,pca").id
    same = cli("run", "--from", search, "dataset.noise_mv=0.03", "--jobs", 1)
    assert "chosen by a search on 12 recordings of this cohort, so the score is optimistic" in same.out
    other = cli("run", "--from", search, "dataset.seed=7", "--jobs", 1)
    assert "optimistic" not in other.out
    assert "a search on other recordings" in (other.folder / "methods.txt").read_text("utf-8")
