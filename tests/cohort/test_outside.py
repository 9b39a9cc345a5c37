"""A method that reads files must never be served an old result."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

from afx.contracts.registry.catalog import describe, installed
from afx.pipeline.fingerprints import CodeDigests
from support.command_line import SMALL

SOURCE = """
import numpy as np
import afx

@afx.method("canceller", "trained")
class Trained:
    "Average beat subtraction, times a weight."
    weights: afx.File | None = None
    def __call__(self, ecg, beats, lead):
        atrial = afx.create("canceller", "average")(ecg, beats, lead)
        return afx.Atrial(atrial.signal * np.load(self.weights / "w.npy" if self.weights else "w.npy"), atrial.fs)
"""
RUN = ["run", *SMALL, "canceller=trained", "features=amplitude", "features.amplitude.estimator=plain"]


@pytest.fixture
def trained(cli, tmp_path, monkeypatch):
    (source := tmp_path / "lab.py").write_text(SOURCE)
    os.utime(source, (0, 0))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(installed().methods["canceller"], "trained", describe(__import__("lab").Trained, "lab", "1"))
    yield lambda *more: (done := cli(*RUN, *more), done.csv("features")["amplitude_mv"])
    del sys.modules["lab"]


def test_a_declared_file_joins_the_key_and_the_record(cli, trained):
    Path("model").mkdir()
    np.save("model/w.npy", 1.0)
    first, before = trained("canceller.weights=model")
    np.save("model/w.npy", 3.0)
    second, after = trained("canceller.weights=model")
    np.testing.assert_allclose(after, 3 * before)
    assert "measured again" not in second.out
    assert "The file of canceller.weights has changed" in cli("rerun", first.id, "--jobs", 1).out
    assert "no such file" in cli(*RUN, "canceller.weights=gone", status=2).err


def test_a_file_that_nobody_declared_is_caught(cli, trained):
    np.save("w.npy", 1.0)
    first, before = trained()
    assert "measured again" not in trained()[0].out
    np.save("w.npy", 3.0)
    trained("dataset.seed=5")  # newer results, under the new weight, must not vouch for the older ones
    second, after = trained()
    np.testing.assert_allclose(after, 3 * before)
    assert "trained gave another result" in second.out
    third, again = trained()
    assert again.equals(after) and "measured again" not in third.out
    verdict = cli("rerun", first.id, "--jobs", 1).out
    assert "a file of weights or an outside program" in verdict and "not deterministic" not in verdict


def test_a_cache_of_size_zero_is_not_read(tmp_path, monkeypatch):
    from afx.pipeline.cache import Cache

    Cache(tmp_path).put("a" * 32, 1.0)
    monkeypatch.setenv("AFX_CACHE_GB", "0")
    assert Cache(tmp_path).get("a" * 32) is None


def test_line_ends_and_litter_are_no_change_of_source(tmp_path, monkeypatch):
    (folder := tmp_path / "some_package").mkdir()
    monkeypatch.syspath_prepend(tmp_path)

    def digest_with(name, content):
        (folder / name).write_bytes(content)
        os.utime(folder / name, (0, 0))
        return CodeDigests().package("some_package")

    first = digest_with("__init__.py", b"a = 1\nb = 2\n")
    assert digest_with("__init__.py", b"a = 1\r\nb = 2\r\n") == digest_with(".DS_Store", b"\0\1") == first
    assert first != digest_with("w.bin", b"\0\r\n") != digest_with("w.bin", b"\0\n")
