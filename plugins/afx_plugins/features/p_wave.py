"""Whether a P wave comes before each beat."""

from typing import ClassVar

import numpy as np

import afx

OFFSETS_S = np.arange(-0.30, -0.075, 0.01)
ON_TIME = 0.9  # of the median RR interval
NEIGHBOURS = 8


@afx.method("features", "p_wave")
class PWave:
    """How well the stretch before the QRS repeats from beat to beat: near 1 with P waves, near 0 in AF.

    Each beat that is not premature gives the slopes of all leads from 0.30 to 0.08 s before it, every lead scaled to
    the same power. The result is the mean of the correlations between beats up to eight apart. Whatever
    else keeps step with the QRS raises it too: flutter with fixed conduction, or the T wave of a fast, even rhythm.

    Column: `p_wave_consistency`, undefined with fewer than two such beats.
    """

    citation = afx.Citation("the consistency of P waves")
    titles: ClassVar[dict[str, str]] = {"p_wave_consistency": "P-wave consistency"}
    uses_stages = ("beats",)
    is_quick = True

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        return {"p_wave_consistency": consistency(analysis.ecg, analysis.beats)}


def consistency(ecg: afx.Recording, beats: afx.Beats) -> float:
    if len(beats.rr_s) < 2:
        return np.nan
    marks = beats.samples[1:][beats.intervals_s >= ON_TIME * np.median(beats.rr_s)]
    if len(marks) < 2:
        return np.nan
    waves = ecg.signal[(marks[:, None] + np.round(OFFSETS_S * ecg.fs).astype(int)).clip(0)]
    slopes = waves[:, 4:] + waves[:, 3:-1] - waves[:, 1:-3] - waves[:, :-4]
    slopes -= slopes.mean(1, keepdims=True)
    # The floor keeps the rounding errors of a flat lead from being scaled up.
    slopes /= np.median(np.linalg.norm(slopes, axis=1), axis=0) + 1e-4
    shapes = slopes.reshape(len(marks), -1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9
    pairs = [np.einsum("ij,ij->i", shapes[lag:], shapes[:-lag]) for lag in range(1, NEIGHBOURS + 1)]
    return float(np.concatenate(pairs).mean())
