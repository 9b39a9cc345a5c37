"""MLflow's own UI on a local store."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

from afx.basics.errors import InputError
from afx.store.tracking.connection import StoreError
from afx.store.tracking.location import Location, file_uri
from afx.store.tracking.store import Store

HOST = "127.0.0.1"
VIEW = "afx-scores"


def runs_address(store: Store, port: int) -> str:
    """The table of runs, outside MLflow's mode for language models, with a column for each main score."""
    if not (runs := store.runs(most=100)):
        return f"http://{HOST}:{port}/"
    # A score has an interval and a chance level, or is a comparison's best.
    scores = (
        name for run in runs for name in run.metrics if f"chance_{name}" in run.metrics or name.startswith("best_")
    )
    columns = [*(f"metrics.`{name}`" for name in sorted(set(scores))), "tags.`afx.command`", "tags.`afx.headline`"]
    query = {"workflowType": "machine_learning"}
    with suppress(StoreError):  # without the right to write, the table has MLflow's usual columns
        store.save_view(VIEW, {"selectedColumns": columns})
        query["viewStateShareKey"] = VIEW
    return f"http://{HOST}:{port}/#/experiments/{store.experiment}/runs?{urlencode(query)}"


def serve(location: Location, port: int) -> int:
    """Run the server on loopback until it is stopped, and return its exit status."""
    with socket.socket() as probe:
        if probe.connect_ex((HOST, port)) == 0:
            raise InputError(f"Port {port} is in use. Choose another with --port.")
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", location.uri]
    command += ["--host", HOST, "--port", str(port), "--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", file_uri(location.artifacts)] if location.artifacts else []
    # With Docker on its PATH, the server would contact it at start.
    path = [folder for folder in os.get_exec_path() if not any(Path(folder).glob("docker*"))]
    changes = {"PATH": os.pathsep.join(path), "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with subprocess.Popen(command, env=os.environ | changes, start_new_session=True) as server:
        for stop in ("SIGTERM", "SIGHUP"):
            if hasattr(signal, stop):
                signal.signal(getattr(signal, stop), signal.default_int_handler)
        try:
            return server.wait()
        except KeyboardInterrupt:
            if os.name == "posix":
                os.killpg(server.pid, signal.SIGTERM)  # its web server is a process of its own
            else:
                server.terminate()
            return 0
