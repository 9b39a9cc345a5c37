"""afx owns the folds of a method that learns."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afx
from afx.contracts.weights import Past
from support.cohorts import write_cohort
from support.command_line import QUICK, spawn
from support.learning import LEARNERS
from support.systems import needs_dask
from support.third_party import install

NEAREST = ["features=[nearest]", *QUICK]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learners")
    sheet = pd.read_csv(write_cohort(folder / "ecgs", 60))
    sheet.assign(label=np.random.default_rng(0).permutation(sheet["label"])).to_csv(
        folder / "ecgs/random.csv", index=False
    )
    order = sheet.sample(frac=1, random_state=0)
    for name, part in {"first": order[:24], "second": order[24:], "overlap": order[18:]}.items():
        part.to_csv(folder / f"ecgs/{name}.csv", index=False)
    return install(folder, "learners", LEARNERS)


@pytest.fixture
def run(cli, site, tmp_path, monkeypatch):
    """afx with the learners installed. `run.fits()` gives the patients of each fit since it was last asked."""
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.setenv("FIT_LOG", str(log := tmp_path / "fits"))
    shutil.copytree(site / "ecgs", "ecgs")

    def fits():
        lines = log.read_text("utf-8").splitlines() if log.exists() else []
        log.write_text("")
        return [frozenset(line.split()) for line in lines]

    def called(*arguments, **more):
        return spawn(*arguments, **more)

    called.fits = fits
    return called


@pytest.mark.slow
def test_a_nearest_neighbour_scores_chance_on_random_labels_and_well_on_real_ones(run):
    real, random, control, search = (
        run(*own, *NEAREST).json("metrics")
        for own in (
            ["run", "--data", "ecgs/cohort.csv", "features.nearest.count=3"],
            ["run", "--data", "ecgs/random.csv"],
            ["run", "--data", "ecgs/cohort.csv", "shuffle_labels=true"],
            [
                "tune",
                "--data",
                "ecgs/random.csv",
                "tune.space.features.nearest.count=auto",
                "tune.trials=3",
                "tune.folds=2",
            ],
        )
    )
    assert real["auc_low"] > 0.5 and real["seen_in_training"] == 0
    assert all(each["auc_low"] < 0.5 and each["auc"] < 0.7 for each in (random, control, search))
    assert search["search_auc"] < 0.8


@pytest.mark.parametrize(("name", "each"), [("nearest", 6), ("oddness", 1)])
def test_only_what_reads_labels_is_cross_fitted_and_fits_are_cached(run, name, each):
    command = ["run", "--data", "ecgs/first.csv", f"features=[{name}]", *QUICK, "study.repeats=1", "seed=5"]
    done, fits = run(*command), run.fits()
    assert len(fits) == (3 + 1) * each
    evidence = pd.DataFrame(done.json("evidence")["columns"])
    for _, tested in evidence.groupby("fold")["patient"]:
        assert sum(not own & set(tested) for own in fits) == each
    # A training row that found itself would tell its label without error.
    assert name != "nearest" or done.csv("features").groupby("label")["nearest"].std().max() > 0
    assert run(*command).json("metrics") == done.json("metrics") and run.fits() == []


def test_test_patients_of_a_given_split_reach_no_fit(run):
    sheet = pd.read_csv("ecgs/second.csv").assign(split=["train", "train", "test"] * 12)
    sheet.assign(path="ecgs/" + sheet["path"]).to_csv("split.csv", index=False)
    run("run", "--data", "split.csv", *NEAREST)
    run("train", "--data", "split.csv", *NEAREST, "seed=1", "-o", "w.npz")
    assert set().union(*run.fits()) == set(sheet["patient"][sheet["split"] == "train"])


@pytest.mark.slow
@pytest.mark.parametrize("executor", ["local", pytest.param("dask", marks=needs_dask)])
def test_fits_survive_a_kill_and_workers_give_the_same(run, tmp_path, executor):
    command = ["run", "--data", "ecgs/first.csv", *NEAREST, "study.repeats=1"]
    run(*command, status=-9, KILL_AT=9, AFX_CACHE=tmp_path / "cache")
    before = run.fits()
    resumed = run(*command, f"executor={executor}", "--jobs", 2, AFX_CACHE=tmp_path / "cache")
    assert len(before) - 1 + len(run.fits()) == 24
    assert resumed.json("metrics") == run(*command).json("metrics")


@pytest.mark.slow
def test_a_run_that_learnt_validates_predicts_reruns_and_travels(run, tmp_path):
    done = run("run", "--data", "ecgs/first.csv", "--validate", "ecgs/second.csv", *NEAREST)
    run("export", done.id, "-o", "run.afx")
    run("import", "run.afx", "--store", "other")
    run.fits()
    predicted = run("predict", done.id, "ecgs/second.csv", "--store", "other", "--jobs", 1)
    assert run.fits() == []
    assert predicted.json("metrics")["auc"] == pytest.approx(done.json("metrics")["second.auc"])
    assert run("predict", done.id, "ecgs/overlap.csv", "--jobs", 1).json("metrics")["seen_in_training"] == 6
    assert "Reproduced: all" in run("rerun", done.id, "--jobs", 1).out
    sweep = run("run", "-m", "--data", "ecgs/first.csv", *NEAREST, "features.nearest.count=1,3")
    assert "count" in run("compare", sweep.id).out


@pytest.mark.slow
def test_weights_know_what_they_saw(run):
    run("train", "--data", "ecgs/first.csv", *NEAREST, "-o", "mine.npz")
    assert b"sim0" not in Path("mine.npz").read_bytes() and np.load("mine.npz", allow_pickle=False)["x"].shape == (
        24,
        36,
    )
    used = [*NEAREST, "features.nearest.learnt=mine.npz"]
    seen = run("run", "--data", "ecgs/overlap.csv", *used)
    assert seen.json("metrics")["seen_in_training"] == 6
    assert "6 of the 42 scored" in seen.out and "6 of the 42 scored" in (seen.folder / "report.html").read_text("utf-8")
    clean = run("run", "--data", "ecgs/overlap.csv", *used, "exclude_seen=true")
    assert [clean.json("metrics")[name] for name in ("seen_in_training", "scored_records")] == [0, 36]
    assert "other settings" in run("analyze", "ecgs/sim001.csv", *used, "canceller=median").out
    Path("mine.npz").unlink()
    assert "Reproduced: all" in run("rerun", seen.id, "--jobs", 1).out
    assert len(run("predict", seen.id, "ecgs/sim001.csv", "--jobs", 1).csv("predictions")) == 1


def test_without_a_study_it_says_how_to_train(run):
    assert "afx train" in run("analyze", "ecgs/sim001.csv", "+features=oddness", status=2).err
    assert "anything to learn" in run("train", "-o", "w.npz", status=2).err
    assert "holds no weights" in run("train", "+features=oddness", "-o", "ecgs/first.csv", status=2).err


def test_a_bad_file_of_weights_gets_a_clear_error(cli, monkeypatch):
    good = afx.create("detector", "adaptive").learnt
    Path("cut.npz").write_bytes(good.content[:-200])
    np.savez("plain.npz", x=np.zeros(3))
    np.savez("pickled.npz", x=np.array([{}]))
    shutil.copy(afx.create("episodes", "rhythm").learnt.path, "other.npz")
    with zipfile.ZipFile("bomb.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", bytes(2_000_000))
    monkeypatch.setattr("afx.contracts.npz.MOST_BYTES", 1_000_000)
    told = {
        "cut": "damaged",
        "plain": "not a file of afx's",
        "pickled": "pickle",
        "other": "weights of episodes rhythm",
    }
    for name, words in (told | {"bomb": "too large", "absent": "cannot be read"}).items():
        assert words in cli("run", f"detector.learnt={name}.npz", status=2).err
    monkeypatch.setattr("afx.contracts.weights.FORMAT", 3)
    Path("newer.npz").write_bytes(afx.Weights.of(good, Past()).content)
    monkeypatch.setattr("afx.contracts.weights.FORMAT", 2)
    assert "newer afx" in cli("run", "detector.learnt=newer.npz", status=2).err


def test_a_helper_called_fit_is_no_training_and_an_outside_file_is_told(cli):
    @afx.method("features", "sloped")
    class Sloped:
        weights: afx.File | None = None

        def fit(self, x, y):
            return np.polyfit(x, y, 1)[0]

        def __call__(self, analysis):
            return {"slope": self.fit(analysis.beats.times_s[1:], analysis.beats.rr_s)}

    Path("net.pt").write_text("weights")
    done = afx.run("dataset.patients=12", "dataset.duration_s=8", *QUICK[:-2], jobs=1, features=Sloped(Path("net.pt")))
    assert "cannot know what they saw, and the shuffled control does not cover them" in done.headline
    assert not hasattr(Sloped(), "learnt")


def test_an_example_has_the_earlier_stages_alone_and_can_be_altered(cli):
    @afx.method("canceller", "curious")
    class Curious:
        peeks: bool = False

        def fit(self, examples, seed):
            analysis = examples[0].analysis
            half = analysis.altered(afx.Recording(analysis.raw.signal / 2, analysis.raw.fs, analysis.raw.leads))
            np.testing.assert_allclose(2 * half.ecg.signal, analysis.ecg.signal, atol=1e-9)
            assert examples[0].true_atrial.shape == analysis.raw.signal.shape and analysis.ecg.true_atrial is None
            return {"x": analysis.atrial.signal if self.peeks else len(examples[0].reference_beats) - len(half.beats)}

    small = ["dataset.patients=4", "dataset.duration_s=8"]
    assert "with their labels" in afx.train(*small, canceller=Curious(), output="w.npz", jobs=1).headline
    assert abs(afx.Weights("w.npz")["x"]) <= 1
    with pytest.raises(afx.InputError, match="only the stages before"):
        afx.train(*small, canceller=Curious(peeks=True), jobs=1)


def test_the_check_finds_a_fit_that_ignores_its_seed():
    @afx.method("features", "unseeded")
    class Unseeded:
        """Random."""

        def fit(self, examples, seed):
            return {"x": np.random.default_rng().normal()}

    with pytest.raises(AssertionError, match="other weights the second time"):
        afx.check(Unseeded)


def test_a_study_without_folds_gets_no_row_from_weights_that_saw_its_patient(cli):
    @afx.method("features", "recognises")
    class Recognises:
        def fit(self, examples, seed):
            return {"sums": [example.analysis.ecg.signal.std() for example in examples]}

        def __call__(self, analysis):
            return {"seen": analysis.ecg.signal.std() in self.learnt["sums"], "trained": len(self.learnt["sums"])}

    @afx.method("study", "varying")
    class Varying(afx.Study):
        def __call__(self, data):
            both = data.table, data.vary({"lead": "II"}).table
            return afx.Findings("", {name: max(own[name].max() for own in both) for name in ("seen", "trained")})

    small = ["dataset.patients=5", "dataset.recordings=2", "dataset.duration_s=8", *QUICK[:1], "traces=0"]
    done = afx.run(*small, study=Varying(), features=Recognises(), jobs=1)
    assert (done.metrics["seen"], done.metrics["trained"]) == (0, 8)
