"""What a search goes by, and what it hands on to Optuna."""

from dataclasses import replace
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import afx
from afx.evaluation.search.objectives import search_objectives
from afx.evaluation.search.sampling import journal_of, study_from
from afx.evaluation.search.space import Dimension, Space
from afx.evaluation.search.trials import JOURNAL, Trial
from support.cohorts import settings

SMALL = ("dataset.patients=16", "canceller=average", "features=[rr,band_power]", "study.folds=2", "tune.folds=2")


def test_directions_come_from_the_study_or_else_from_the_user():
    scores = ("auc", "brier", "error_rate")
    assert search_objectives(settings(), scores) == {"auc": "max"}
    chosen = settings("tune.objectives=[brier,auc:max,error_rate:max]")
    assert list(search_objectives(chosen, scores).items()) == [("brier", "min"), ("auc", "max"), ("error_rate", "max")]


@pytest.mark.parametrize(
    ("objectives", "expected"),
    [
        ("[bier]", "Did you mean 'brier'"),
        ("[error_rate]", "error_rate:max or error_rate:min"),
        ("[brier:max]", "the study states brier:min"),
        ("[auc:up]", "auc:max or auc:min"),
        ("[auc,auc:max]", "twice"),
    ],
)
def test_a_wrong_objective_is_refused(objectives, expected):
    with pytest.raises(afx.InputError, match=expected):
        search_objectives(settings(f"tune.objectives={objectives}"), ("auc", "brier", "error_rate"))


def test_a_search_for_two_scores_is_an_optuna_study_in_memory_in_the_store_and_in_a_file(cli, tmp_path):
    # The SVM has a Brier score only after a calibration, which a trial skips unless it is searched for.
    words = (*SMALL, "classifier=svm", "tune.objectives=[auc,brier]")
    result = afx.tune(*words, trials=4, jobs=1, out=tmp_path / "out")
    assert set(result.trials["state"]) == {"complete"}
    assert {"brier", "search_brier", "default_brier"} <= result.metrics.keys()
    storage = JournalStorage(JournalFileBackend(str(tmp_path / "out" / JOURNAL)))
    from_file = optuna.load_study(study_name=None, storage=storage)
    for study in result.optuna_study, afx.load(result.id).optuna_study, from_file:
        assert type(study) is optuna.Study
        assert [direction.name for direction in study.directions] == ["MAXIMIZE", "MINIMIZE"]
        assert study.metric_names == ["auc", "brier"]
        assert [trial.values for trial in study.trials] == result.trials[["search_auc", "search_brier"]].values.tolist()
        assert [trial.params["classifier.c"] for trial in study.trials] == result.trials["classifier.c"].tolist()
        assert [trial.number for trial in study.best_trials] == result.tables["pareto_front"]["trial"].tolist()
    cli("export", result.id, "-o", tmp_path / "search.afx")
    cli("import", tmp_path / "search.afx", "--store", tmp_path / "colleague")
    assert afx.load(result.id, store=tmp_path / "colleague").optuna_study.trials == from_file.trials
    result.optuna_study.ask()
    assert len(afx.load(result.id).optuna_study.trials) == 4
    with pytest.raises(afx.InputError, match="afx rerun"):
        _ = replace(result, _journal=None).optuna_study


def test_a_search_for_the_brier_score_takes_the_lowest(cli):
    result = afx.tune(*SMALL, "tune.objectives=[brier]", trials=4, jobs=1)
    assert result.trials["search_brier"].nunique() > 1
    assert result.metrics["search_brier"] == result.trials["search_brier"].min() == result.optuna_study.best_value
    assert result.headline.startswith("Honest brier")


def test_a_score_that_the_study_does_not_resample_itself_is_tested_too(cli):
    words = ("experiment=mora_drug_effect", "dataset.patients=9", "canceller=average", "tune.folds=3")
    result = afx.tune(*words, "tune.objectives=[range]", trials=2, jobs=1)
    assert result.optuna_study.metric_names == ["range"] and 0 <= result.metrics["gain_p"] <= 1


def test_a_run_that_is_no_search_says_so(cli):
    with pytest.raises(afx.InputError, match="no search"):
        _ = afx.run(*SMALL[:-1], "study.repeats=1", jobs=1).optuna_study


def test_the_journal_has_readable_choices_and_no_local_path():
    files = ("/home/ann/first/weights.npz", r"C:\Users\ann\weights.npz")
    space = Space(
        (
            Dimension("canceller.learnt", "canceller.learnt", afx.Search(choices=files), None),
            Dimension("features", "features", afx.Search(choices=(["rr"], ["rr", "quality"])), None),
        ),
        (),
    )
    trials = [
        Trial(0, {"canceller.learnt": files[0], "features": ["rr"]}, "complete", {"auc": 0.7}, seconds=2.0),
        Trial(1, {"canceller.learnt": files[1], "features": ["rr"]}, "failed", reason=f"No file in {Path.home()}/ann"),
        Trial(2, {"canceller.learnt": files[1], "features": ["rr"]}, "pruned", steps=[0.5, 0.4]),
    ]
    journal = journal_of("search", trials, space, {"auc": "max"})
    assert "ann" not in journal
    found = study_from(journal).trials
    assert [trial.state.name for trial in found] == ["COMPLETE", "FAIL", "PRUNED"]
    assert found[0].params == {"canceller.learnt": "weights.npz", "features": '["rr"]'}
    assert found[1].params["canceller.learnt"] == "weights.npz (2)"
    assert found[0].duration.total_seconds() == 2.0
    with pytest.raises(afx.InputError, match="damaged"):
        study_from(journal[:-20])
