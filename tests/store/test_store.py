import os
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath
from urllib.request import url2pathname

import pytest
import requests

import afx
from afx.store.tracking.location import file_uri
from afx.store.tracking.store import Store
from afx.workflows import run as study
from support.cohorts import write_cohort
from support.command_line import SMALL, free_port, is_listening, mlflow_server, start, wait_for
from support.systems import WINDOWS, needs_signals


def test_a_moved_or_copied_store_opens_whole_also_in_mlflow(cli, tmp_path):
    from mlflow import MlflowClient

    run = cli("run", *SMALL).id
    copy = shutil.copytree("afx-store", tmp_path / ("a copy 100% é#" if WINDOWS else "a copy 100% é?#"))
    shutil.rmtree("afx-store")
    with Store(copy) as store:
        assert (store.files(store.find(run)) / "model.json").is_file()
        client = MlflowClient(store.location.uri)
    assert "report.html" in [item.path for item in client.list_artifacts(run)]
    assert Path(url2pathname(client.get_run(run).info.artifact_uri.removeprefix("file://"))).is_relative_to(copy)
    assert cli("run", *SMALL, "--store", copy).folder.is_relative_to(copy)


def test_the_store_comes_from_the_environment(cli, tmp_path, monkeypatch):
    shutil.move("afx-store", "elsewhere")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/elsewhere/mlflow.db")
    assert cli("run", *SMALL).folder.is_relative_to(tmp_path / "elsewhere")


def test_a_live_run_is_not_taken_for_a_killed_one(cli):
    with Store() as owner, Store() as other:
        run = owner.start("slow", "run", {})
        assert other.find(run.id).status == "running"
        owner.__exit__()
        assert other.find(run.id).status == "killed"


def test_a_reference_must_be_unique_and_is_no_query(cli):
    with Store() as store:
        ids = [store.start("many", "run", {}).id for _ in range(17)]
        shared = next(digit for digit in "0123456789abcdef" if sum(run.startswith(digit) for run in ids) > 1)
        for reference, expected in [(shared, "Give more of the id"), ("' OR 1=1 --", "No run"), ("", "No run")]:
            with pytest.raises(afx.InputError, match=expected):
                store.find(reference)


@pytest.fixture
def postgres():
    if not os.environ.get("AFX_TEST_POSTGRES"):
        pytest.skip("set AFX_TEST_POSTGRES to the URI of an empty PostgreSQL database, as .ci/run does")
    return os.environ["AFX_TEST_POSTGRES"]


@pytest.mark.slow
@pytest.mark.in_ci
def test_a_team_server_on_postgresql_as_the_store_until_it_goes_away(cli, tmp_path, monkeypatch, postgres):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with mlflow_server(tmp_path, postgres) as (uri, stop):
        sweep = cli("run", "-m", *SMALL, "classifier=lda,logistic", "--store", uri, "--out", "out")
        child = sweep.csv("comparison")["run"][0]
        assert " lda " in cli("runs", "--store", uri).out
        assert (
            "1 recording"
            in cli(
                "predict",
                child,
                min(write_cohort(tmp_path / "new", 2).parent.glob("sim*")),
                "--store",
                uri,
                "--jobs",
                1,
            ).out
        )
        cli("export", sweep.id, "-o", "team.afx", "--store", uri)
        assert " lda " in cli("runs", "--store", postgres).out
        assert "Imported 3 runs" in cli("import", "team.afx").out

        review = study.reviewed
        monkeypatch.setattr(study, "reviewed", lambda *arguments, **options: (stop(), review(*arguments, **options))[1])
        failed = cli("run", *SMALL, "--store", uri, "--out", "kept", status=2)
    assert "server is up" in failed.err and (tmp_path / "kept/report.html").is_file()
    assert "cannot be used" in cli("runs", "--store", uri, status=2).err


@pytest.mark.slow
@needs_signals
def test_the_ui_serves_the_report_on_loopback_and_stops(cli):
    run, port = cli("run", *SMALL).id, free_port()
    ui = start("ui", "--port", port)
    try:
        wait_for(lambda: is_listening(port))
        query = {"run_uuid": run, "path": "report.html"}
        assert "Simulated data" in requests.get(f"http://127.0.0.1:{port}/get-artifact", query, timeout=60).text
        experiment = requests.get(f"http://127.0.0.1:{port}/api/2.0/mlflow/experiments/get?experiment_id=1", timeout=60)
        tags = {tag["key"]: tag["value"] for tag in experiment.json()["experiment"]["tags"]}
        assert "metrics.`auc`" in tags["mlflow.sharedViewState.afx-scores"]
        assert "in use" in cli("ui", "--port", port, status=2).err
    finally:
        ui.send_signal(signal.SIGTERM)
        ui.communicate(timeout=60)
    wait_for(lambda: not is_listening(port))


def test_a_store_of_an_older_mlflow_is_upgraded_and_one_of_a_newer_is_left_alone(cli, tmp_path):
    from alembic import command
    from alembic.script import ScriptDirectory
    from mlflow.store.db import utils

    (tmp_path / "old").mkdir()
    engine = utils.create_sqlalchemy_engine(f"sqlite:///{tmp_path}/old/mlflow.db")
    utils.InitialBase.metadata.create_all(engine)
    config = utils._get_alembic_config(str(engine.url))
    with engine.begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, list(ScriptDirectory.from_config(config).walk_revisions())[1].revision)
    before = Path("old/mlflow.db").read_bytes()
    assert cli("runs", "--store", "old") and Path("old/mlflow.db").read_bytes() == before
    with Store("old") as store:
        assert store.find(store.start("new", "run", {}).id).name == "new"

    with sqlite3.connect("afx-store/mlflow.db") as database:
        database.execute("UPDATE alembic_version SET version_num = 'from_the_future'")
    before = Path("afx-store/mlflow.db").read_bytes()
    assert "newer MLflow" in cli("runs", status=2).err and Path("afx-store/mlflow.db").read_bytes() == before


@pytest.mark.parametrize("root", ["mlflow-artifacts:/1", "file:///srv/mlruns/1", "s3://bucket/artifacts"])
def test_the_database_of_a_server_keeps_its_roots(cli, root):
    with Store() as store:
        store.start("theirs", "run", {})
    with closing(sqlite3.connect("afx-store/mlflow.db")) as database, database:
        database.execute("UPDATE experiments SET artifact_location = ?", [root])
        database.execute("UPDATE runs SET artifact_uri = ? || '/run/artifacts'", [root])
    before = Path("afx-store/mlflow.db").read_bytes()
    assert "killed" in cli("runs").out and "theirs" not in cli("runs", "--mlflow-experiment", "other").out
    Store().__exit__()
    assert Path("afx-store/mlflow.db").read_bytes() == before


def test_a_deleted_experiment_and_one_of_ones_own(cli, monkeypatch):
    with Store() as store:
        store.start("first", "run", {})
        store._client.delete_experiment(store.experiment)
    assert "was deleted" in cli("run", *SMALL, status=2).err
    run = cli("run", *SMALL, "--mlflow-experiment", "/Users/me/af")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "/Users/me/af")
    assert run.id[:8] in cli("runs").out and (run.folder / "report.html").is_file()


def test_a_missing_driver_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg2", None)
    uri = f"postgresql+psycopg2://me:secret@127.0.0.1:{free_port()}/db"
    assert "pip install psycopg2-binary" in (told := cli("runs", "--store", uri, status=2).err) and "secret" not in told
    monkeypatch.setitem(sys.modules, "boto3", None)
    with Store() as store:
        store._client.create_experiment("cloud", "s3://bucket/afx")
    assert "pip install boto3" in cli("run", *SMALL, "--mlflow-experiment", "cloud", status=2).err


def test_metrics_in_any_script_keep_apart(cli):
    metrics = {
        "predicted_阵发": 1.0,
        "predicted_持续": 2.0,
        "predicted_A+": 3.0,
        "predicted_A*": 4.0,
        "कि": 5.0,
        "की": 6.0,
    }
    with Store() as store:
        store.finish(run := store.start("names", "run", {}), "finished", metrics)
        stored = store.find(run.id).metrics
    assert sorted(stored.values()) == [1, 2, 3, 4, 5, 6] and stored["predicted_持续"] == 2


def test_a_network_drive_gets_a_root_that_mlflow_takes():
    from mlflow.utils.uri import is_local_uri

    uri = file_uri(PureWindowsPath("//server/share/my store/artifacts"))
    assert uri == "file:////server/share/my%20store/artifacts" and is_local_uri(uri)
    assert file_uri(PureWindowsPath("C:/store")) == "file:///C:/store"


@pytest.mark.parametrize(("name", "cause"), [("x" * 501, "too long"), ("  ", "blank")])
def test_an_experiment_name_that_mlflow_refuses_is_named_as_the_cause(cli, name, cause):
    told = cli("run", *SMALL, "--mlflow-experiment", name, status=2).err
    assert cause in told and "--mlflow-experiment" in told and "disk" not in told
