"""The base classes of studies, and studies that have none."""

from pathlib import Path

import numpy as np
import pytest

import afx
import afx_plugins
from afx.api.methods import as_config
from afx.contracts.registry.catalog import Registry, describe, installed
from afx.store.runs.workspace import Workspace
from afx.workflows.tune import run_search
from support.cohorts import settings

QUICK = ("dataset.patients=10", "dataset.duration_s=8", "canceller=average", "traces=0", "executor.jobs=1")


class Nearest:
    """The members of a learning study but its splits."""

    @property
    def objectives(self):
        return {"right": "max"}

    def __call__(self, data):
        return self.conclude(data, data.cross_validate(self.judge, data.folds(2)))

    def judge(self, train, test):
        known, new = (data.table["dominant_frequency_hz"].to_numpy() for data in (train, test))
        said = train.table["label"].to_numpy()[np.abs(new[:, None] - known).argmin(1)]
        return test.table[["record", "patient"]].assign(right=said == test.table["label"].to_numpy())

    def score(self, evidence):
        return {"right": evidence["right"].to_numpy().mean()}

    def conclude(self, data, evidence):
        return afx.Findings("Nearest neighbour.", self.score(evidence), evidence=evidence)


def study(*bases, **members):
    return afx.method("study", "nearest")(type("Mine", bases, {"__doc__": "Mine.", **members}))


def folds(self, data):
    return data.folds(2)


INFERENCE = {"intervals": afx.stats.score_intervals, "shuffled": lambda self, *args: afx.stats.shuffled_labels(*args)}


def searched(cls):
    registry = Registry({kind: dict(named) for kind, named in installed().methods.items()})
    node = as_config("study", cls(), registry)
    chosen = settings(*QUICK, "tune.trials=2", "tune.folds=2", "tune.space.canceller=[average,median]")
    with Workspace() as workspace:
        return run_search(workspace, type(chosen).from_tree(chosen.tree | {"study": node}, registry)).metrics


@pytest.mark.parametrize(
    ("cls", "problem"),
    [
        (study(Nearest, split=folds), "afx.LearningStudy but for `splits`"),
        (study(Nearest, afx.LearningStudy, split=folds, **INFERENCE), "lacks `splits`"),
        (study(Nearest, afx.ScoredStudy, splits=folds, **INFERENCE), "members of an afx.LearningStudy"),
        (study(Nearest, afx.LearningStudy, splits=folds), "lacks `intervals`, `shuffled`"),
        (
            study(Nearest, afx.LearningStudy, splits=folds, **INFERENCE | {"shuffled": lambda _, rows, rng: rows}),
            "changes nothing",
        ),
    ],
)
def test_a_misspelt_or_missing_member_fails_the_check(cls, problem):
    with pytest.raises(AssertionError, match=problem):
        afx.check(cls)


def test_a_study_with_a_misspelt_member_is_never_searched(cli):
    with pytest.raises(afx.InputError, match="but for `splits`"):
        searched(study(Nearest, split=folds))
    with pytest.raises(TypeError, match="lacks `splits`"):
        describe(study(Nearest, afx.LearningStudy, split=folds, **INFERENCE), "mine", "1")


def test_a_study_without_a_base_class_works_as_one_with(cli, monkeypatch):
    monkeypatch.setattr("afx.stats.resampling.RESAMPLES", 40)
    plain, derived = study(Nearest, splits=folds), study(Nearest, afx.LearningStudy, splits=folds, **INFERENCE)
    afx.check(plain), afx.check(derived)
    assert searched(plain) == searched(derived)
    assert "labels were shuffled" in afx.run(*QUICK, study=plain(), shuffle_labels=True).headline


def test_a_folders_listing_is_its_catalogue():
    root = Path(afx_plugins.__file__).parent
    listed = {".".join(path.with_suffix("").parts[-2:]) for path in root.glob("[!_]*/[!_]*")}
    defined = {".".join(m.cls.__module__.split(".")[1:3]) for m in installed() if m.package == "afx-ecg"}
    assert listed == defined
