import numpy as np
import pytest
import scipy

import afx
from support.known_waves import noise, tone

FS, BINS, LAGS, OFFSETS = 50, 64, 10, 4
SIZES = {
    "low_hz": 0,
    "high_hz": None,
    "step_s": None,
    "resolution_hz": FS / (2 * BINS),
    "window_s": 2 * LAGS / FS,
    "smoothing_s": 2 * OFFSETS / FS,
}
X = noise(70)
Z = scipy.signal.hilbert(X)


def transform(name, **settings):
    return afx.create("transform", name, **SIZES | settings)(X, FS).values


def direct_sum(kernel, segment=None):
    h, g, offsets = np.hamming(2 * LAGS + 1), np.hamming(2 * OFFSETS + 1), np.arange(-OFFSETS, OFFSETS + 1)
    r = np.zeros((BINS, len(Z)), complex)
    for n in range(len(Z)):
        start = n - n % segment if segment else 0
        stop = min(len(Z), start + (segment or len(Z)))
        for m in range(-LAGS, LAGS + 1):
            weights = g * kernel(offsets, m)
            for u, weight in zip(offsets, weights / weights.sum()):
                if start <= n + u - abs(m) and n + u + abs(m) < stop:
                    r[m, n] += h[LAGS + m] * weight * Z[n + u + m] * np.conj(Z[n + u - m])
    return scipy.fft.fft(r, axis=0)


@pytest.mark.parametrize(("sigma", "segment"), [(0.5, None), (8, None), (1, 25)])
def test_choi_williams_is_the_direct_sum(sigma, segment):
    expected = direct_sum(lambda u, m: np.exp(-sigma * u**2 / (16 * m**2)) if m else u == 0, segment)
    values = transform("choi_williams", sigma=sigma, segment_s=segment and segment / FS)
    np.testing.assert_allclose(values, expected, atol=1e-9)


def test_smoothed_wigner_ville_is_the_direct_sum():
    np.testing.assert_allclose(transform("wigner_ville"), direct_sum(lambda u, m: 1), atol=1e-9)


def test_the_mean_over_frequency_is_the_instantaneous_power():
    np.testing.assert_allclose(transform("choi_williams").mean(0), np.abs(Z) ** 2)


@pytest.mark.parametrize("limit", [{"sigma": 1e6}, {"smoothing_s": 0}])
def test_choi_williams_tends_to_pseudo_wigner_ville(limit):
    np.testing.assert_allclose(transform("choi_williams", **limit), transform("wigner_ville", smoothing_s=0), atol=1e-9)


def test_pseudo_wigner_ville_is_tftbs():
    peer = pytest.importorskip("tftb.processing").PseudoWignerVilleDistribution
    expected = peer(Z, n_fbins=BINS, fwindow=np.hamming(2 * LAGS + 1)).run()[0]
    np.testing.assert_allclose(transform("wigner_ville", smoothing_s=0), expected, atol=1e-9)


def test_choi_williams_damps_the_cross_term():
    x = tone(4, 10, FS) + tone(10, 10, FS)
    plain = afx.create("transform", "wigner_ville", smoothing_s=0)(x, FS).values[:, 20:80]
    damped = afx.create("transform", "choi_williams")(x, FS).values[:, 20:80]
    at_4, at_7 = 20, 80
    assert plain[at_7].max() > 1.5 * plain[at_4].max()
    assert damped[at_7].max() < 0.2 * damped[at_4].max()


def test_resampling_folds_nothing_into_the_band():
    slow = afx.create("transform", "choi_williams")(tone(6, 10, 1000), 1000)
    hummed = afx.create("transform", "choi_williams")(tone(6, 10, 1000) + tone(58, 10, 1000), 1000)
    np.testing.assert_allclose(hummed.values, slow.values, atol=1e-9)
