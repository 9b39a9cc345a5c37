import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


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
