from collections.abc import Sequence

import numpy as np
import scipy

import afx
from afx_plugins.features._filters import filtered

LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
FS, LENGTH, QRS_HALF_S, BEFORE_S = 250, 2500, 0.07, 0.3


@afx.method("features", "noise_bank")
class NoiseBank:
    """The noise of ECGs in sinus rhythm. Its `fit` collects that noise, for the estimators to train with.

    The noise is what is left of I, II and V1 to V6 when the median cycle is subtracted and each QRS complex is bridged,
    so a little of the heart is in it. The bank takes the first 10 s of each recording whose rhythm is regular. It holds
    signals, so share it as you would share those.

    Column: `quality_noise_percentile`, where a recording's noise in 3-12 Hz stands among the bank's. In AF, the
    f-waves count as noise.
    """

    citation = afx.Citation("the noise that is left between the beats")
    joins_leads = True
    uses_stages = ("beats",)

    max_rr_spread: afx.Positive = 0.12
    """The furthest that an RR interval may lie from the median, as a share of it, in a recording of the bank."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if (noise := _noise_uv(analysis)) is None:
            raise afx.Declined("It needs 10 s of I, II and V1 to V6, with no gap. Leave out features=noise_bank.")
        return {"quality_noise_percentile": 100 * np.mean(self.learnt["size_uv"] < _size(noise))}  # type: ignore[attr-defined]

    def fit(self, examples: Sequence[afx.Example], seed: int) -> dict[str, np.ndarray]:
        bank = []
        for analysis in (example.analysis for example in examples):
            rr = analysis.beats.rr_s[:30]
            is_regular = len(rr) > 5 and np.abs(rr / np.median(rr) - 1).max() <= self.max_rr_spread
            if is_regular and (noise := _noise_uv(analysis)) is not None:
                bank.append(noise)
        if not bank:
            raise afx.Declined("No recording has a regular rhythm in 10 s of I, II and V1 to V6. Give sinus ECGs.")
        return {"noise_uv": np.array(bank, np.float32), "size_uv": np.array(list(map(_size, bank)))}


def _noise_uv(analysis: afx.Analysis) -> np.ndarray | None:
    """Samples x `LEADS`. It is taken before the filters, since training adds it there."""
    raw = analysis.raw
    if not set(raw.leads) >= set(LEADS) or raw.duration_s < LENGTH / FS:
        return None
    x = np.array([raw.lead(name)[: round(LENGTH / FS * raw.fs)] for name in LEADS])
    marks = analysis.beats.samples[analysis.beats.samples < x.shape[1]]
    if not np.isfinite(x).all() or not np.ptp(x, axis=1).all() or len(marks) < 3:
        return None
    cycle, before = round(np.median(np.diff(marks))), round(min(BEFORE_S * raw.fs, 0.4 * np.median(np.diff(marks))))
    places = marks[:, None] + np.arange(-before, cycle - before)
    steady = filtered(x, raw.fs, 0.5, None)
    template = np.median(steady.take(places, axis=1, mode="clip"), axis=1)
    template -= np.linspace(template[:, 0], template[:, -1], cycle, axis=1)  # so that it leaves no step
    # The cycles that are cut off at the ends are subtracted too.
    places, times = np.vstack([places[0] - cycle, places, places[-1] + cycle]), np.arange(x.shape[1])
    heart, inside = np.zeros_like(x), (places >= 0) & (places < x.shape[1])
    heart[:, places[inside]] = template[:, inside.nonzero()[1]]
    free = np.abs(times[:, None] - places[:, before]).min(1) > QRS_HALF_S * raw.fs
    left = [np.interp(times, times[free], lead[free]) for lead in x - heart]
    return 1000 * scipy.signal.resample(scipy.signal.detrend(left), LENGTH, axis=1).T


def _size(noise: np.ndarray) -> float:
    return float(np.median(filtered(noise.T.astype(float), FS, 3.0, 12.0).std(1)))
