"""What the first release stores, made afresh by that release's own code."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from afx.tracking.store import Store
from support.cohorts import settings, write_cohort
from support.command_line import call

RELEASE = "44dd4c7"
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


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[2], capture_output=True, check=False
    )
    if archive.returncode:
        pytest.skip(f"the commit {RELEASE} is not in this copy")
    code, home = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("home")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(code, filter="data")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(code), str(code / "plugins")])}
    subprocess.run([sys.executable, "-c", COMMANDS], cwd=home, env=environment, check=True, capture_output=True)
    return home


def test_its_store_search_and_bundle_open_predict_and_rerun(old, tmp_path, empty_store):
    manifest, store = write_cohort(tmp_path / "ecgs", 1), old / "afx-store"
    ecg = manifest.with_name("sim001.csv")
    ecg.write_text(ecg.read_text().replace("V1", "II"))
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
