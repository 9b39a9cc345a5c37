import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import afx
from support import heartbeats

STEPS = ["despike", "notch", "bandpass", "spline_baseline"]


def run(name, x, fs, **parameters):
    return afx.create("preprocess", name, **parameters)(afx.Recording(x, fs)).signal[:, 0]


def sine(hz, fs, duration_s=20):
    return np.sin(2 * np.pi * hz * np.arange(round(duration_s * fs)) / fs + 0.7)


@pytest.mark.parametrize("fs", [100, 128, 512.4, 2000])
@pytest.mark.parametrize(("hz", "gain"), [(0.05, 0), (0.5, 0.5), (6, 1), (40, 0.5)])
def test_bandpass_has_its_gain_and_no_phase(fs, hz, gain):
    x, middle = sine(hz, fs), slice(round(5 * fs), round(15 * fs))
    np.testing.assert_allclose(run("bandpass", x, fs)[middle], gain * x[middle], atol=0.002)


@pytest.mark.parametrize("fs", [100, 128])
def test_bandpass_takes_an_upper_edge_near_nyquist(fs):
    x = sine(20, fs)
    np.testing.assert_allclose(run("bandpass", x + 3, fs, low_hz=1, high_hz=50)[200:-200], x[200:-200], atol=0.002)


def test_bandpass_is_calm_where_a_recording_starts_on_a_qrs():
    ecg, times = heartbeats.af(fs=500)
    x, start = ecg.signal[:, 0], round(times[10] * 500)
    assert np.abs(run("bandpass", x[start:], 500) - run("bandpass", x, 500)[start:]).max() < 0.06


def test_bandpass_refuses_an_empty_band():
    with pytest.raises(afx.InputError, match="below high_hz"):
        afx.create("preprocess", "bandpass", low_hz=40, high_hz=1)


@pytest.mark.parametrize("fs", [128, 250, 512.4, 2000])
@pytest.mark.parametrize("hz", [50, 49.8, 60, 60.1])
def test_notch_finds_and_removes_mains_up_to_the_ends(fs, hz):
    x = sine(6, fs, 10.3) + 300
    left = np.abs(run("notch", x + sine(hz, fs, 10.3), fs) - x)
    assert left[round(fs) : -round(fs)].max() < 0.03
    assert left.max() < 0.2
    assert np.abs(run("notch", x + sine(round(hz), fs, 10.3), fs) - x).max() < 0.002


def test_notch_removes_mains_that_has_folded_back():
    assert np.std(run("notch", sine(60, 100), 100)) < 0.01 * np.std(sine(60, 100))


def test_notch_leaves_alone_what_is_not_mains():
    x = heartbeats.af(fs=500)[0].signal[:, 0]
    np.testing.assert_array_equal(run("notch", x, 500), x)
    np.testing.assert_array_equal(run("notch", x, 66, mains_hz=60), x)  # it would fold back to 6 Hz
    np.testing.assert_allclose(run("notch", sine(60, 500), 500, mains_hz=50), sine(60, 500), atol=0.005)


@pytest.mark.parametrize("fs", [128, 250, 360, 1000, 2000])
@pytest.mark.parametrize("shape", [[3], [-3], [3, -1]])
def test_despike_removes_spikes(fs, shape):
    ecg, times = heartbeats.af(10, fs)
    x = ecg.signal[:, 0]
    paced, spike = x.copy(), np.repeat(shape if fs > 200 else shape[:1], max(1, round(0.002 * fs)))
    for at in np.round((times - 0.07) * fs).astype(int):
        paced[at : at + len(spike)] += spike
    assert np.abs(run("despike", paced, fs) - x).max() < 0.04


@pytest.mark.parametrize("fs", [100, 128, 200, 360, 500, 1000])
def test_despike_leaves_the_narrowest_real_complexes(data, fs):
    for name in ("JS00015", "JS00201", "JS00253", "JS00282", "JS00294", "JS00394"):
        ecg = afx.read(next(data.glob(f"chapman/**/{name}.hea")))
        ecg = afx.Recording(scipy.signal.resample_poly(ecg.signal, fs, 500, padtype="line"), fs)
        near = (afx.detect(ecg)[:, None] + np.arange(-fs // 25, fs // 25)).clip(0, len(ecg.signal) - 1)
        np.testing.assert_array_equal(afx.create("preprocess", "despike")(ecg).signal[near], ecg.signal[near])


@pytest.mark.parametrize("fs", [100, 512.4, 2000])
def test_spline_removes_wander_and_keeps_f_waves(fs):
    f_waves = 0.1 * sine(5, fs)
    error = run("spline_baseline", f_waves + 2 + 0.5 * sine(0.15, fs), fs) - f_waves
    assert np.abs(error[round(2 * fs) : -round(2 * fs)]).max() < 0.03
    assert np.abs(run("spline_baseline", f_waves, fs) - f_waves).std() < 0.003


@pytest.mark.parametrize("name", STEPS)
@given(length=st.integers(2, 600), fs=st.floats(100, 2000), seed=st.integers(0, 99))
def test_any_signal_keeps_its_shape_and_sign_symmetry(name, length, fs, seed):
    x = np.random.default_rng(seed).standard_normal(length) ** 5
    y = run(name, x, fs)
    assert y.shape == x.shape and np.isfinite(y).all()
    np.testing.assert_allclose(run(name, -x, fs), -y, atol=1e-9)
