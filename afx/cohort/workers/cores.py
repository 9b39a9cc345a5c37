"""How many cores to use, and one thread on each."""

from functools import cache
from typing import Any

# One thread each: the workers already fill the cores, and a threaded sum would differ in its last digit.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def cores() -> int:
    from loky import cpu_count  # heeds a container's or a Slurm job's share

    return cpu_count()


def one_thread() -> Any:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)

    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
