import subprocess
import sys

import pytest

from afx.measuring import cluster
from support.cohorts import settings
from support.command_line import SMALL, free_port, is_listening, spawn, wait_for
from support.third_party import SABOTEUR, install

SCHEDULER = """
import sys, time
from distributed import LocalCluster
if __name__ == "__main__":
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_port=int(sys.argv[1]),
                      dashboard_address="127.0.0.1:0", worker_dashboard_address="127.0.0.1:0"):
        sys.stdin.read()
"""


def test_sweeps_and_searches_on_a_running_scheduler_equal_local_ones(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    search = ["tune.trials=4", "tune.folds=2", "study.folds=2", "preprocess.bandpass.low_hz=0.5,1,2"]
    local_search = cli("tune", *SMALL, *search).json("metrics")
    local_sweep = cli("run", "-m", *SMALL, "canceller=average,pca").csv("comparison")

    monkeypatch.setenv("PYTHONPATH", str(install(tmp_path / "site", "saboteur", SABOTEUR)))
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))
    (tmp_path / "scheduler.py").write_text(SCHEDULER)
    port = free_port()
    with subprocess.Popen(
        [sys.executable, "scheduler.py", str(port)], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
    ):
        wait_for(lambda: is_listening(port))
        remote = [*SMALL, "executor=dask", f"executor.address=tcp://127.0.0.1:{port}", "--jobs", 2]
        sweep = spawn("run", "-m", *remote, "canceller=saboteur,pca").csv("comparison")
        assert sweep["auc"].tolist() == local_sweep["auc"].tolist()
        assert cli("tune", *remote, *search, "--store", "other").json("metrics") == local_search

        # The workers still hold the plugin as it was.
        install(tmp_path / "site", "saboteur", SABOTEUR + "# edited")
        assert "restart the workers" in spawn("run", *remote, "canceller=saboteur", status=2).err


def test_a_scheduler_that_is_not_there_gets_a_message(cli, tmp_path):
    quickly = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s", "AFX_CACHE": tmp_path / "cache"}
    address = f"executor.address=tcp://127.0.0.1:{free_port()}"
    assert "Cannot reach" in spawn("run", *SMALL, "executor=dask", address, status=2, **quickly).err


def test_the_slurm_preset_makes_a_job_script(monkeypatch):
    """No job is submitted: there is no Slurm here."""
    jobqueue = pytest.importorskip("dask_jobqueue")
    asked = []
    monkeypatch.setattr(jobqueue.SLURMCluster, "scale", lambda self, workers: asked.append(workers))
    loopback = "executor.slurm.scheduler_options={host:127.0.0.1,dashboard_address:'127.0.0.1:0'}"
    options = settings("executor=dask_slurm", "executor.slurm.queue=short", loopback)["executor"]
    with cluster._start_cluster(options) as slurm:
        assert "#SBATCH -p short" in slurm.job_script() and "--nworkers 8" in slurm.job_script()
        assert asked == [32]
