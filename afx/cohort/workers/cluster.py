"""Workers on Dask distributed: a local cluster, a running scheduler, or Slurm."""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError
from afx.basics.scratch import scratch_folder
from afx.cohort.workers.cores import ONE_THREAD, cores, one_thread
from afx.cohort.workers.credentials import given_credentials, new_credentials
from afx.cohort.workers.slurm import SlurmJobs, shared_folder
from afx.config.options import Executor
from afx.pipeline.fingerprints import CodeDigests

_ABOUT_TLS = " A scheduler with TLS needs a tls:// address, and the tls_ca_file, tls_cert and tls_key that it accepts."


class DaskPool:
    def __init__(self, options: Executor, code: CodeDigests) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError(
                "executor=dask needs the extra of that name: pip install '.[dask]' in afx's folder."
            ) from None

        # It logs a traceback for each fault that afx explains.
        for name in ("distributed", "distributed.client", "dask_jobqueue", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.death: type[BaseException] = KilledWorker
        self._code, self._owned = code, ExitStack()
        self._slurm: SlurmJobs | None = None
        try:
            cluster, security = self._cluster(options)
            self._client = self._owned.enter_context(Client(cluster, security=security, set_as_default=False))
            if self._slurm:
                self._slurm.submit()
        except InputError:
            self.close()
            raise
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            self.close()
            hint = _ABOUT_TLS if options.address else ""
            raise InputError(
                f"Cannot reach or start the Dask cluster: {error} Check the executor's settings.{hint}"
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self.size = max(1, options.jobs or sum(self._client.nthreads().values()))

    def _cluster(self, options: Executor) -> tuple[Any, Any]:
        """Or its address; and the credentials for it."""
        jobs, security, own = options.jobs or cores(), given_credentials(options), self._owned.enter_context
        if options.address:
            if security and options.address.startswith("tcp://"):
                raise InputError("The executor has credentials, so executor.address must start with tls://.")
            return (
                f"tls://{options.address}" if security and "://" not in options.address else options.address,
                security,
            )
        if options.slurm is None:  # loopback is open to the machine's other users
            folder = own(scratch_folder())
            security = security or new_credentials(folder)
            return own(_local(jobs, security, folder)), security
        if options.slurm.get("security") is False or not str(options.slurm.get("protocol") or "tls").startswith("tls"):
            security = None
            logging.getLogger("afx").warning("TLS is off: anyone who reaches the Dask scheduler can run code as you.")
        elif not security:
            security = new_credentials(own(scratch_folder(shared_folder(options.slurm))))
        self._slurm = own(closing(SlurmJobs({**options.slurm, "security": security}, jobs)))
        return self._slurm.cluster, security

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        from loky.backend.reduction import dumps

        # As bytes, so that a worker checks its code before it needs any of it.
        return self._executor.submit(_work, bytes(dumps((function, argument))), tuple(self._code.known.items()))

    def watch(self, *, progressed: bool) -> None:
        if self._slurm:
            workers = self._slurm.cluster.scheduler_info["workers"]
            self._slurm.watch([str(worker["name"]) for worker in list(workers.values())], progressed=progressed)

    def close(self) -> None:
        self._owned.close()


def _work(call: bytes, packages: tuple[tuple[str, str], ...]) -> Any:
    _check_code(packages)
    function, argument = pickle.loads(call)  # from the client that runs this task, as all that Dask sends
    with one_thread():
        return function(argument)


@cache
def _check_code(packages: tuple[tuple[str, str], ...]) -> None:
    """A worker outlives a command, and may hold an older plugin. Its results would be cached as the new one's."""
    for name, expected in packages:
        if CodeDigests().package(name) != expected:
            raise InputError(
                f"A Dask worker lacks the package {name}, or has other code for it than this machine. Install the "
                "same code there, and restart the workers."
            )


def _local(jobs: int, security: Any, folder: Path) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tls://",
        security=security,
        local_directory=str(folder),
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        env=ONE_THREAD,
        silence_logs=logging.CRITICAL,
    )
