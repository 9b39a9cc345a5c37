"""What each release stores, made afresh by that release's own code."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from afx.store.tracking.store import Store
from support.cohorts import settings, write_cohort
from support.command_line import call

FIRST, SECOND, THIRD = "44dd4c7", "fdb6633", "1b2e17c"
SMALL = "experiment=ortigosa_subtypes dataset.patients=16 study.train_per_class=4 traces=0 --jobs 1"
COMMANDS = f"""
from afx.cli import main
for line in (
    "run {SMALL} --out run",
    "tune {SMALL} tune.trials=3 tune.folds=2 tune.space.features.*=auto",
    "export latest -o search.afx",
):
    assert main(line.split()) == 0
"""


def run_release(release, script, home):
    archive = subprocess.run(["git", "archive", release], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip(f"the commit {release} is not in this copy")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(code := home / "release", filter="data")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(code), str(code / "plugins")])}
    done = subprocess.run([sys.executable, "-c", script], cwd=home, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return home


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return run_release(FIRST, COMMANDS, tmp_path_factory.mktemp("home"))


@pytest.mark.slow
@pytest.mark.in_ci
def test_its_store_search_and_bundle_open_predict_and_rerun(old, tmp_path, empty_store):
    manifest, store = write_cohort(tmp_path / "ecgs", 1), old / "afx-store"
    ecg = manifest.with_name("sim001.csv")
    ecg.write_text(ecg.read_text("utf-8").replace("V1", "II"))
    with Store(store) as opened:
        runs = {run.command: run.id for run in opened.runs()}
    imported = shutil.copytree(empty_store, tmp_path / "store")
    call("import", old / "search.afx", "--store", imported)
    for run, where in (runs["run"], store), (runs["tune"], imported):
        assert len(call("predict", run, ecg, "--store", where, "--jobs", 1).csv("predictions")) == 1
        again = call("rerun", run, "--store", where, "--jobs", 1)
        assert "Reproduced: all" in again.out and "have been corrected" in again.out
        assert again.json("metrics")["scored_patients"] == 8  # one draw, as then
    assert "two fitted models" in call("compare", *runs.values(), "--store", store).out
    stored = settings(f"experiment={old / 'run/config.yaml'}")
    assert (stored["study"].draws, stored["episodes"], stored["features"][-1].estimator) == (1, None, "plain")


@pytest.mark.slow
@pytest.mark.parametrize("release", [FIRST, SECOND, THIRD])
@pytest.mark.in_ci
def test_a_stored_model_predicts_what_it_did_and_a_rerun_names_what_was_corrected(release, tmp_path):
    manifest = write_cohort(tmp_path / "ecgs", 12)
    pd.read_csv(manifest)[["path"]].to_csv(manifest.with_name("new.csv"), index=False)
    quick = "classifier=svm canceller=average study.folds=3 study.repeats=1 traces=0 --jobs 1"
    lines = [f"run --data ecgs/{manifest.name} {quick} --out run", "predict latest ecgs/new.csv --jobs 1 --out then"]
    run_release(release, f"from afx.cli import main\nassert not any(main(x.split()) for x in {lines})", tmp_path)
    run, where = json.loads((tmp_path / "run/run.json").read_text("utf-8"))["id"], ["--store", tmp_path / "afx-store"]
    then = pd.read_csv(tmp_path / "then/predictions.csv")
    now = call("predict", run, manifest.with_name("new.csv"), *where, "--jobs", 1).csv("predictions")
    pd.testing.assert_frame_equal(now[list(then)[1:-1]], then.iloc[:, 1:-1], atol=1e-6)
    again = call("rerun", run, *where, "--jobs", 1).out
    assert "Reproduced: all" in again and ("did not calibrate" in again or release != SECOND)


@pytest.mark.slow
@pytest.mark.in_ci
def test_a_stored_holter_moves_slightly_and_its_rerun_names_the_cause(data, tmp_path):
    line = ["analyze", str(data / "mitdb/221.hea"), "excerpt.length_s=620", "traces=0", "--jobs", "1", "--out", "run"]
    run_release(SECOND, f"from afx.cli import main\nassert not main({line})", tmp_path)
    again = call("rerun", "latest", "--store", tmp_path / "afx-store", "--jobs", 1)
    assert "Windows are now cut from sections" in " ".join(again.out.split())
    then, now = pd.read_csv(tmp_path / "run/windows.csv"), again.csv("windows")
    assert now["start_s"].tolist() == then["start_s"].tolist()
    for name in ("dominant_frequency_hz", "amplitude_mv"):
        assert (now[name] / then[name]).median() == pytest.approx(1, abs=0.03)


@pytest.mark.slow
@pytest.mark.in_ci
def test_a_stored_run_repeats_with_its_reading_of_the_sheet_and_says_if_that_was_wrong(tmp_path):
    rows = pd.read_csv(write_cohort(tmp_path, 32)).drop(columns="label")
    rows = rows.assign(patient=rows.index // 2, pvi="2020-01-13", last="2021-01-20", condition=["pre", "post"] * 16)
    rows["event"] = [f"2020-{1 + patient % 12:02}-20" * (patient % 4 > 0) for patient in rows["patient"]]
    wide = rows[::2].rename(columns={"path": "ECG 1"}).assign(**{"ECG 2": rows["path"][1::2].to_numpy()})
    sheets = {"clean": rows, "once": rows.assign(event=rows["event"].mask(rows.index % 4 == 0, "")), "wide": wide}
    study = "study=survival study.start=pvi study.event=event study.time=last study.condition=pre study.repeats=1"
    quick = "canceller=average features=[amplitude] lead=V1 traces=0 --jobs 1"
    for name, frame in sheets.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    lines = [f"run --data {name}.csv {study} {quick} --out {name}" for name in sheets]
    run_release(THIRD, f"from afx.cli import main\nassert not any(main(x.split()) for x in {lines})", tmp_path)

    def rerun(name):
        run = json.loads((tmp_path / name / "run.json").read_text("utf-8"))["id"]
        return call("rerun", run, "--store", tmp_path / "afx-store", "--jobs", 1).out

    clean, once, wide = map(rerun, sheets)
    assert all("Reproduced: all" in said and "has changed:" not in said for said in (clean, once, wide))
    assert "But the stored run" not in clean
    assert "read its manifest wrongly" in once and clean.splitlines()[0] in once
    assert "Today's rules stop at it" in wide and "`ECG 1` and `ECG 2`" in wide
