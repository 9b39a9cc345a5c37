import os
import signal
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from afx.cohort.workers import cluster
from afx.cohort.workers.credentials import new_credentials
from afx.config.options import Executor
from afx.pipeline.fingerprints import CodeDigests
from support.command_line import SMALL, free_port, is_listening, spawn, wait_for
from support.systems import WINDOWS, needs_dask
from support.third_party import SABOTEUR, install

pytestmark = needs_dask

SCHEDULER = """
import sys, time
from distributed import LocalCluster
if __name__ == "__main__":
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_port=int(sys.argv[1]),
                      dashboard_address="127.0.0.1:0", worker_dashboard_address="127.0.0.1:0"):
        sys.stdin.read()
"""


@pytest.mark.slow
def test_sweeps_and_searches_on_a_running_scheduler_equal_local_ones(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    search = ["tune.trials=4", "tune.folds=2", "study.folds=2", "preprocess.bandpass.low_hz=0.5,1,2"]
    local_search = cli("tune", *SMALL, *search).json("metrics")
    local_sweep = cli("run", "-m", *SMALL, "canceller=average,pca").csv("comparison")

    monkeypatch.setenv("PYTHONPATH", str(install(tmp_path / "site", "saboteur", SABOTEUR)), prepend=os.pathsep)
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


def refuses_strangers(address):
    """Whether it turns away a client without credentials, and one with another run's."""
    from distributed import Client, Security

    for scheme, security in {"tcp": None, "tls": Security.temporary()}.items():
        with suppress(OSError), Client(scheme + address[3:], security=security, timeout=0.3, set_as_default=False):
            return False
    return address.startswith("tls://127.0.0.1:")


def test_a_scheduler_with_tls_takes_credentials_that_are_not_stored(cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    tls = {"security": new_credentials(tmp_path), "protocol": "tls://"}
    words = ["run", *SMALL, "executor=dask_scheduler", "executor.tls_ca_file=cert.pem", "executor.tls_cert=cert.pem"]
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **tls, **where) as theirs:
        address = f"executor.address={theirs.scheduler_address}"
        run = cli(*words, address, "executor.tls_key=key.pem")
    assert len(run.csv("features")) == 12
    key = (tmp_path / "key.pem").read_text("utf-8")
    assert not any(key[30:80].encode() in path.read_bytes() for path in tmp_path.glob("afx-store/**/*.*"))
    pasted = cli(*words, address, f"executor.tls_key={key}", status=2).err
    assert "must hold no key" in pasted and key[30:80] not in pasted
    assert "cannot be used" in cli(*words, address, "lead=II", status=2).err
    plain = address.replace("tls", "tcp")
    assert "start with tls://" in cli(*words, plain, "executor.tls_key=key.pem", "lead=II", status=2).err


def test_a_cluster_on_this_machine_is_closed_to_its_other_users():
    pytest.importorskip("distributed")
    with closing(cluster.DaskPool(Executor("dask", 1), CodeDigests())) as pool:
        assert refuses_strangers(pool._client.scheduler.address) and pool.submit(abs, -1).result() == 1


@pytest.fixture
def slurm(cli, tmp_path, monkeypatch):
    """Stand-ins for Slurm's commands. A job is a process group on this machine, and its id is that of the process."""
    pytest.importorskip("dask_jobqueue")
    if WINDOWS:
        pytest.skip("Slurm's commands are stood in for by shell scripts")
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("afx.cohort.workers.slurm.ASK_EVERY_S", 0)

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


@pytest.mark.slow
def test_a_slurm_job_that_ends_is_replaced(cli, slurm, tmp_path, monkeypatch):
    submit = "cp $1 job$$; setsid bash job$$ >/dev/null 2>&1 </dev/null & echo $! >>jobs; echo Submitted batch job $!"
    watch, dashboards = cluster.DaskPool.watch, []

    def end_the_first_job(pool, *, progressed):
        watch(pool, progressed=progressed)
        if progressed and not dashboards:
            dashboards.append(pool._slurm.cluster.scheduler.http_server.address)
            assert refuses_strangers(pool._slurm.cluster.scheduler_address)
            assert [path.stat().st_mode & 0o777 for path in tmp_path.rglob("key.pem")] == [0o600]
            os.killpg(int((tmp_path / "jobs").read_text("utf-8")), signal.SIGKILL)

    monkeypatch.setattr(cluster.DaskPool, "watch", end_the_first_job)
    assert len(slurm(submit, "executor.slurm.queue=short").csv("features")) == 12
    scripts = [path.read_text("utf-8") for path in tmp_path.glob("job[0-9]*")]
    assert len(scripts) == 2 and dashboards == ["127.0.0.1"]
    assert "#SBATCH -p short" in scripts[0] and "--dashboard-address 127.0.0.1:0" in scripts[0]
    assert "--tls-key" in scripts[0] and "PRIVATE" not in scripts[0] and not list(tmp_path.rglob("*.pem"))


def test_slurm_that_refuses_a_job_or_loses_it_gets_a_message(slurm):
    assert "sbatch failed: invalid partition" in slurm("echo invalid partition >&2; exit 1", status=2).err
    lost = slurm("echo Submitted batch job $$", "executor.slurm.security=false", status=2).err
    assert "no worker reached afx" in lost and "TLS is off" in lost
