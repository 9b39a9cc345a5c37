"""Workers on Dask distributed: a local cluster, a running scheduler, or Slurm."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any

from afx.batch.workers import ONE_THREAD, cores, one_thread
from afx.config.options import Executor
from afx.errors import InputError


class DaskPool:
    def __init__(self, options: Executor) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError(
                "executor=dask needs the extra of that name: pip install '.[dask]' in afx's folder."
            ) from None

        self.death: type[BaseException] = KilledWorker
        self._owned = ExitStack()
        try:
            cluster = options.address or self._owned.enter_context(_start_cluster(options))
            self._client = self._owned.enter_context(Client(cluster, set_as_default=False))
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            self.close()
            raise InputError(
                f"Cannot reach or start the Dask cluster: {error} Check the executor's settings."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self.size = max(1, options.jobs or sum(self._client.nthreads().values()))

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        # Wrapped, or Dask would take the dataclasses apart in search of its own collections.
        return self._executor.submit(_Call(function, argument))

    def close(self) -> None:
        self._owned.close()


class _Call:
    def __init__(self, function: Callable[[Any], Any], argument: Any) -> None:
        self.function, self.argument = function, argument

    def __call__(self) -> Any:
        with one_thread():
            return self.function(self.argument)


def _start_cluster(options: Executor) -> Any:
    jobs = options.jobs or cores()
    if options.slurm is not None:
        from dask_jobqueue import SLURMCluster

        cluster = SLURMCluster(**options.slurm)
        cluster.scale(jobs)
        return cluster
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        env=ONE_THREAD,
        silence_logs=logging.CRITICAL,
    )
