import numpy as np
import pytest
import yaml

import afx
from afx.config.compose import Composer
from afx.config.overrides import Override
from afx.contracts.registry.catalog import installed
from afx.evaluation.search.nested import nested_search
from afx.evaluation.search.overrides import search_settings
from afx.evaluation.search.search import Search, best_trial, pareto_front
from afx.evaluation.search.space import Space
from afx.evaluation.search.trials import Trial
from afx.store.tracking.store import Store
from support.cohorts import measurements, settings, with_features_from, write_cohort
from support.command_line import QUICK
from support.searches import search_noise

NOISE = ("tune.space.classifier.*=auto", "study.folds=2", "tune.folds=2")


def space(*overrides):
    chosen = search_settings(Composer(installed()), [Override.parse(text) for text in overrides])
    return {dimension.name: dimension.search for dimension in Space.of(chosen).dimensions}


def test_ranges_come_from_the_plugins_and_can_be_narrowed_or_fixed():
    assert space("classifier=svm")["classifier.gamma"] == afx.Search(0.01, 30, log=True)
    assert space("tune.space.classifier.c={low:1}") == {"classifier.c": afx.Search(1, 100, log=True)}
    assert space("classifier.c=interval(1,2)") == {"classifier.c": afx.Search(1, 2)}
    assert space("classifier.c=1,2") == {"classifier.c": afx.Search(choices=(1, 2))}
    assert list(space("classifier=svm", "classifier.c=3")) == ["classifier.gamma"]
    assert "canceller" not in space("experiment=termination", "canceller=pca")
    fixed = space("experiment=termination", "classifier.c=3")
    assert fixed["classifier.svm.c"] == fixed["classifier.logistic.c"] == afx.Search(choices=(3,))
    assert space("features=[rr]", "+features=stability,amplitude")["features"].choices == (
        ["rr", "stability"],
        ["rr", "amplitude"],
    )


def test_parameters_are_conditional_on_the_choice():
    chosen = settings("tune.space.classifier=[svm,lda]", "tune.space.classifier.*=auto")
    grid = Space.of(chosen).grid()
    assert {tuple(point) for point in grid} == {
        ("classifier", "classifier.c", "classifier.gamma"),
        ("classifier", "classifier.shrinkage"),
    }
    assert len(grid) == 5 * 5 + 5


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("tune.space.classifier.cc=auto", "Did you mean 'classifier.c'"),
        ("tune.space.canceller=[pca,avrage]", "Did you mean 'average'"),
        ("tune.space.classifier.c={low:5,high:1}", "low <= high"),
        ("tune.space.classifier.c={lo:5}", "Did you mean 'low'"),
        ("tune.space.classifier.c=[-1,1]", "greater than 0"),
        ("seed=1,2,3", "choice to search"),
        ("dataset.seed=1,2", "kind to search"),
        ("study.folds=2,5", "protocol"),
        ("classifier=threshold", "nothing to search"),
    ],
)
def test_a_wrong_space_is_refused(override, expected):
    with pytest.raises(afx.InputError, match=expected):
        space(override)


@pytest.mark.slow
def test_on_noise_the_honest_score_stays_at_chance_while_the_searchs_own_is_inflated(tmp_path):
    honest, own = [], []
    for seed in range(3):
        chosen = settings(*NOISE, "tune.trials=100", "tune.sampler=random", f"seed={seed}")
        nested = search_noise(chosen, tmp_path / str(seed), patients=40)
        honest.append(chosen["study"].score(nested.tuned)["auc"])
        own.append(nested.best.scores["auc"])
    assert abs(np.mean(honest) - 0.5) < 0.11 and min(own) > 0.65


def test_no_held_out_patient_reaches_a_search(tmp_path, monkeypatch):
    seen, run = {}, Search.run
    chosen = settings(*NOISE, "tune.trials=3")
    judge = type(chosen["study"]).judge

    def watched(search, *arguments):
        def spying(study, train, test):
            seen.setdefault(search.title, set()).update(train.planned["patient"], test.planned["patient"])
            return judge(study, train, test)

        with monkeypatch.context() as patch:
            patch.setattr(type(chosen["study"]), "judge", spying)
            return run(search, *arguments)

    monkeypatch.setattr(Search, "run", watched)
    nested = search_noise(chosen, tmp_path)
    for number, split in enumerate(nested.chosen, 1):
        assert seen[f"held-out fold {number}/2"] == split.train
        assert set(nested.tuned.query(f"fold == {split.fold}")["patient"]) == split.test
    assert nested.tuned[["record", "fold"]].equals(nested.untuned[["record", "fold"]])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["tune.sampler=tpe", "tune.sampler=nsga2", "tune.sampler=grid", "tune.pruner=median"]
)
def test_an_extended_search_equals_one_made_in_one_go(tmp_path, options):
    def trials(folder, count):
        words = ("classifier=svm", "tune.space.classifier.*=auto", "study.train_per_class=6", "study.draws=1")
        words += ("tune.folds=3", options)
        found = search_noise(settings(*words, f"tune.trials={count}"), tmp_path / folder).trials
        return [(trial.values, trial.state, trial.scores) for trial in found]

    whole = trials("whole", 28)
    assert trials("pieces", 14) == whole[:14] and trials("pieces", 28) == whole
    assert whole[0][0] == {"classifier.c": 1, "classifier.gamma": 1}
    assert len(whole) == (26 if "grid" in options else 28)
    assert any(state == "pruned" for _, state, _ in whole) == ("median" in options)


def test_a_failed_trial_is_recorded_and_a_time_budget_ends_a_search(tmp_path):
    def fail_some(values):
        if values.get("classifier.c", 0) > 5:
            raise afx.Declined("too large")

    trials = search_noise(settings(*NOISE, "tune.trials=12"), tmp_path / "a", on_measure=fail_some).trials
    assert len(trials) == 12 and {trial.reason for trial in trials} == {"", "too large"}
    assert len(search_noise(settings(*NOISE, "tune.timeout_s=1e-9"), tmp_path / "b").trials) == 1


def test_a_trial_cannot_win_by_leaving_the_hard_recordings_undefined(tmp_path):
    x = np.random.default_rng(0).normal(size=30) + np.arange(30) % 2

    def picky(values):
        return np.where(((x > 0.5) != np.arange(30) % 2) & (values.get("classifier.c") == 2), np.nan, x)

    chosen = settings("tune.space.classifier.c=[1,2]", "tune.sampler=grid", "tune.folds=2", "study.folds=2")
    data = with_features_from(measurements(["a", "b"] * 15, x), picky)
    trials = nested_search(data, chosen, Space.of(chosen), tmp_path, lambda trial: None).trials
    assert [trial.state for trial in trials] == ["complete", "failed"] and "undefined" in trials[1].reason


def test_a_search_repeats_the_draw_of_its_training_set(tmp_path):
    nested = search_noise(settings(*NOISE, "study.train_per_class=6", "tune.trials=2"), tmp_path)
    assert len({split.train for split in nested.chosen}) == nested.tuned["repeat"].nunique() == 2


def test_ortigosas_search_has_one_beta_and_both_readings():
    searched = space("experiment=ortigosa_subtypes")
    assert searched["features.phase_variation.beta_5"].choices == (None,)
    assert len(searched["features.phase_variation.reading"].choices) == 2
    assert settings("experiment=ortigosa_subtypes")["study"].objectives == {"accuracy": "max"}


def test_the_pareto_front_and_its_knee():
    points = [(0, 0), (1, 0.2), (0.8, 0.8), (0.7, 0.7), (0.2, 1), (0.8, 0.8)]
    trials = [Trial(number, {}, "complete", {"a": a, "b": -b}) for number, (a, b) in enumerate(points)]
    assert [trial.number for trial in pareto_front(trials, {"a": "max", "b": "min"})] == [1, 2, 4, 5]
    assert best_trial(trials, {"a": "max", "b": "min"}).number == 2


def test_a_search_is_tracked_and_its_best_can_be_run_and_applied(cli, tmp_path):
    manifest = write_cohort(tmp_path / "ecgs")
    words = [word for word in QUICK if word != "canceller=average"]
    done = cli(
        "tune",
        "--data",
        manifest,
        *words,
        "canceller=median,pca",
        "classifier.c=interval(0.1,9)",
        "tune.trials=5",
        "tune.folds=2",
    )
    metrics = done.json("metrics")
    assert {"auc", "search_auc", "default_auc", "search_accuracy", "default_accuracy"} <= set(metrics)
    assert metrics["search_auc"] == pytest.approx(done.csv("trials")["search_auc"].max()) and "optimistic" in done.out
    with Store() as store:
        assert [child.name for child in store.children(store.find("latest"))] == [f"trial {n}" for n in range(5)]
    best = cli("run", f"experiment={done.folder / 'best.yaml'}", "--data", manifest, "--jobs", 1)
    assert yaml.safe_load((best.folder / "config.yaml").read_text("utf-8"))["canceller"]["name"] in ("median", "pca")
    assert best.json("model")["scores"] == done.json("model")["scores"]
    assert len(cli("predict", done.id, manifest.parent / "sim001.csv", "--jobs", 1).csv("predictions")) == 1
