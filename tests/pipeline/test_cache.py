from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import afx
from afx.pipeline.cache import Cache
from afx.pipeline.cached import CachedAnalysis, Recipe
from afx.pipeline.fingerprints import CodeDigests
from afx.workflows.new_methods import specimens
from support.cohorts import settings

KEY = "ab" * 16


@given(
    arrays(st.sampled_from([np.float64, np.float32, np.complex128]), array_shapes(min_dims=2, max_dims=2)),
    st.booleans(),
)
def test_arrays_come_back_bit_for_bit(tmp_path_factory, values, transposed):
    values = values.T if transposed else values
    cache = Cache(tmp_path_factory.mktemp("cache"))
    cache.put(KEY, afx.TimeFrequency(values, np.arange(len(values)), np.arange(values.shape[1]) / 10))
    assert cache.get(KEY).values.tobytes() == values.tobytes()


@given(st.integers(0, 400), st.booleans())
def test_a_damaged_entry_is_a_miss(tmp_path_factory, place, truncate):
    cache = Cache(tmp_path_factory.mktemp("cache"))
    cache.put(KEY, afx.Spectrum(np.arange(30.0), np.arange(30.0)))
    path = cache.folder / "ab" / KEY
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content[:place] if truncate else content)
    assert cache.get(KEY) is None


def test_trimming_takes_signals_before_feature_rows(tmp_path):
    cache = Cache(tmp_path)
    cache.put(KEY, {"a": 1.0})
    for i in range(5):
        cache.put(f"{i:032}", afx.Atrial(np.zeros(10_000), 100))
    cache.trim(200_000)
    assert cache.get(KEY) == {"a": 1.0}
    assert 100_000 < sum(size for _, size, _ in cache.entries()) <= 200_000


@pytest.fixture
def computed(tmp_path, monkeypatch):
    """Measures one ECG under some overrides, and returns which methods had to run."""
    base = settings("canceller=average", "preprocess=[bandpass]", "features=[rr,dominant_frequency,stability]")
    ecg, code, calls = specimens.ecg(128), CodeDigests(), Counter()
    for method in base.registry:
        if method.kind in ("preprocess", "detector", "canceller", "spectrum", "transform", "features"):

            def counting(self, *inputs, call=method.cls.__call__, name=method.name):
                calls[name] += 1
                return call(self, *inputs)

            monkeypatch.setattr(method.cls, "__call__", counting)

    def measure(source="one", **values):
        calls.clear()
        recipe = Recipe.of(base.with_values(values).pipeline, code)
        CachedAnalysis(lambda: ecg, source, recipe, Cache(tmp_path)).features()
        return set(calls)

    return measure


def test_only_what_a_change_touches_is_recomputed(computed):
    everything = {"bandpass", "adaptive", "average", "welch", "stft", "rr", "dominant_frequency", "stability"}
    assert computed() == everything
    assert computed() == set()
    assert computed(**{"features.stability.threshold_hz": 0.3}) == {"stability"}
    assert computed(transform="stockwell") == {"stockwell", "stability"}
    assert computed(canceller="median") == {"bandpass", "median", "welch", "stft", "dominant_frequency", "stability"}
    assert "adaptive" not in computed(lead="II")
    assert computed(source="another") == everything


def test_the_result_of_a_filter_is_kept_unless_it_declares_that_it_is_quick(computed, monkeypatch):
    monkeypatch.delattr(type(afx.create("preprocess", "bandpass")), "is_quick")
    assert "bandpass" in computed()
    assert "bandpass" not in computed(canceller="median")
