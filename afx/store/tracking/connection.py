"""MLflow's client for one location, afx's experiment in it, and what to say when they fail."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from sqlite3 import OperationalError
from typing import Any

from filelock import FileLock

from afx.basics.errors import InputError
from afx.basics.scratch import scratch_folder
from afx.store.tracking import database
from afx.store.tracking.location import Location, file_uri, prepare_environment

FORMAT = 1
_PACKAGES = {
    "psycopg2": "psycopg2-binary",
    "psycopg": "psycopg-binary psycopg",
    "botocore": "boto3",
    "MySQLdb": "mysqlclient",
}
_PACKAGES |= {"google": "google-cloud-storage", "azure": "azure-storage-blob azure-identity"}
_RENAME = "name another experiment with --mlflow-experiment"
_ALLOWED = "MLflow's variables give your credentials, and that you may use this experiment"
_BY_CODE = {
    "INVALID_PARAMETER_VALUE": "the name or value that MLflow refuses is as you meant it",
    "UNAUTHENTICATED": _ALLOWED,
    "PERMISSION_DENIED": _ALLOWED,
}


class StoreError(InputError):
    """The store cannot be reached, read or written."""


class Connection:
    """With `read_only`, nothing at the location is changed."""

    def __init__(self, location: Location, cleanup: ExitStack, *, read_only: bool) -> None:
        self.location = location
        if location.uri.startswith("databricks") and not location.experiment.startswith("/"):
            raise StoreError(
                "Databricks needs an absolute path for the experiment. Add --mlflow-experiment /Users/YOU/afx."
            )
        if not location.experiment.strip():
            raise StoreError("The experiment's name is blank. Name one with --mlflow-experiment.")
        prepare_environment()
        with self.guard(), ExitStack() as exclusive:
            if location.database and not read_only:
                with suppress(OSError):  # a store that may not be written can still be read
                    location.database.parent.mkdir(parents=True, exist_ok=True)
                    exclusive.enter_context(FileLock(location.database.parent / "open.lock"))
            self.client = self._open_client(cleanup, read_only)
            self.experiment = self.client.get_experiment_by_name(location.experiment)
            root = self.experiment.artifact_location if self.experiment else ""
            self.files = location.artifacts if not self.experiment or location.owns(root) else None
            """The folder of the runs' files, if they are beside the database."""
            if self.files and root not in ("", file_uri(self.files)) and not read_only:
                with suppress(OperationalError):
                    database.follow_move(location, root)

    def existing_experiment(self) -> str:
        """Its id; empty before the first run."""
        with self.guard():
            self.experiment = self.experiment or self.client.get_experiment_by_name(self.location.experiment)
        return str(self.experiment.experiment_id) if self.experiment else ""

    def writable_experiment(self) -> str:
        """Its id. The first run creates it."""
        from mlflow.exceptions import MlflowException

        name = self.location.experiment
        if not self.experiment:
            tags = {"afx.format": str(FORMAT), "mlflow.experimentKind": "custom_model_development"}
            try:
                self.client.create_experiment(name, self.files and file_uri(self.files), tags)
            except MlflowException as error:
                if re.search("maximum length|too long", str(error)):  # MLflow's own limit, or its database's
                    raise StoreError(
                        f"The experiment's name is too long for MLflow: '{name[:30]}...' has {len(name)} characters. "
                        "Give --mlflow-experiment or MLFLOW_EXPERIMENT_NAME one of at most 256."
                    ) from None
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # a colleague was quicker
                    raise
            self.experiment = self.client.get_experiment_by_name(name)
        if self.experiment.lifecycle_stage == "deleted":
            raise StoreError(
                f"The experiment '{name}' in {self.location} was deleted, and MLflow keeps its name taken. Restore it "
                f"with `mlflow experiments restore -x {self.experiment.experiment_id}`, or {_RENAME}."
            )
        if self.experiment.artifact_location.startswith("mlflow-artifacts:") and not self.location.uri.startswith(
            "http"
        ):
            raise StoreError(f"{self.location} is the database of an MLflow server. Give --store the server's address.")
        return str(self.experiment.experiment_id)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Each database and each store of files has its own kinds of error."""
        try:
            yield
        except InputError:
            raise
        except ImportError as error:
            module = (error.name or "").partition(".")[0]
            fix = f"Install it with `pip install {_PACKAGES.get(module, module)}`." if module else str(error)
            raise StoreError(f"The store {self.location} needs a driver that is not installed. {fix}") from None
        except Exception as error:
            text = str(error)
            sqlite = re.search(r"\(sqlite3\.\w+\) (.*)", text)  # the cause, in the midst of SQLAlchemy's account
            cause = re.sub(r"//[^/\s]*@", "//", sqlite[1] if sqlite else text.partition("\n")[0])[:400]
            fix = "the disk has room and may be written" if self.location.database else "the server is up"
            fix = _BY_CODE.get(getattr(error, "error_code", ""), fix)
            if "mlflow-artifacts" in text and not self.location.uri.startswith("http"):
                fix = "--store is the MLflow server's address, and not its database"
            raise StoreError(
                f"The store {self.location} cannot be used: {cause}\nCheck that {fix}, or name another with --store."
            ) from None

    def _open_client(self, cleanup: ExitStack, read_only: bool) -> Any:
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        if self.location.database and not self.location.database.exists():
            database.create(self.location)
        try:
            return MlflowClient(self.location.uri)
        except MlflowException as error:
            if not (self.location.database and "out-of-date database schema" in str(error)):
                raise
        if read_only:
            folder = cleanup.enter_context(scratch_folder())
            return MlflowClient(database.upgraded_copy(self.location, folder).uri)
        database.upgrade(self.location)
        return MlflowClient(self.location.uri)
