"""afx in a process of its own, forked from one that has imported the slow libraries. That saves seconds each time."""

import multiprocessing
import os
import signal
import sys
import tempfile
from pathlib import Path

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(
    [
        "mlflow.store.tracking.sqlalchemy_store",
        "sklearn.linear_model",
        "scipy.signal",
        "matplotlib.figure",
        "hydra",
        "optuna",
    ]
)


def run(arguments, environment):
    """Returns the exit status, the output and the errors."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("out", "err")]
        process = _context.Process(target=_command, args=(arguments, environment, Path.cwd(), files))
        process.start()
        process.join(300)
        process.kill()
        return process.exitcode, *(file.read_text("utf-8") for file in files)


def _command(arguments, environment, folder, files):
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number, file in enumerate(files, 1):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT), number)
    from afx.cli import program

    sys.argv = ["afx", *arguments]
    sys.exit(program())
