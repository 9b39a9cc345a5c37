"""Drive afx as a user does."""

import html
import io
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from afx.cli import main
from support import forked

# A whole study in about a second.
QUICK = ["canceller=average", "study.repeats=2", "study.folds=3", "traces=0", "--jobs", "1"]
SMALL = ["dataset.patients=12", "dataset.duration_s=8", *QUICK]


@dataclass
class Called:
    status: int
    out: str
    err: str

    @property
    def id(self):
        return re.search(r"Run: +(\w+)", self.out)[1]

    @property
    def folder(self):
        return Path(re.search(r"Report: (.*)report.html", self.out)[1])

    @property
    def report(self):
        """The report's text, which has the notes that the terminal leaves out."""
        return html.unescape((self.folder / "report.html").read_text("utf-8"))

    def json(self, name):
        return json.loads((self.folder / f"{name}.json").read_text())

    def csv(self, name):
        return pd.read_csv(self.folder / f"{name}.csv", dtype={"run": str, "record": str, "patient": str})


def call(*arguments, status=0):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        called = Called(main(list(map(str, arguments))), out.getvalue(), err.getvalue())
    assert called.status == status, called
    return called


def start(*arguments, **environment):
    """afx in a process, and a process group, of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test run that was started in the background ignores Ctrl-C, and so would its children.
    pipes["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    changed = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.Popen(
        [sys.executable, "-m", "afx", *map(str, arguments)], env=changed, start_new_session=True, **pipes
    )


def finish(process, status=0):
    out, err = process.communicate(timeout=300)
    return _checked(Called(process.returncode, out, err), status)


def _checked(called, status):
    assert called.status == status and "Traceback" not in called.err, called
    return called


def spawn(*arguments, status=0, **environment):
    changed = os.environ | {name: str(value) for name, value in environment.items()}
    return _checked(Called(*forked.run(list(map(str, arguments)), changed)), status)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def mlflow_server(folder, database):
    """A team's tracking server, on loopback."""
    port = free_port()
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", database, "--artifacts-destination", f"{folder}/files"]
    environment = os.environ | {"PATH": str(Path(sys.executable).parent), "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    server = subprocess.Popen(command, env=environment, cwd=folder, start_new_session=True, **quiet)

    def stop():
        if server.poll() is None:
            os.killpg(server.pid, 9)
            server.wait()
            wait_for(lambda: not is_listening(port))

    try:
        wait_for(lambda: is_listening(port))
        yield f"http://127.0.0.1:{port}", stop
    finally:
        stop()
