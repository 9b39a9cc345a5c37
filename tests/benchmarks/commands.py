"""Whole commands on two cores, and the store."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import uuid
from contextlib import closing
from functools import partial
from pathlib import Path

from harness import faster, side_by_side, within

from afx.store.tracking.store import Store

SCIPY = "`import scipy.signal`"


def afx(*arguments, **environment):
    command = [Path(sys.executable).with_name("afx"), *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


def rows(data, scratch):
    store, ecg = ("--store", scratch / "store"), next((data / "chapman").rglob("*.hea"))
    scipy, helped, analysed, ran = side_by_side(
        partial(subprocess.run, [sys.executable, "-c", "import scipy.signal"], check=True),
        partial(afx, "--help"),
        lambda: afx("analyze", ecg, *store, AFX_CACHE=tempfile.mkdtemp(dir=scratch)),
        partial(afx, "run", *store),
        rounds=9,
    )
    yield faster("`afx --help`", SCIPY, helped, scipy, 1)
    yield within("`afx analyze` of one new ECG, two cores", SCIPY, analysed, scipy, 2.8)
    yield within("`afx run`, cached, two cores", SCIPY, ran, scipy, 4)

    stores = [filled(scratch, count) for count in (5000, 50)]
    times = side_by_side(*(partial(afx, "show", run[:8], "--store", folder) for folder, run in stores), rounds=2)
    yield within("`afx show` in a store of 5,000 runs", "one of 50", *times, 2)


def filled(scratch, count):
    """A store with copies of one run, made in SQL since MLflow would take minutes; and that run's id."""
    shutil.copytree(scratch / "store", folder := scratch / f"store{count}")
    with Store(folder) as store:
        run = store.find("latest")
    with closing(sqlite3.connect(folder / "mlflow.db")) as database, database:
        for table in ("runs", "params", "tags", "metrics", "latest_metrics"):
            cursor = database.execute(f"SELECT * FROM {table} WHERE run_uuid = ?", [run.key])
            own, marks = cursor.fetchall(), ",".join("?" * len(cursor.description))
            keys = (uuid.uuid5(uuid.NAMESPACE_OID, str(number)).hex for number in range(count))
            copies = ([key if cell == run.key else cell for cell in row] for key in keys for row in own)
            database.executemany(f"INSERT INTO {table} VALUES ({marks})", copies)
    return folder, run.id
