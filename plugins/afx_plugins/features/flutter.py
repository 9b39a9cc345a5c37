from collections.abc import Iterator
from typing import Annotated

import numpy as np
import scipy

import afx
from afx_plugins.features._filters import filtered
from afx_plugins.features._steady_spectra import independent_leads, rough_atrials

RATES_HZ = (3.3, 5.8)  # 200 to 350 a minute
BAND_HZ, QRS_HALF_S, LONGEST_S = (2.5, 20.0), 0.07, 30.0
CYCLES, BEST_LEADS, FINER = 6, 3, 4
REGULAR, SLOWEST_IN_THE_ECG_HZ, LEAST_RATIO, IN_THE_ECG = 0.04, 3.9, 1.6, 0.4
ALONE = 0.6  # one lead is regular by chance more often than three are


@afx.method("features", "flutter")
class Flutter:
    """Flags atrial flutter, and gives its rate and conduction ratio where its waves show.

    Flutter waves repeat with one shape at one rate, in several leads. `quality_flutter` is the autocorrelation of the
    f-waves between the QRS complexes, after one to six cycles, as the mean of the three most regular leads. It is taken
    at the best rate of 200 to 350 a minute that is well above the pulse. With fewer than three leads it counts for 0.6.

    A canceller removes flutter waves that are in step with the beats, so the ECG itself is taken too.
    P and T waves can pass for flutter there. So that counts for 0.4, and the rate must be 235 a minute or more.

    Very organised slow AF is flagged too, and flutter with 2:1 conduction is often missed.

    Columns: `flag_flutter`, `quality_flutter`, and if the flag is raised `flutter_rate_per_min` and
    `flutter_conduction_ratio`, the mean number of waves to a beat. None is an input of a study by default.
    """

    citation = afx.Citation("afx's flag for flutter")
    joins_leads = True
    uses_stages = ("beats",)
    is_quick = True

    max_regularity: Annotated[float, afx.Search(0.2, 0.6)] = 0.27
    """For `quality_flutter`."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        rr_s = analysis.beats.intervals_s[np.isfinite(analysis.beats.intervals_s)]
        regularity, hz = max(_regularities(analysis.ecg, analysis.beats, rr_s), default=(0.0, np.nan))
        is_flutter = regularity > self.max_regularity
        rate_hz = hz if is_flutter else np.nan
        return {
            "flutter_rate_per_min": 60 * rate_hz,
            "flutter_conduction_ratio": rate_hz * rr_s.mean() if is_flutter else np.nan,
            "flag_flutter": is_flutter,
            "quality_flutter": regularity,
        }


def _regularities(ecg: afx.Recording, beats: afx.Beats, rr_s: np.ndarray) -> Iterator[tuple[float, float]]:
    """Of the ECG and, unless the pulse is regular, of the f-waves; each with its rate."""
    fs, leads = independent_leads(ecg)
    if not leads or len(rr_s) < 3:
        return
    length, own = len(next(iter(leads.values()))), slice(round(LONGEST_S * fs))
    views, weight = [(leads, SLOWEST_IN_THE_ECG_HZ, IN_THE_ECG)], _between_beats(beats, fs, length)[own]
    if rr_s.std() > REGULAR * rr_s.mean():
        views.append((rough_atrials(ecg, beats, fs, length), RATES_HZ[0], 1.0))
    for signals, slowest_hz, share in views:
        if (slowest_hz := max(slowest_hz, LEAST_RATIO / rr_s.mean())) < RATES_HZ[1] - 0.1:
            regularity, hz = _most_regular(np.array([x[own] for x in signals.values()]), weight, fs, slowest_hz)
            yield regularity * share * (ALONE if len(signals) < BEST_LEADS else 1), hz


def _between_beats(beats: afx.Beats, fs: float, length: int) -> np.ndarray:
    weight, half = np.ones(length), round(QRS_HALF_S * fs)
    weight[(np.round(beats.times_s * fs).astype(int)[:, None] + np.arange(-half, half + 1)).clip(0, length - 1)] = 0
    for start, stop in beats.blind * fs / beats.fs:
        weight[int(start) : int(stop) + 1] = 0
    return weight


def _most_regular(leads: np.ndarray, weight: np.ndarray, fs: float, slowest_hz: float) -> tuple[float, float]:
    """How regular, and at which rate. On slopes, a blanked QRS leaves no step."""
    x = filtered(np.cumsum(np.diff(leads, append=leads[:, -1:]) * weight, axis=-1), fs, *BAND_HZ) * weight
    size = scipy.fft.next_fast_len(len(weight) + round(CYCLES / RATES_HZ[0] * fs) + 2, real=True)
    power = np.abs(scipy.fft.rfft(np.vstack([x, weight], dtype=np.float32), size)) ** 2
    *sums, overlap = scipy.fft.irfft(power, size)[:, : round(CYCLES / RATES_HZ[0] * fs) + 2]
    # A lag that seldom joins two free moments says little, so it is not scaled up in full.
    own = np.array(sums) / np.maximum(overlap, 0.6 * overlap[0] + 1e-9)
    own /= own[:, :1] + 1e-30
    cycles = np.arange(fs / RATES_HZ[1], fs / slowest_hz, 1 / FINER)
    below, part = np.divmod(cycles[:, None] * np.arange(1, CYCLES + 1), 1)
    each = own[:, below.astype(int)] * (1 - part) + own[:, below.astype(int) + 1] * part
    # The first two cycles count as much as the other four, and a pulse repeats at only some of the lags.
    scores = np.minimum((each[..., :2].mean(-1) + each[..., 2:].mean(-1)) / 2, 2 * each[..., :3].min(-1))
    # Waves of twice the rate repeat at all these lags too, but better still after half a cycle.
    scores[own[:, np.round(cycles / 2).astype(int)] > each[..., 0].clip(0)] = 0
    best = np.sort(scores, axis=0)[-BEST_LEADS:].mean(0)
    return float(best.max()), fs / cycles[best.argmax()]
