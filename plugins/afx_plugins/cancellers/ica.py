"""Blind source separation."""

import warnings

import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.cancellers._pieces import Piece, piecewise

BAND_HZ = (4.0, 9.0)
PEAK = (0.82, 1.17)  # a peak's width, as shares of its frequency
MAX_KURTOSIS = 1.5  # in excess of a Gaussian's; ventricular sources lie far above


@afx.method("canceller", "ica")
class Ica:
    """Separate the leads into independent sources, and project the atrial one back onto the lead.

    FastICA separates up to eight independent leads, and needs three. The atrial source has an excess kurtosis below
    1.5 (or else the lowest) and the largest share of its power around its 4-9 Hz peak. It follows a summary of Rieta
    et al. (2004). One source holds only a part of a lead's f-waves, so amplitudes come out low.
    """

    citation = afx.Citation("independent component analysis", (references.RIETA,), from_summary=True)

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return piecewise(ecg, beats, lead, _separate, max_leads=8, min_leads=3)


def _separate(piece: Piece) -> tuple[np.ndarray, np.ndarray]:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    seen = piece.x.T[~piece.blind]
    with warnings.catch_warnings():
        # Sources that are nearly Gaussian have no best rotation, so the search among them need not settle.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica = FastICA(random_state=0, max_iter=100).fit(seen[:: max(1, int(piece.fs // 100))])
    sources = ica.transform(seen).T
    kurtosis = scipy.stats.kurtosis(sources, axis=1)
    calm = kurtosis <= max(MAX_KURTOSIS, kurtosis.min())
    atrial = (_concentration(sources, piece.fs) * calm).argmax()
    return ica.transform(piece.x.T)[:, atrial] * ica.mixing_[0, atrial], piece.blind


def _concentration(sources: np.ndarray, fs: float) -> np.ndarray:
    freqs, power = scipy.signal.welch(sources, fs, nperseg=min(sources.shape[1], round(4 * fs)))
    peak = freqs[(power * ((freqs >= BAND_HZ[0]) & (freqs <= BAND_HZ[1]))).argmax(1), None]
    return (power * ((freqs >= PEAK[0] * peak) & (freqs <= PEAK[1] * peak))).sum(1) / power.sum(1)
