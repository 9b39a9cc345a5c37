import json
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

import afx
from afx.store.tracking.store import Store
from support.cohorts import write_cohort
from support.command_line import QUICK, SMALL


def test_a_run_leaves_its_files_and_its_record(cli, tmp_path):
    done = cli("run", *SMALL, "traces=1", "--out", "out")
    assert "Simulated data" in done.out and "AUC" in done.out
    page = (done.folder / "report.html").read_text("utf-8")
    assert "Simulated data" in page and page.count("data:image/svg+xml") == 4
    assert {"record", "lead", "dominant_frequency_hz"} <= set(done.csv("features")) and len(done.csv("features")) == 12
    assert list(done.csv("predictions"))[:3] == ["record", "predicted", "score"]
    assert list(done.csv("skipped")) == ["record", "reason"]
    assert (done.folder / "figures/roc.pdf").is_file()
    record = done.json("run")
    assert record["id"] == done.id and len(record["data_hashes"]) == 12 and "numpy" in record["versions"]
    with Store(create=False) as store:
        stored = store.find(done.id[:6])
        assert (stored.status, stored.params["canceller"], stored.metrics) == (
            "finished",
            "average",
            done.json("metrics"),
        )
        assert (store.files(stored) / "report.html").read_text("utf-8") == page


def test_numbers_are_the_same_cold_warm_and_with_two_jobs(cli, tmp_path, monkeypatch):
    outputs = []
    for cache, jobs in (("a", 1), ("a", 1), ("b", 2)):
        monkeypatch.setenv("AFX_CACHE", str(tmp_path / cache))
        done = cli("run", *SMALL, "canceller=bayes", "--jobs", jobs)
        outputs.append(
            [(done.folder / name).read_bytes() for name in ("features.csv", "metrics.json", "predictions.csv")]
        )
    assert outputs[0] == outputs[1] == outputs[2]


def test_an_edited_file_is_measured_again_and_a_bad_one_is_listed(cli, tmp_path):
    manifest = write_cohort(tmp_path / "my data, é (1)")
    before = cli("run", "--data", manifest, *QUICK).csv("features").set_index("record")
    first, second = (manifest.parent / f"{name}.csv" for name in before.index[:2])
    signal = pd.read_csv(first)
    signal.assign(**{"V1 (mV)": 2 * signal["V1 (mV)"]}).to_csv(first, index=False)
    second.write_bytes(b"")
    done = cli("run", "--data", manifest, *QUICK)
    ratio = (done.csv("features").set_index("record")["amplitude_mv"] / before["amplitude_mv"]).dropna()
    np.testing.assert_allclose(ratio, [2] + [1] * 10, rtol=0.02)
    assert done.csv("skipped")["record"].tolist() == [second.stem] and "1 recording was skipped" in done.out


def test_a_failed_run_is_tracked_with_its_reason(cli):
    refused = cli("run", *SMALL, "lead=V7", "--out", "out", status=2)
    assert "No usable recording" in refused.err and "V7" in refused.err
    assert len(pd.read_csv("out/skipped.csv")) == 12
    assert "declined" in cli("runs").out
    assert "afx fetch aftdb" in cli("run", "experiment=termination", status=2).err
    assert "failed" in cli("runs").out


def test_a_mistake_and_cfg_start_no_run(cli, tmp_path):
    shutil.rmtree("afx-store")
    assert "Did you mean" in cli("run", "-m", "canceller=average,medain", status=2).err
    assert yaml.safe_load(cli("run", "canceller=pca", "--cfg").out)["canceller"]["components"] == 1
    assert list(tmp_path.iterdir()) == []


def test_out_keeps_the_users_files_and_no_stale_ones(cli, tmp_path):
    (tmp_path / "out").mkdir()
    for name in ("notes.txt", "config.yaml"):
        (tmp_path / "out" / name).write_text("mine")
    cli("run", *SMALL, "--out", "out")
    cli("analyze", write_cohort(tmp_path / "ecgs", 2), "traces=0", "--jobs", 1, "--out", "out")
    assert (tmp_path / "out/notes.txt").exists() and not (tmp_path / "out/predictions.csv").exists()
    assert [path.read_text("utf-8") for path in tmp_path.glob("out/*.bak")] == ["mine"]


def test_a_sweep_is_one_parent_with_a_leaderboard(cli):
    done = cli("run", "-m", *SMALL, "canceller=average,median,pca")
    table = done.csv("comparison")
    assert sorted(table["canceller"]) == ["average", "median", "pca"] and "lead" not in table
    assert table["auc"].is_monotonic_decreasing and table["p_corrected"][1:].between(0, 1).all()
    assert "No variant is clearly better" in done.out
    with Store() as store:
        children = store.children(store.find("latest"))
    assert [child.params["canceller"] for child in children] == ["average", "median", "pca"]
    again = cli("compare", *(child.id[:8] for child in children)).csv("comparison")
    pd.testing.assert_frame_equal(again, table)


def test_a_declined_variant_does_not_end_a_sweep(cli, tmp_path):
    done = cli("run", "-m", "--data", write_cohort(tmp_path / "one lead"), *QUICK, "canceller=ica,average")
    assert done.csv("comparison").set_index("canceller")["verdict"].to_dict() == {"average": "best", "ica": "declined"}


def test_runs_are_compared_on_what_they_share_or_refused(cli, tmp_path):
    manifest = write_cohort(tmp_path / "ecgs")
    whole = cli("run", "--data", manifest, *QUICK).id
    (manifest.parent / pd.read_csv(manifest)["path"][0]).write_bytes(b"")
    fewer = cli("run", "--data", manifest, *QUICK, "classifier=lda").id
    assert "the 11 recordings that they share" in cli("compare", whole, fewer).out
    assert "different data" in cli("compare", whole, cli("run", *SMALL).id, status=2).err


def test_predict_applies_the_runs_own_pipeline(cli, tmp_path):
    manifest = write_cohort(tmp_path / "ecgs")
    trained = cli("run", "--data", manifest, *QUICK, "canceller=pca", "classifier=threshold")
    files = [manifest.parent / name for name in pd.read_csv(manifest)["path"][[0, 11]]]
    done = cli("predict", "latest", *files, "--jobs", 1)
    expected = trained.csv("features").set_index("record").loc[[file.stem for file in files], "amplitude_mv"]
    assert done.csv("features")["amplitude_mv"].tolist() == expected.tolist()
    assert list(done.csv("predictions"))[:3] == ["record", "predicted", "score"]
    assert json.loads((trained.folder / "model.json").read_text("utf-8"))["format"] == 4
    assert "no model" in cli("predict", done.id, files[0], status=2).err


def test_users_text_stays_text(cli, tmp_path):
    manifest = write_cohort(tmp_path / "ecgs")
    table = pd.read_csv(manifest)
    hostile = dict(zip(table["label"].unique(), ["=cmd|'x'!A1", r"<script>$\bad{$</script>"]))
    table.assign(label=table["label"].map(hostile), patient=[f"{i:03}" for i in range(12)]).to_csv(
        manifest, index=False
    )
    done = cli("run", "--data", manifest, *QUICK, "traces=1")
    assert (done.folder / "report.html").read_text("utf-8").count("<script") == 1  # the one that sorts tables
    assert "'=cmd|'x'!A1" in set(done.csv("features")["label"]) and "007" in set(done.csv("features")["patient"])
    assert not [
        path
        for path in done.folder.glob("*.csv")
        if ",=" in path.read_text("utf-8") or "\n=" in path.read_text("utf-8")
    ]


def test_python_runs_take_names_and_instances(cli):
    @afx.method("features", "beat_count")
    class BeatCount:
        """Defined at a prompt, and installed nowhere."""

        scale: float = 1.0

        def __call__(self, analysis):
            return {"beats": self.scale * len(analysis.beats)}

    words = " ".join(word for word in SMALL if "=" in word)
    result = afx.run(
        words, canceller=afx.create("canceller", "pca", components=2), features=["rr", BeatCount(2)], jobs=1
    )
    assert (result.features["beats"] % 2 == 0).all() and 0 <= result.metrics["auc"] <= 1
    with Store() as store:
        assert store.find(result.id).params["canceller.components"] == "2"


@pytest.mark.parametrize("command", ["predict latest x.csv", "compare a b", "rerun latest", "export latest -o x"])
def test_commands_on_a_missing_store_or_run(cli, command):
    assert "No run" in cli(*command.split(), status=2).err
    assert "no store" in cli(*command.split(), "--store", "nowhere", status=2).err


def test_a_model_of_other_features_than_the_runs_is_not_stored(cli):
    @afx.method("study", "varied")
    class Varied:
        """Fits on what another canceller gives."""

        def __call__(self, data):
            return afx.create("study", "classify", folds=3, repeats=1)(data.vary({"canceller": "none"}))

    result = afx.run(
        "dataset.patients=8", "dataset.duration_s=8", study=Varied(), canceller="average", traces=0, jobs=1
    )
    assert "not stored" in result.headline and "no model" in cli("predict", result.id, "x.csv", status=2).err


def test_a_shuffled_control_is_a_condition_and_not_ranked(cli):
    done = cli("run", "-m", *SMALL, "shuffle_labels=false,true")
    assert "in 2 conditions" in done.out and done.csv("variants")["p_corrected"].isna().all()
