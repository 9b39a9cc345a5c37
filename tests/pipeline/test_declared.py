"""A feature's cache key covers all that it can reach."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

import afx
from afx.cohort.workers.runner import Runner
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.cache import Cache
from afx.pipeline.cached import CachedAnalysis, Recipe
from afx.pipeline.declared import declared_stages
from afx.pipeline.fingerprints import CodeDigests
from afx.workflows.new_methods import specimens
from support.cohorts import settings

BASE = ("preprocess=[bandpass]", "canceller=average", "features=[heart_rate,band_power]", "lead=V1")
CHANGES = [
    {"preprocess.bandpass.low_hz": 2.0},
    {"detector": "annotations"},
    {"lead": "II"},
    {"canceller": "none"},
    {"spectrum.window_s": 1.5},
    {"transform.step_s": 0.4},
    {"features.band_power.low_hz": 5.0},
]


def halved(analysis):
    return analysis.raw.with_signal(analysis.raw.signal / 2)


# Each public member of `Analysis`, to the stage that it needs and to numbers that are read through it.
MEMBERS = {
    "raw": ("raw", lambda analysis: analysis.raw.signal),
    "excluded_s": ("raw", lambda analysis: [len(analysis.excluded_s)]),
    "ecg": ("ecg", lambda analysis: analysis.ecg.signal),
    "beats": ("beats", lambda analysis: analysis.beats.samples),
    "lead": ("lead", lambda analysis: [len(analysis.lead), ord(analysis.lead[0])]),
    "atrial": ("atrial", lambda analysis: analysis.atrial.signal),
    "atrial_of": ("atrial", lambda analysis: analysis.atrial_of("I").signal),
    "atrials": ("atrial", lambda analysis: analysis.atrials["I"].signal),
    "extract": ("atrial", lambda analysis: analysis.extract(halved(analysis))[0].signal),
    "altered": ("atrial", lambda analysis: analysis.altered(halved(analysis)).atrial.signal),
    "spectrum": ("spectrum", lambda analysis: analysis.spectrum.power),
    "time_frequency": ("time_frequency", lambda analysis: analysis.time_frequency.power),
    "features": ("features", lambda analysis: list(analysis.features().values())),
}
STAGE_BEFORE = {"ecg": "raw", "beats": "ecg", "lead": "beats", "atrial": "lead", "spectrum": "time_frequency"}
STAGE_BEFORE |= {"time_frequency": "spectrum", "features": "spectrum"}


@dataclass(frozen=True)
class Undeclared:
    member: str

    def __call__(self, analysis):
        return {"size": np.abs(MEMBERS[self.member][1](analysis)).sum()}


@dataclass(frozen=True)
class Declared(Undeclared):
    stage: str

    @property
    def uses_stages(self):
        return (self.stage,)


@cache
def ecg():
    whole = specimens.ecg(128)
    return afx.Recording(whole.signal[:, :3], whole.fs, whole.leads[:3], reference_beats=whole.reference_beats + 1)


@cache
def base(*overrides):
    return settings(*BASE, *overrides)


@pytest.fixture(scope="module")
def code():
    return CodeDigests()


def pipeline_with(feature, chosen):
    return replace(chosen.pipeline, features=(*chosen.pipeline.features, feature))


def cached(pipeline, code, folder):
    return CachedAnalysis(ecg, "source", Recipe.of(pipeline, code), Cache(folder))


def test_every_public_member_is_tried():
    assert {name for name in dir(afx.Analysis) if not name.startswith("_")} == MEMBERS.keys()


@pytest.mark.parametrize("lead", ["V1", "all"])
@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize("member", MEMBERS)
def test_cached_equals_uncached_after_a_change_of_each_stage(member, is_declared, lead, code, tmp_path):
    feature = Declared(member, MEMBERS[member][0]) if is_declared else Undeclared(member)
    for change in [{}, *CHANGES, {}]:
        pipeline = pipeline_with(feature, base(f"lead={lead}").with_values(change))
        stored, fresh = cached(pipeline, code, tmp_path), PipelineAnalysis(ecg, pipeline)
        assert stored.features() == fresh.features(), change
        assert stored.used == fresh.used, change


@pytest.mark.parametrize("lead", ["V1", "all"])
@pytest.mark.parametrize("member", [name for name, (stage, _) in MEMBERS.items() if stage != "raw"])
def test_reaching_beyond_the_declaration_is_an_error_that_names_it(member, lead):
    needed = MEMBERS[member][0]
    declared = STAGE_BEFORE[needed]
    analysis = PipelineAnalysis(ecg, pipeline_with(Declared(member, declared), base(f"lead={lead}")))
    with pytest.raises(afx.InputError, match=rf"uses_stages = \('{declared}',\).* Add '{needed}'") as raised:
        analysis.features()
    assert not isinstance(raised.value, afx.Declined)


def test_a_misspelt_stage_gets_the_nearest_and_the_contract_check_finds_a_false_declaration():
    with pytest.raises(afx.InputError, match=r"uses_stages.*Did you mean 'beats'"):
        afx.analyze(ecg(), features=Declared("beats", "beat"))

    @afx.method("features", "overreaching")
    class Overreaching:
        """It reads more than it declares."""

        uses_stages = ("beats",)

        def __call__(self, analysis):
            return {"largest_mv": analysis.atrial.signal.max()}

    with pytest.raises(Exception, match="uses_stages"):
        afx.check(Overreaching)


def test_a_subclass_of_a_built_in_feature_reaches_every_stage():
    class WithAmplitude(type(afx.create("features", "heart_rate"))):
        def __call__(self, analysis):
            return super().__call__(analysis) | {"largest_mv": analysis.atrial.signal.max()}

    assert list(afx.analyze(ecg(), features=WithAmplitude())) == ["heart_rate_bpm", "largest_mv"]


def test_every_built_in_feature_declares_fewer_than_all_stages():
    built_in = [each for each in base().registry if each.kind == "features" and each.package == "afx-ecg"]
    assert len(built_in) > 30
    assert [each.name for each in built_in if len(declared_stages(each.cls())) > 1] == []


@pytest.mark.parametrize(
    ("member", "columns", "used"),
    [
        ("beats", ["size"], set()),
        ("atrials", ["size"], {"canceller"}),
        ("altered", ["size_I", "size_II", "size_V1"], {"canceller"}),
        ("spectrum", ["size_I", "size_II", "size_V1"], {"canceller", "spectrum"}),
    ],
)
def test_an_undeclared_feature_is_named_and_reported_by_what_it_reads(member, columns, used, code, tmp_path):
    pipeline = pipeline_with(Undeclared(member), base("lead=all", "features=[]"))
    for _ in "cold", "warm":
        analysis = cached(pipeline, code, tmp_path)
        assert [name for name in analysis.features() if not name.startswith("flag_")] == columns
        assert analysis.used == used


def test_an_undeclared_feature_is_not_recomputed_for_a_change_of_another_feature(code, tmp_path, monkeypatch):
    first = cached(pipeline_with(Undeclared("beats"), base()), code, tmp_path).features()
    monkeypatch.setattr(Undeclared, "__call__", lambda *_: {"size": -1.0})
    again = cached(pipeline_with(Undeclared("beats"), base("features=[rr]")), code, tmp_path).features()
    assert again["size"] == first["size"]


def test_a_feature_that_calls_altered_differs_between_the_cancellers_of_a_sweep(cli):
    @afx.method("features", "halved_rms")
    class HalvedRms:
        """The size of the f-waves of the ECG at half its scale."""

        def __call__(self, analysis):
            return {"halved_rms_mv": analysis.altered(halved(analysis)).atrial.signal.std()}

    words = ("dataset.patients=12", "study.folds=2", "study.repeats=1")
    sweep = afx.sweep(*words, "canceller=average,none", features=[HalvedRms()], jobs=1)
    average, none = (child.features["halved_rms_mv"] for child in sweep.children)
    assert (none > average).all()


@pytest.mark.parametrize(("is_quick", "expected"), [(True, {True}), (False, {False})])
def test_a_search_stays_in_memory_only_for_a_feature_that_declares_it_is_quick(cli, monkeypatch, is_quick, expected):
    choices, run = [], Runner.run

    def watched(runner, task, items, label, *, in_memory=False):
        if task.recipe.pipeline.features[0].threshold_hz in (0.3, 0.4):
            choices.append(in_memory)
        return run(runner, task, items, label, in_memory=in_memory)

    monkeypatch.setattr(Runner, "run", watched)
    monkeypatch.setattr(type(afx.create("features", "stability")), "is_quick", is_quick)
    words = ("dataset.patients=12", "canceller=average", "features=[stability]", "study.folds=2", "tune.folds=2")
    afx.tune(*words, space={"features.stability.threshold_hz": [0.3, 0.4]}, trials=2, jobs=1)
    assert set(choices) == expected
