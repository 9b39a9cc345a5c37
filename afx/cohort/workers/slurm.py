"""Dask workers as Slurm jobs. dask-jobqueue submits them, but tells of no failure and replaces no job."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError

LOOPBACK = "127.0.0.1:0"
ASK_EVERY_S = 30.0  # squeue is a load on a shared cluster
WITHOUT_SQUEUE_S = 90.0
IDLE_ROUNDS = 3


def shared_folder(arguments: Mapping[str, Any]) -> Path:
    """One that the nodes can read: by default the working folder, where Slurm writes the jobs' output."""
    import dask
    import dask_jobqueue  # noqa: F401  (it adds its keys to Dask's config)

    given = arguments.get("shared_temp_directory") or dask.config.get("jobqueue.slurm.shared-temp-directory", None)
    folder = Path(os.path.expandvars(given or ".")).expanduser()
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(
            f"Cannot write the workers' credentials to {folder.absolute()}. Name a folder that the nodes share with "
            "executor.slurm.shared_temp_directory=DIR."
        )
    return folder


class SlurmJobs:
    def __init__(self, arguments: Mapping[str, Any], workers: int) -> None:
        from dask_jobqueue import SLURMCluster

        # The scheduler and each worker would serve a dashboard to the whole network.
        scheduler = {"dashboard": False, "dashboard_address": LOOPBACK} | dict(arguments.get("scheduler_options") or {})
        extra = ["--no-dashboard", "--dashboard-address", LOOPBACK, *(arguments.get("worker_extra_args") or ())]
        self.cluster = SLURMCluster(**{**arguments, "scheduler_options": scheduler, "worker_extra_args": extra})
        self._workers = workers
        self._submitted: dict[str, float] = {}
        self._started: set[str] = set()
        self._asked = time.monotonic()
        self._ended_idle = 0

    def close(self) -> None:
        with suppress(AssertionError):  # that a job which was never submitted has not ended
            self.cluster.close()

    def submit(self) -> None:
        """As many jobs as are lacking."""

        async def submitted() -> None:
            self.cluster.scale(self._workers)
            await self.cluster
            for job in list(self.cluster.workers.values()):
                await job  # only this raises what sbatch said

        try:
            self.cluster.sync(submitted)
        except (OSError, RuntimeError, ValueError) as error:
            said = str(error).rpartition("stderr:")[2].strip() or str(error).splitlines()[0]
            raise InputError(f"sbatch failed: {said[:400]}\nCheck that Slurm is here, and executor.slurm.") from None
        self._submitted = {name: self._submitted.get(name, time.monotonic()) for name in self.cluster.worker_spec}

    def watch(self, connected: Collection[str], *, progressed: bool) -> None:
        """Replace the jobs that have ended, and raise if waiting is of no use. `connected` are the workers' names."""
        live = {job for job in self._submitted if any(f"{name}-".startswith(f"{job}-") for name in connected)}
        ended, self._started = self._started - live, live
        self._ended_idle = 0 if progressed else self._ended_idle + len(ended)
        if self._ended_idle > IDLE_ROUNDS * len(self._submitted):
            raise InputError("Slurm jobs keep ending before any work is done. Raise executor.slurm.walltime or memory.")
        if ended:
            self.cluster.sync(self.cluster.scale_down, ended)
            self.submit()
        elif not live and time.monotonic() - self._asked > ASK_EVERY_S:
            self._asked = time.monotonic()
            if not self._any_is_queued():
                raise InputError(
                    "The Slurm jobs ended, and no worker reached afx. Read their slurm-*.out files. The nodes need "
                    "this Python environment, a route to this machine (executor.slurm.interface), and the folder with "
                    "their credentials (executor.slurm.shared_temp_directory)."
                )

    def _any_is_queued(self) -> bool:
        ids = ",".join(str(job.job_id) for job in self.cluster.workers.values())
        try:
            answer = subprocess.run(["squeue", "-h", "-o", "%i", "-j", ids], capture_output=True, text=True, timeout=60)
        except subprocess.TimeoutExpired:
            return True
        except OSError:
            return time.monotonic() - max(self._submitted.values()) < WITHOUT_SQUEUE_S
        return bool(answer.stdout.strip() or (answer.returncode and "Invalid job id" not in answer.stderr))
