"""Where a store is, and what MLflow must be told before it is imported."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePath
from urllib.parse import quote, unquote, urlsplit
from urllib.request import url2pathname

DEFAULT_FOLDER = "afx-store"
EXPERIMENT = "afx"
OFFLINE = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_DISABLE_AGENT_HINT": "1", "MLFLOW_MODEL_CATALOG_URI": ""}
# By default MLflow retries for minutes when a server is gone, draws bars of its own, and logs a traceback for
# each error that afx explains.
_PREFERRED = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def prepare_environment() -> None:
    os.environ.update(OFFLINE)
    for name, value in _PREFERRED.items():
        os.environ.setdefault(name, value)


@dataclass(frozen=True)
class Location:
    """A local store has a `database` file, with its runs' files beside it."""

    uri: str
    database: Path | None = None
    experiment: str = EXPERIMENT
    """The MLflow experiment that holds the runs."""

    @classmethod
    def parse(cls, given: str | Path | None, experiment: str | None = None) -> Location:
        text = str(given or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_FOLDER)
        experiment = experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT
        if text.startswith("sqlite:///"):
            database = Path(unquote(text.removeprefix("sqlite:///")))
        elif text.startswith("file:"):
            database = local_path(text) / "mlflow.db"
        elif re.match(r"[\w+]{2,}://|databricks$", text):
            return cls(text, None, experiment)
        else:
            database = Path(text) if text.endswith(".db") else Path(text) / "mlflow.db"
        database = database.expanduser().resolve()
        return cls(f"sqlite:///{quote(database.as_posix(), safe='/:')}", database, experiment)

    def __str__(self) -> str:
        return str(self.database.parent) if self.database else re.sub(r"//[^/]*@", "//", self.uri)

    @property
    def artifacts(self) -> Path | None:
        return self.database.parent / "artifacts" if self.database else None

    def owns(self, root: str) -> bool:
        """Whether an experiment's root of files is this store's own folder, or was so before the store was moved."""
        if not (self.artifacts and root.startswith("file:") and root.endswith("/artifacts")):
            return False
        return root == file_uri(self.artifacts) or self.artifacts.is_dir() or not any(local_path(root).glob("*"))


def file_uri(path: PurePath) -> str:
    """A network drive's server goes into the path, since MLflow refuses a `file:` URI with a host."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def local_path(uri: str) -> Path:
    _, host, path, *_ = urlsplit(uri)
    return Path(url2pathname(path if host in ("", "localhost") else f"//{host}{path}"))
