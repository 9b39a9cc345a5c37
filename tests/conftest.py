import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from afx.cohort.workers.cores import ONE_THREAD
from afx.report import figures
from afx.store.tracking.location import prepare_environment
from afx.store.tracking.store import Store
from support import command_line

gc.set_threshold(200_000, 20, 100)  # as the command does; a test process holds every library
os.environ.update(ONE_THREAD)  # for xdist's workers, which fill the cores already
prepare_environment()  # no telemetry, also from a test that imports MLflow itself

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker("in_ci")


@pytest.fixture(scope="session")
def data():
    """The folder of real ECGs."""
    if not os.environ.get("AFX_DATA"):
        pytest.skip("set AFX_DATA to the folder of real ECGs")
    return Path(os.environ["AFX_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_environment(tmp_path_factory):
    """Keep the tests away from the user's cache and store."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AFX_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        yield


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Made once and copied, since MLflow takes seconds to create a database."""
    folder = tmp_path_factory.mktemp("empty") / "store"
    with Store(folder):
        return folder


_drawn = {}


@pytest.fixture(autouse=True)
def each_kind_of_figure_once(request, monkeypatch):
    """Drawing is most of a small run's time. A test that looks at figures has the mark `figures`, and gets them all."""
    draw = figures.render

    def once(plot):
        function = getattr(plot.draw, "func", plot.draw)
        key = getattr(function, "__code__", function), plot.traces
        return _drawn.get(key) or _drawn.setdefault(key, draw(plot))

    if not request.node.get_closest_marker("figures"):
        monkeypatch.setattr(figures, "render", once)


@pytest.fixture
def cli(tmp_path, monkeypatch, empty_store):
    """Runs afx's command line in this process, in an empty folder with an empty store."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(empty_store, tmp_path / "afx-store")
    return command_line.call
