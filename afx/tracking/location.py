"""Where a store is, and what MLflow must be told before it is imported."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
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

    @classmethod
    def parse(cls, given: str | Path | None) -> Location:
        text = str(given or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_FOLDER)
        if text.startswith("sqlite:///"):
            database = Path(unquote(text.removeprefix("sqlite:///")))
        elif text.startswith("file:"):
            database = Path(url2pathname(urlsplit(text).path)) / "mlflow.db"
        elif re.match(r"[\w+]{2,}://|databricks$", text):
            return cls(text)
        else:
            database = Path(text) if text.endswith(".db") else Path(text) / "mlflow.db"
        database = database.expanduser().resolve()
        return cls(f"sqlite:///{quote(database.as_posix(), safe='/:')}", database)

    def __str__(self) -> str:
        return str(self.database.parent) if self.database else re.sub(r"//[^/]*@", "//", self.uri)

    @property
    def artifacts(self) -> Path | None:
        return self.database.parent / "artifacts" if self.database else None
