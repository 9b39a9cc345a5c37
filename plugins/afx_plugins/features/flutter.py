from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
import scipy

import afx
from afx_plugins.features._filters import filtered
from afx_plugins.features._frames import between_beats
from afx_plugins.features._interference import electrode_share
from afx_plugins.features._steady_spectra import independent_leads, rough_atrials

RATES_HZ = (3.3, 5.8)  # 200 to 350 a minute
BAND_HZ, LONGEST_S = (2.5, 20.0), 30.0
ONE_ELECTRODE = 0.85  # of the waves' power, from which on they are a tremor
CYCLES, BEST_LEADS, FINER = 6, 3, 4
LATE_CYCLES = np.arange(3, 13)  # after which the waves of AF have lost their phase, and those of flutter have not
REGULAR, SLOWEST_IN_THE_ECG_HZ, LEAST_RATIO, IN_THE_ECG = 0.04, 3.9, 1.6, 0.4
LINE_HZ, FUNDAMENTAL = 0.5, 0.2  # the width of a line, and its least power at the rate, over the strongest line's
ALONE = 0.6  # one lead is regular by chance more often than three are


class _Repetition(NamedTuple):
    """How well waves repeat at their best rate: within six cycles, and after `LATE_CYCLES`."""

    regularity: float = 0.0
    hz: float = np.nan
    steadiness: float = 0.0


@afx.method("features", "flutter")
class Flutter:
    """Flags atrial flutter, and gives its rate and conduction ratio where its waves show.

    Flutter waves repeat with one shape at one rate, in several leads. `quality_flutter` is the autocorrelation of the
    f-waves between the QRS complexes, after one to six cycles, as the mean of the three most regular leads. It is taken
    at the best rate of 200 to 350 a minute that is well above the pulse. With fewer than three leads it counts for 0.6.

    A canceller removes flutter waves that are in step with the beats, so the ECG itself is taken too.
    P and T waves can pass for flutter there. So that counts for 0.4, and the rate must be 235 a minute or more.

    Organised AF repeats for a cycle or two as well, but its rate wanders. So `quality_flutter_steadiness`, the same
    autocorrelation after three to twelve cycles, must be high too. Waves with little power at that rate
    are too fast for flutter, and those that one electrode explains are a tremor.
    Flutter with 2:1 conduction, or with an uneven rate, is often missed.

    Columns: `flag_flutter`, `quality_flutter`, `quality_flutter_steadiness`, and if the flag is raised
    `flutter_rate_per_min` and `flutter_conduction_ratio`, the mean number of waves to a beat. None is
    an input of a study by default.
    """

    citation = afx.Citation("afx's flag for flutter")
    raises_flags = (
        afx.Flag(
            "flutter",
            "The atrial waves are regular, at 200 to 350 a minute.",
            "Look at II, III, aVF and V1, and reject it if you study AF alone.",
            title="Possible flutter",
        ),
    )
    joins_leads = True
    uses_stages = ("beats",)
    is_quick = True

    max_regularity: Annotated[float, afx.Search(0.2, 0.6)] = 0.27
    """For `quality_flutter`."""
    min_steadiness: Annotated[float | None, afx.Search(0.1, 0.4), afx.Formerly(None)] = 0.2
    """For `quality_flutter_steadiness`; null for no such condition."""
    rules_out_tremor: Annotated[bool, afx.Formerly(False)] = True
    """Whether waves that are too fast, or that one electrode explains, are no flutter however regular they are."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        rr_s = analysis.beats.intervals_s[np.isfinite(analysis.beats.intervals_s)]
        least_fundamental = FUNDAMENTAL if self.rules_out_tremor else 0.0
        repetitions = _regularities(analysis.ecg, analysis.beats, rr_s, least_fundamental)
        regularity, hz, steadiness = max(repetitions, default=_Repetition())
        is_flutter = regularity > self.max_regularity
        if is_flutter and self.rules_out_tremor:
            is_flutter = electrode_share(analysis.ecg, analysis.beats, analysis.ecg.leads, hz) <= ONE_ELECTRODE
        steady = {}
        if self.min_steadiness is not None:
            is_flutter = is_flutter and steadiness > self.min_steadiness
            steady = {"quality_flutter_steadiness": steadiness}
        rate_hz = hz if is_flutter else np.nan
        return {
            "flutter_rate_per_min": 60 * rate_hz,
            "flutter_conduction_ratio": rate_hz * rr_s.mean() if is_flutter else np.nan,
            "flag_flutter": is_flutter,
            "quality_flutter": regularity,
            **steady,
        }


def _regularities(
    ecg: afx.Recording, beats: afx.Beats, rr_s: np.ndarray, least_fundamental: float
) -> Iterator[_Repetition]:
    """Yield how well the ECG repeats and, unless the pulse is regular, how well the f-waves do."""
    fs, leads = independent_leads(ecg)
    if not leads or len(rr_s) < 3:
        return
    length, own = len(next(iter(leads.values()))), slice(round(LONGEST_S * fs))
    views, weight = [(leads, SLOWEST_IN_THE_ECG_HZ, IN_THE_ECG)], between_beats(beats, fs, length)[own]
    if rr_s.std() > REGULAR * rr_s.mean():
        views.append((rough_atrials(ecg, beats, fs, length), RATES_HZ[0], 1.0))
    for signals, slowest_hz, share in views:
        if (slowest_hz := max(slowest_hz, LEAST_RATIO / rr_s.mean())) < RATES_HZ[1] - 0.1:
            found = _most_regular(
                np.array([x[own] for x in signals.values()]), weight, fs, slowest_hz, least_fundamental
            )
            yield found._replace(regularity=found.regularity * share * (ALONE if len(signals) < BEST_LEADS else 1))


def _most_regular(
    leads: np.ndarray, weight: np.ndarray, fs: float, slowest_hz: float, least_fundamental: float
) -> _Repetition:
    """Find the rate at which the leads repeat best.

    A lead counts at a rate only if it has `least_fundamental` of its strongest line's power there.
    """
    # The QRS is blanked in the slopes, so that it leaves no step.
    x = filtered(np.cumsum(np.diff(leads, append=leads[:, -1:]) * weight, axis=-1), fs, *BAND_HZ) * weight
    lags = round(1.03 * LATE_CYCLES[-1] / RATES_HZ[0] * fs) + 2
    size = scipy.fft.next_fast_len(len(weight) + lags, real=True)
    power = np.abs(scipy.fft.rfft(np.vstack([x, weight], dtype=np.float32), size)) ** 2
    *sums, overlap = scipy.fft.irfft(power, size)[:, :lags]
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
    # Faster waves can also come into step by chance, but they have no power at the rate itself.
    spectra = np.abs(scipy.fft.rfft(filtered(leads * weight, fs, *BAND_HZ) * weight, size)) ** 2
    lines = scipy.ndimage.uniform_filter1d(spectra, max(1, round(LINE_HZ * size / fs)))
    scores[lines[:, np.round(size / cycles).astype(int)] < least_fundamental * lines.max(1, keepdims=True)] = 0
    best = np.sort(scores, axis=0)[-BEST_LEADS:].mean(0)
    cycle, best_leads = cycles[best.argmax()], np.argsort(scores[:, best.argmax()])[-BEST_LEADS:]
    # Many cycles tell the rate more finely than six did.
    late = np.outer(cycle * np.linspace(0.98, 1.02, 21), LATE_CYCLES)
    steadiness = np.interp(late, np.arange(lags), own[best_leads].mean(0)).mean(1).max()
    return _Repetition(float(best.max()), fs / cycle, float(steadiness))
