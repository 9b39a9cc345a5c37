"""A learnt canceller from its first line to a colleague's store."""

import json
import re
import zipfile
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest

import afx
from afx.contracts.registry.method import defined
from afx.store.tracking.store import Store
from support.cohorts import write_cohort
from support.command_line import QUICK, SMALL, spawn
from support.manual import commands, read
from support.third_party import install

PAGE = read("methods-paper.md")
SOURCE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
FEW = ["dataset.patients=6", "dataset.duration_s=8", "traces=0", "--jobs", 1]
BENCHMARK = ["experiment=canceller_benchmark", "dataset=simulated", "study.cancellers=[]", *FEW]


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """afx with the manual's canceller installed, as if from a folder."""
    site = install(tmp_path / "site", "touchup", SOURCE)
    info = site / "touchup-1.0.dist-info"
    (info / "METADATA").write_text((info / "METADATA").read_text("utf-8") + "Requires-Dist: scipy>=1\n")
    (info / "direct_url.json").write_text('{"url": "file:///home/someone/afx-touchup", "dir_info": {}}')
    monkeypatch.setenv("PYTHONPATH", str(site))
    return spawn


@pytest.fixture
def own_methods():
    before = dict(defined)
    yield
    defined.clear()
    defined.update(before)


def client():
    import mlflow

    with Store() as store:
        return mlflow.MlflowClient(store.location.uri), store.location.uri


@pytest.mark.slow
def test_the_manuals_methods_paper_runs_as_it_is_written(run):
    benchmark, tune, ablation, *rest = commands(PAGE)
    done = run(*benchmark, *FEW)
    assert done.json("metrics")["error_uv"] < done.json("metrics")["average.error_uv"]
    assert list(done.csv("cancellers")["canceller"]).count("pca components=3") == 1
    assert "too small for any corrected test" in done.out and len(done.csv("history")) == 20
    trials = run(*tune, "tune.trials=3", "tune.folds=2", "--jobs", 1).csv("trials")
    assert trials["search_loss"].nunique() == 3

    swept = run(*ablation, "--jobs", 1)
    runs, variants, factors = map(swept.csv, ("comparison", "variants", "factors"))
    own = [json.loads(Path(f"ablation/{number}/metrics.json").read_text("utf-8"))["loss"] for number in range(1, 9)]
    errors = np.reshape(own, (2, 2, 2))  # by the factor, the noise and the seed
    assert len(runs) == 8 and sorted(variants["loss"]) == pytest.approx(np.sort(errors.mean(2), None))
    assert sorted(variants["seed_sd"]) == pytest.approx(np.sort(errors.std(2, ddof=1), None))
    assert list(factors["difference"]) == pytest.approx((errors[1] - errors[0]).mean(1))
    assert [len(table.rows) for table in docx.Document("ablation/tables.docx").tables] == [5, 3]

    for command in rest:
        run(*command, *(["--jobs", 1] if command[0] in ("run", "train") else []))
    assert afx.Weights("touchup.npz").past.fit_parameters == ("training_ridge", "near_qrs")


def test_given_weights_freeze_what_acted_in_the_fit_and_know_their_patients_and_their_source(run, tmp_path):
    trained = run("train", "canceller=touchup", "canceller.training_ridge=0.5", *FEW, "-o", "w.npz")
    assert "with their labels" in trained.out
    steps = client()[0].get_metric_history(trained.id, "history.error_uv")
    assert [step.value for step in sorted(steps, key=lambda x: x.step)] == list(
        afx.Weights("w.npz").history["error_uv"]
    )

    given = [*BENCHMARK, "canceller=touchup", "canceller.learnt=w.npz"]
    used = run("run", *given, "dataset.patients=8", "dataset.noise_mv=0.02", "dataset.duration_s=9")
    assert "training ridge: 0.5" in (used.folder / "methods.txt").read_text("utf-8")
    assert used.json("metrics")["seen_in_training"] == 6 and "too good" in used.out
    assert "canceller.near_qrs acted" in run("run", *given, "canceller.near_qrs=false", status=2).err
    assert "nothing to search. canceller.training_ridge acted" in run("tune", *given, status=2).err

    (source := tmp_path / "site/touchup.py").write_text(source.read_text("utf-8").replace("0.05 *", "0.06 *"))
    rival = "study.cancellers=[{name:touchup,learnt:w.npz}]"
    told = run("run", *BENCHMARK, "canceller=average", rival).out
    assert "before the source of 'touchup' changed" in told and "The rival touchup: 6 of the 6" in told


@pytest.mark.slow
def test_a_colleague_starts_from_an_imported_run(run, monkeypatch):
    swept = run("train", "-m", "canceller=touchup", "canceller.training_ridge=0.1,0.5", *FEW, "-o", "w.npz")
    assert list(swept.csv("comparison")["file"]) == ["w-1.npz", "w-2.npz"]
    assert "Reproduced: all" in run("rerun", swept.id, "--jobs", 1).out
    done = run("run", "--from", swept.csv("comparison")["run"][1], *BENCHMARK, "dataset.seed=1", "--name", "Mine")
    assert done.json("metrics") == run(
        "run", *BENCHMARK, "dataset.seed=1", "canceller=touchup", "canceller.learnt=w-2.npz"
    ).json("metrics")
    run("export", done.id, "-o", "run.afx")
    with zipfile.ZipFile("run.afx") as bundle:
        assert not any(b"someone" in bundle.read(name) for name in bundle.namelist())
    Path("w-2.npz").unlink()
    config = Path(re.search(r"\S+report.html", run("import", "run.afx", "--store", "theirs").out)[0]).with_name(
        "config.yaml"
    )
    for start in ["--from", done.id], [f"experiment={config}"]:
        assert run("run", *start, "--store", "theirs", "--jobs", 1).json("metrics") == done.json("metrics")
    assert "Mine" in run("runs", "--store", "theirs").out
    monkeypatch.delenv("PYTHONPATH")
    missing = run("run", "--from", done.id, "--store", "theirs", status=2).err
    assert "It came from a local folder, afx-touchup, and ran with scipy 1." in missing


@pytest.mark.usefixtures("own_methods")
def test_only_what_fit_reads_is_frozen_and_truth_in_the_raw_ecg_is_a_label(cli):
    @afx.method("features", "scaled")
    class Scaled:
        peeks: bool = False
        gain: float = 1.0

        def fit(self, examples, seed):
            raw = examples[0].analysis.raw
            return {"x": (raw.true_atrial if self.peeks else raw.signal).std()}

    for peeks in (False, True):
        afx.train(*FEW[:2], "canceller=average", features=Scaled(peeks), output="w.npz", jobs=1)
        assert (afx.Weights("w.npz").past.read_labels, afx.Weights("w.npz").past.fit_parameters) == (peeks, ("peeks",))


@pytest.mark.usefixtures("own_methods")
def test_exclude_seen_leaves_out_the_whole_patient(cli):
    @afx.method("features", "level")
    class Level:
        def fit(self, examples, seed):
            return {"x": len(examples)}

        def __call__(self, analysis):
            return {"level": analysis.ecg.signal.std()}

    rows = pd.read_csv(write_cohort(Path(), 24))
    rows = rows.assign(patient=rows.index // 2)
    afx.train("canceller=average", features=Level(), data=rows.iloc[[0, 22]], output="w.npz", jobs=1)
    used = {"features": Level(learnt="w.npz"), "data": rows, "jobs": 1}
    assert afx.run(*QUICK[:-2], **used).metrics["seen_in_training"] == 4
    assert sorted(afx.run(*QUICK[:-2], exclude_seen=True, **used).skipped) == ["sim001", "sim002", "sim023", "sim024"]


def test_rivals_may_be_presets_and_settings(cli):
    rivals = "study.cancellers=[pca,{name:pca,components:3},first_component]"
    metrics = cli("run", *BENCHMARK, "canceller=average", rivals).json("metrics")
    for label, own in {
        "pca components=3": ["canceller=pca", "canceller.components=3"],
        "first_component": ["canceller=first_component"],
    }.items():
        assert metrics[f"{label}.error_uv"] == cli("run", *BENCHMARK, *own).json("metrics")["error_uv"]
    assert (
        "Did you mean 'components'" in cli("run", *BENCHMARK, "study.cancellers=[{name:pca,component:3}]", status=2).err
    )


def test_mlflow_has_the_cohorts_and_loads_the_model(cli):
    import mlflow.pyfunc

    rows = pd.read_csv(manifest := write_cohort(Path()))
    done = cli("run", "--data", manifest, *QUICK, "--validate", "simulated", "validation.simulated.patients=6")
    cli("export", done.id, "-o", "run.afx")
    imported = Path(re.search(r"\S+report.html", cli("import", "run.afx", "--store", "theirs").out)[0]).parent
    tracking, uri = client()
    inputs = {own.dataset.name: own.dataset.digest for own in tracking.get_run(done.id).inputs.dataset_inputs}
    assert inputs.keys() == {"cohort.csv", "simulated"} and inputs["cohort.csv"] == done.json("run")["cohort_digest"]

    expected = cli("predict", done.id, manifest, "--jobs", 1).csv("predictions")["probability"]
    mlflow.set_tracking_uri(uri)
    try:
        models = [mlflow.pyfunc.load_model(where) for where in (f"runs:/{done.id}/model", str(imported / "model"))]
    finally:
        mlflow.set_tracking_uri(None)
    assert list(models[0].predict(rows[["path"]][::-1])["probability"]) == pytest.approx(list(expected[::-1]))
    assert list(models[1].predict(done.csv("features"))["probability"]) == pytest.approx(list(expected))


@pytest.mark.usefixtures("own_methods")
def test_a_studys_private_table_and_plot_stay_out_of_a_default_export(cli):
    @afx.method("study", "secretive")
    class Secretive(afx.Study):
        def __call__(self, data):
            table = afx.Table("secret", "Ages.", pd.DataFrame({"age": ["hush-hush"]}), private=True)
            return afx.Findings("Done.", tables=[table], plots=[afx.Plot("secret", "Ages.", print, private=True)])

    done = afx.run(*SMALL[:3], "traces=0", study=Secretive(), jobs=1)
    for flags in [], ["--with-private"]:
        assert "cannot use it" not in cli("export", done.id, "-o", "run.afx", *flags).out
        with zipfile.ZipFile("run.afx") as bundle:
            assert sum("secret" in name for name in bundle.namelist()) == 3 * len(flags)
            assert any(b"hush-hush" in bundle.read(name) for name in bundle.namelist()) == bool(flags)
