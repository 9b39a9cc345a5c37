"""The SQLite file of a local store: what MLflow's client cannot do to it. The caller holds the store's lock."""

from __future__ import annotations

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from afx.store.tracking.location import Location, file_uri


def create(location: Location) -> None:
    """Under another name first: a kill during MLflow's migrations would leave a database that never opens."""
    assert location.database
    draft = Location.parse(location.database.with_name(f"draft-{location.database.name}"))
    assert draft.database
    draft.database.write_bytes(b"")
    _migrate(draft, is_new=True)
    draft.database.replace(location.database)


def upgrade(location: Location) -> None:
    """Bring an older MLflow's database up to date, keeping a copy, since the step cannot be undone."""
    assert location.database
    backup = location.database.with_name(f"before-upgrade-{location.database.name}")
    shutil.copyfile(location.database, backup)
    try:
        _migrate(location, is_new=False)
    except BaseException:
        shutil.copyfile(backup, location.database)
        raise


def upgraded_copy(location: Location, folder: Path) -> Location:
    """For a command that only reads, and so must leave an older MLflow's database as it is."""
    assert location.database
    copy = Location.parse(Path(shutil.copyfile(location.database, folder / "mlflow.db")))
    _migrate(copy, is_new=False)
    return copy


def follow_move(location: Location, old_root: str) -> None:
    """MLflow stores absolute paths and has no call that changes them, so a moved store would look empty."""
    assert location.database and location.artifacts
    roots = {"old": old_root, "new": file_uri(location.artifacts)}
    with closing(sqlite3.connect(location.database, timeout=30)) as connection, connection:
        connection.execute(
            "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1)"
            " WHERE substr(artifact_uri, 1, length(:old) + 1) = :old || '/'",
            roots,
        )
        connection.execute("UPDATE experiments SET artifact_location = :new WHERE artifact_location = :old", roots)


def _migrate(location: Location, *, is_new: bool) -> None:
    from alembic.util import CommandError
    from mlflow.exceptions import MlflowException
    from mlflow.store.db import utils

    engine = utils.create_sqlalchemy_engine(location.uri)
    try:
        (utils._initialize_tables if is_new else utils._upgrade_db)(engine)
    except CommandError:
        raise MlflowException("It was written by a newer MLflow. Upgrade afx and MLflow.") from None
    finally:
        engine.dispose()
