"""Each fault ends in a clear message or a right result, and the same command then gives the unbroken numbers."""

import errno
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

import afx
from afx.store.tracking.store import Store
from support.command_line import SMALL, call, finish, spawn, start
from support.systems import needs_linux, needs_signals
from support.third_party import SABOTEUR, install

STUDY = [*SMALL, "canceller=saboteur", "classifier=saboteur"]
SEARCH = ["tune.trials=12", "tune.folds=2", "study.folds=2"]


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    return install(tmp_path_factory.mktemp("site"), "saboteur", SABOTEUR)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, empty_store):
    store = shutil.copytree(empty_store, tmp_path_factory.mktemp("unbroken") / "store")
    return call("run", *SMALL, "--store", store).json("metrics")


@pytest.fixture
def environment(cli, plugin, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(plugin))
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))


def statuses():
    with Store() as store:
        return [run.status for run in store.runs()][::-1]


@pytest.mark.slow
@needs_signals
@pytest.mark.in_ci
def test_kill_9_and_ctrl_c_at_several_points_of_a_run(environment, tmp_path, unbroken, monkeypatch):
    (temporary := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    for place, nth, name, status in [
        ("canceller", 4, "SIGKILL", -9),
        ("canceller", 4, "SIGINT", 130),
        ("classifier", 3, "SIGKILL", -9),
    ]:
        (tmp_path / "calls").write_text("")
        spawn(
            "run",
            *STUDY,
            "--jobs",
            1 + (name == "SIGINT"),
            status=status,
            STRIKE=f"{place} {nth} {name} group {tmp_path}",
        )
    (tmp_path / "calls").write_text("")
    assert list(temporary.rglob("features.csv"))
    assert spawn("run", *STUDY, STRIKE=f"canceller 0 SIGKILL group {tmp_path}").json("metrics") == unbroken
    assert not list(temporary.glob("afx*"))
    assert (tmp_path / "calls").read_text("utf-8") == "."  # only the one that checks the cache was measured again
    assert statuses() == ["killed", "killed", "killed", "finished"]


@pytest.mark.slow
@needs_signals
def test_a_killed_search_resumes_and_ends_as_an_unbroken_one(environment, cli, tmp_path):
    expected = cli("tune", *SMALL, *SEARCH, "--store", shutil.copytree("afx-store", "other"))
    finished = []
    for nth, name, status in [(12, "SIGKILL", -9), (12, "SIGINT", 130), (20, "SIGKILL", -9)]:
        (tmp_path / "calls").write_text("")
        spawn("tune", *STUDY, *SEARCH, status=status, STRIKE=f"classifier {nth} {name} group {tmp_path}")
        finished.append({path: path.stat().st_mtime_ns for path in tmp_path.glob("afx-store/searches/**/*.json")})
    assert 0 < len(finished[0]) < len(finished[1]) < len(finished[2]) < 36
    done = spawn("tune", *STUDY, *SEARCH)
    assert all(path.stat().st_mtime_ns == when for path, when in (finished[0] | finished[2]).items())
    assert done.json("metrics") == expected.json("metrics")
    pd.testing.assert_frame_equal(*(run.csv("trials").drop(columns="seconds") for run in (done, expected)))


@pytest.mark.slow
def test_two_searches_started_at_once_on_a_new_store_share_their_trials(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = map(finish, [start("tune", *SMALL, *SEARCH) for _ in range(2)])
    assert first.json("metrics") == second.json("metrics")
    assert len(list(tmp_path.glob("afx-store/searches/**/*.json"))) == 36
    assert statuses() == ["finished", "finished"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "reason"), [("raise", "ZeroDivisionError: on purpose"), ("die", "worker process died")]
)
def test_a_plugin_that_raises_or_kills_its_worker_costs_one_recording(environment, fault, reason):
    records = afx.create("dataset", "simulated", patients=12, duration_s=8)(None).records
    counts = pd.Series({record.name: len(afx.detect(record.source.origin())) for record in records})
    rarest = counts.value_counts().idxmin()
    done = spawn("run", *STUDY, f"canceller.fault={fault}", f"canceller.beats={rarest}", "--jobs", 2)
    assert done.csv("skipped")["record"].tolist() == counts.index[counts == rarest].tolist()
    assert done.csv("skipped")["reason"].str.contains(reason).all()


@pytest.mark.slow
@pytest.mark.parametrize("executor", ["local", "dask"])
@needs_signals
def test_a_worker_killed_midway_loses_nothing(environment, tmp_path, unbroken, executor):
    strike = f"canceller 5 {signal.SIGKILL.name} worker {tmp_path}"
    done = spawn("run", *STUDY, f"executor={executor}", "--jobs", 2, STRIKE=strike)
    assert done.json("metrics") == unbroken and len((tmp_path / "calls").read_text("utf-8")) > 12


def test_a_damaged_cache_changes_no_number(environment, cli, tmp_path, unbroken):
    cli("run", *SMALL)
    for index, path in enumerate(path for path in (tmp_path / "cache").rglob("*") if path.is_file()):
        content = path.read_bytes()
        path.write_bytes([content[: len(content) // 2], b"", content[:-1] + bytes([content[-1] ^ 1])][index % 3])
    assert cli("run", *SMALL).json("metrics") == unbroken


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_cache_that_cannot_be_written_is_only_slower(environment, cli, monkeypatch, unbroken, code):
    def refuse(path, content, write=Path.write_bytes):
        if "stages-1" in path.parts:
            raise OSError(code, "no writing")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", refuse)
    done = cli("run", *SMALL)
    assert "cache cannot be written" in done.err and done.json("metrics") == unbroken


def test_a_store_on_a_full_disk_loses_no_result(environment, cli, monkeypatch, tmp_path):
    from mlflow import MlflowClient

    def refuse(client, run, folder):
        if Path(folder, "report.html").exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(MlflowClient, "log_artifacts", refuse)
    assert "No space left" in cli("run", *SMALL, status=2).err
    assert len(list(tmp_path.glob("afx-unstored-*/report.html"))) == 1


@pytest.mark.parametrize("sweep", [[], ["-m", "classifier=lda,svm"]])
def test_a_full_disk_under_out_is_named_and_costs_no_run(cli, monkeypatch, tmp_path, sweep):
    def fill(source, target, copy=shutil.copyfile, **more):
        if "my copy" in str(target) and Path(target).name == "metrics.json" and not filled:
            filled.append(Path(target).write_text("{"))
            raise OSError(errno.ENOSPC, "No space left on device")
        return copy(source, target, **more)

    filled = []
    monkeypatch.setattr(shutil, "copyfile", fill)
    told = cli("run", *SMALL, *sweep, "--out", "my copy", status=2).err
    assert "to my copy" in told and "No space left" in told and "safe in the store" in told
    assert set(statuses()) == {"finished"}
    assert not any(path.is_file() for path in (tmp_path / "my copy" / ("1" if sweep else "")).rglob("*"))


def test_places_that_cannot_be_written_are_refused_before_the_work(environment, cli, tmp_path):
    (tmp_path / "file").write_text("")
    assert "--store" in cli("run", *SMALL, "--store", "file/store", status=2).err
    assert "--out" in cli("run", *SMALL, "--out", "file/out", status=2).err
    assert not (tmp_path / "cache").exists()


@pytest.mark.slow
def test_a_closed_pipe_does_not_end_the_work(environment):
    process = start("run", *SMALL)
    process.stderr.close()
    assert "AUC" in process.stdout.read() and statuses() == ["finished"]
    process.wait()


@needs_linux
def test_a_database_that_cannot_grow_gets_a_message_and_no_traceback(environment):
    import resource

    with Store():
        process = start("run", *SMALL)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
    assert "disk has room" in finish(process, status=2).err
