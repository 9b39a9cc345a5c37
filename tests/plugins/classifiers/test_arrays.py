import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import afx
from afx.workflows.new_methods import specimens
from afx_plugins.classifiers._rocket import PENALTIES, ridge
from support.command_line import QUICK, spawn
from support.manual import commands, read
from support.third_party import install

COHORT = ["dataset.patients=40", "dataset.duration_s=8", *QUICK, "study.repeats=1"]
MAP = ["features=[time_frequency_map]", "features.time_frequency_map.length_s=8"]


@afx.method("classifier", "flattened")
class Flattened:
    def __call__(self, seed):
        return make_pipeline(FunctionTransformer(lambda x: x.mean(-1)), LogisticRegression(max_iter=500))


def test_the_ridge_leaves_out_whole_patients_as_refitting_does():
    rng = np.random.default_rng(0)
    x, groups, weights = rng.normal(size=(30, 50)) / 7, np.arange(30) // 3, rng.uniform(0.5, 2, 30)
    y = x[:, :2] * 7 + rng.normal(size=(30, 2))
    slopes, held_out = ridge(x, y, weights, groups)

    def fitted(penalty, rows):
        return Ridge(penalty, fit_intercept=False).fit(x[rows], y[rows], weights[rows])

    direct = {p: np.vstack([fitted(p, groups != g).predict(x[groups == g]) for g in range(10)]) for p in PENALTIES}
    best = min(direct, key=lambda penalty: np.sum(weights @ (direct[penalty] - y) ** 2))
    np.testing.assert_allclose(held_out, direct[best], atol=1e-8)
    np.testing.assert_allclose(slopes, fitted(best, groups >= 0).coef_.T, atol=1e-8)


@pytest.mark.parametrize("fs", [128, 500])
def test_the_waveform_and_every_map_have_one_shape_and_show_the_tone(fs):
    ecg = specimens.ecg(fs)
    waves = afx.analyze(ecg, features=afx.create("features", "waveform", signal="fwaves", leads=["V1", "ii"]))[
        "waveform"
    ]
    assert waves.shape == (2, 1000) and np.corrcoef(waves[0], specimens.tone(100, 10))[0, 1] > 0.9
    for transform in "stft", "cwt", "stockwell", "wigner_ville":
        found = afx.analyze(ecg, features="time_frequency_map", transform=transform)["time_frequency_map"]
        assert found.shape == (37, 100) and 3 + 0.25 * found.mean(1).argmax() == pytest.approx(6, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rocket", "cnn"])
def test_a_network_learns_and_its_weights_travel_without_signals(cli, name, monkeypatch):
    pytest.importorskip("torch") if name == "cnn" else None
    done = cli("run", *COHORT, *MAP, f"classifier={name}")
    assert done.json("metrics")["auc_low"] > 0.5 and "time_frequency_map" not in done.csv("features")
    assert cli("run", *COHORT, *MAP, f"classifier={name}", "shuffle_labels=true").json("metrics")["auc_low"] < 0.5
    cli("export", done.id, "-o", "run.afx")
    cli("import", "run.afx", "--store", "other")
    monkeypatch.setattr(type(afx.create("classifier", name)(0)), "fit", None)
    ecg = afx.create("dataset", "simulated", duration_s=8, seed=3)(None).records[0].source.origin()
    here, there = (afx.predict(done.id, [ecg], store=store, jobs=1).table for store in ("afx-store", "other"))
    assert here.equals(there) and 0 < here["probability"][0] < 1


@pytest.mark.slow
def test_any_pipeline_takes_an_array_and_its_model_counts_as_traces(cli):
    words = [each for each in (*COHORT, *MAP) if "=" in each]
    done = afx.run(*words, "study.inputs=[time_frequency_map]", classifier=Flattened(), jobs=1)
    assert done.metrics["auc_low"] > 0.5
    ecg = afx.create("dataset", "simulated", duration_s=8, seed=3)(None).records[0].source.origin()
    for number, flags in enumerate([[], ["--with-traces"]]):
        cli("export", done.id, "-o", "run.afx", *flags)
        assert any(name.endswith(".npz") for name in zipfile.ZipFile("run.afx").namelist()) == bool(flags)
        cli("import", "run.afx", "--store", f"store{number}")
    assert len(afx.predict(done.id, [ecg], store="store1", jobs=1).table) == 1
    with pytest.raises(afx.InputError, match="--with-traces"):
        afx.predict(done.id, [ecg], store="store0", jobs=1)


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (["study.inputs=[waveform]"], "classifier for arrays"),
        (["study.inputs=[waveform,mean_rr_s]", "classifier=rocket"], "must be an array of its shape"),
        (["study=association", "study.inputs=[waveform]"], "only study=classify"),
        (["features=[rr]", "classifier=rocket"], "needs an array"),
    ],
)
def test_an_array_in_the_wrong_place_is_told(cli, own, words):
    assert words in cli("run", *COHORT, "features=[rr,waveform]", *own, status=2).err


def test_cnn_holds_back_whole_patients_and_says_what_it_needs(monkeypatch):
    pytest.importorskip("torch")
    from afx_plugins.classifiers._cnn import held_back

    groups = np.arange(60) // 3
    held = held_back(groups % 2, groups, 20, np.random.default_rng(0))
    assert list(np.bincount(groups[held] % 2)) == [6, 6] and not set(groups[held]) & set(groups[~held])
    with pytest.raises(afx.InputError, match="device=cpu"):
        afx.create("classifier", "cnn", device="abacus")(0).fit(np.zeros((60, 1, 20)), groups % 2)
    monkeypatch.delitem(sys.modules, "afx_plugins.classifiers._cnn")
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(afx.InputError, match=r"pip install '\.\[torch\]'"):
        afx.create("classifier", "cnn")(0)


@pytest.mark.slow
def test_the_manual_trains_a_canceller_compares_it_and_shares_it(cli, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    page = read("learning.md").partition("## A canceller in PyTorch")[2]
    source = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1].replace("= 1500", "= 200")
    monkeypatch.setenv("PYTHONPATH", str(install(tmp_path / "site", "afx_net", source)))
    train, compare, export = commands(page)
    spawn(*train, "dataset.patients=16", "dataset.duration_s=10", "--jobs", 1)
    done = spawn(*compare, "dataset.patients=8", "dataset.duration_s=10", "traces=0", "--jobs", 1)
    errors = done.csv(done.json("run")["tables"][0]).set_index("canceller").select_dtypes(float).iloc[:, 0]
    assert errors["net"] < errors["average"] and "bayes" in errors and done.json("metrics")["seen_in_training"] == 0
    spawn(*export)
    Path("net.npz").unlink()
    spawn("import", "net.afx", "--store", "other")
    assert "Reproduced: all" in spawn("rerun", done.id, "--store", "other", "--jobs", 1).out
