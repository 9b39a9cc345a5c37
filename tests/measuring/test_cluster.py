import os
import signal
import subprocess
import sys

import pytest

from afx.measuring import cluster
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


@pytest.fixture
def slurm(cli, tmp_path, monkeypatch):
    """Stand-ins for Slurm's commands. A job is a process group on this machine, and its id is that of the process."""
    pytest.importorskip("dask_jobqueue")
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("afx.measuring.slurm.ASK_EVERY_S", 0)

    def run(sbatch, *more, status=0):
        squeue = "for id in ${5//,/ }; do ps -o stat= -p $id | grep -qv Z && echo $id; done; true"
        for name, script in {"sbatch": sbatch, "scancel": "kill -9 -- -$1", "squeue": squeue}.items():
            (tmp_path / "bin" / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
            (tmp_path / "bin" / name).chmod(0o755)
        one = ["executor.slurm.cores=1", "executor.slurm.processes=1", "executor.slurm.nanny=false"]
        return cli(
            "run",
            *SMALL,
            "executor=dask_slurm",
            *one,
            "executor.slurm.scheduler_options={host:127.0.0.1}",
            *more,
            status=status,
        )

    return run


def test_a_slurm_job_that_ends_is_replaced(cli, slurm, tmp_path, monkeypatch):
    submit = "cp $1 job$$; setsid bash job$$ >/dev/null 2>&1 </dev/null & echo $! >>jobs; echo Submitted batch job $!"
    watch, dashboards = cluster.DaskPool.watch, []

    def end_the_first_job(pool, *, progressed):
        watch(pool, progressed=progressed)
        if progressed and not dashboards:
            dashboards.append(pool._slurm.cluster.scheduler.http_server.address)
            os.killpg(int((tmp_path / "jobs").read_text()), signal.SIGKILL)

    monkeypatch.setattr(cluster.DaskPool, "watch", end_the_first_job)
    assert len(slurm(submit, "executor.slurm.queue=short").csv("features")) == 12
    scripts = [path.read_text() for path in tmp_path.glob("job[0-9]*")]
    assert len(scripts) == 2 and dashboards == ["127.0.0.1"]
    assert "#SBATCH -p short" in scripts[0] and "--dashboard-address 127.0.0.1:0" in scripts[0]


def test_slurm_that_refuses_a_job_or_loses_it_gets_a_message(slurm):
    assert "sbatch failed: invalid partition" in slurm("echo invalid partition >&2; exit 1", status=2).err
    assert "no worker reached afx" in slurm("echo Submitted batch job $$", status=2).err
