"""Frequency, amplitude and concentration as they would be without noise, and the chance that they are wrong."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Annotated, Literal
from weakref import WeakKeyDictionary

import numpy as np
import scipy

import afx
from afx_plugins._weights import shipped
from afx_plugins.features._atrial_peak import AtrialPeak, Stages
from afx_plugins.features._denoiser import Denoiser
from afx_plugins.features._network import Network
from afx_plugins.features._peaks import PeakBand
from afx_plugins.features._steady_spectra import FREQS, STEP_HZ

NETWORKS = ("gains", "frequency_risk", "amplitude_risk")
_DENOISER = "denoiser."
USUAL_S = 10.0
LEAN, MOST_LEAN = 0.5, 0.1


@dataclass(frozen=True)
class Estimator(PeakBand):
    estimator: Annotated[Literal["robust", "plain"], afx.Formerly("plain")] = "robust"
    """`robust` resists noise, as docs/quality.md describes. `plain` takes the signal as it is, as the papers do."""
    learnt: Annotated[afx.Weights | None, afx.Formerly("estimators-1")] = shipped("estimators-3")
    """The weights of `robust`, which all features with this parameter share; null to train them anew."""
    training_noise: afx.File | None = field(default=None, kw_only=True)
    """For `fit`: a folder with a bank of field noise, to add to the generated noise; null for none."""

    training_steps: afx.Count = field(default=13_000, kw_only=True)
    """For `fit`, which needs the extra `torch`: the steps of the denoiser's training."""

    learns_as = "estimators"

    @property
    def uses_weights(self) -> bool:
        return self.estimator == "robust"

    @property
    def is_quick(self) -> bool:
        return self.estimator == "plain"

    def fit(self, examples: Sequence[afx.Example], seed: int) -> dict[str, np.ndarray]:
        from afx_plugins._training import estimators

        return estimators.fit(examples, self, seed).arrays()


def cited(phrase: str, paper: afx.Reference, robust: str = "by afx's own robust estimator") -> afx.Citation:
    """The paper describes the plain estimator alone."""
    return afx.Citation(phrase, (paper,), otherwise={"estimator=robust": afx.Citation(f"{phrase} ({robust})")})


@dataclass(frozen=True, eq=False)
class Fitted:
    """What was learnt from recordings with and without added noise."""

    gains: Network
    """The logarithms of the factors that take the noise out of the amplitude and of the concentration."""
    frequency_risk: Network
    amplitude_risk: Network
    """The log odds of an error over 0.5 Hz, and over 25 %."""
    interval_drop: float
    """How far below its peak the spectrum of 10 s falls at the ends of the frequency's interval."""
    amplitude_reach: np.ndarray
    """For each end of the amplitude's interval, its log factor: a constant, and a slope on the risk."""
    denoiser: Denoiser | None = None
    correction: Network | None = None
    """Of the denoiser's log amplitude. The weights `estimators-1` have neither, and take the first of `gains`."""
    leans: bool = True
    """Whether a doubtful amplitude is lowered further. The weights `estimators-2` do without."""

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray]) -> Fitted:
        gains, frequency_risk, amplitude_risk = (Network.of(arrays, f"{name}.") for name in NETWORKS)
        fitted = cls(gains, frequency_risk, amplitude_risk, float(arrays["interval_drop"]), arrays["amplitude_reach"])
        if own := {name.removeprefix(_DENOISER): arrays[name] for name in arrays if name.startswith(_DENOISER)}:
            correction, leans = Network.of(arrays, "correction."), bool(arrays.get("leans", False))
            return replace(fitted, denoiser=Denoiser(own), correction=correction, leans=leans)
        return fitted

    def arrays(self) -> dict[str, np.ndarray]:
        networks = {key: x for name in NETWORKS for key, x in getattr(self, name).arrays(f"{name}.").items()}
        if self.denoiser and self.correction:
            networks |= self.correction.arrays("correction.") | {
                _DENOISER + k: x for k, x in self.denoiser.weights.items()
            }
            networks["leans"] = np.array(self.leans)
        return networks | {"interval_drop": np.array(self.interval_drop), "amplitude_reach": self.amplitude_reach}


@dataclass(frozen=True)
class Robust:
    hz: float = np.nan
    interval_hz: tuple[float, float] = (np.nan, np.nan)
    amplitude_gain: float = np.nan
    amplitude_factors: tuple[float, float] = (np.nan, np.nan)
    """From the amplitude to the ends of its interval."""
    concentration: float = np.nan
    frequency_risk: float = np.nan
    amplitude_risk: float = np.nan
    lean: float = 1.0
    """A further factor on a doubtful amplitude, whose large errors are nearly all upwards. Its interval stays."""
    spectrum: afx.Spectrum | None = None
    """The one that `hz` was picked from."""

    @classmethod
    def of(cls, peak: AtrialPeak, fitted: Fitted) -> Robust:
        amplitude_gain, concentration_gain = np.exp(fitted.gains(peak.signs))
        if fitted.correction:
            amplitude_gain = np.exp(peak.denoised[0] + fitted.correction(peak.denoised)[0])
        # Noise only adds, and a signal that is all peak and harmonics has none.
        amplitude_gain = np.clip(amplitude_gain, peak.line_share**3, 1)
        concentration = min(1, peak.concentration * np.clip(concentration_gain, 1, peak.line_share**-2))
        signs = np.r_[peak.signs, np.log(amplitude_gain), peak.denoised]
        risks = scipy.special.expit([fitted.frequency_risk(signs)[0], fitted.amplitude_risk(signs)[0]])
        low, high = np.exp(fitted.amplitude_reach @ [1, risks[1]])
        interval = frequency_interval(peak, fitted.interval_drop)
        lean = float(np.exp(-np.minimum(LEAN * risks[1], MOST_LEAN))) if fitted.leans else 1.0
        if fitted.denoiser:  # the same floor holds for the gain and the lean together
            lean = max(lean, peak.line_share**3 / amplitude_gain)
        factors, spectrum = (min(low, 1), max(high, 1)), afx.Spectrum(peak.score, FREQS)
        return cls(peak.hz, interval, amplitude_gain, factors, concentration, risks[0], risks[1], lean, spectrum)


def frequency_interval(peak: AtrialPeak, drop: float) -> tuple[float, float]:
    """From the lowest to the highest frequency whose power is nearly the peak's, so a rival peak widens it."""
    near = np.append(FREQS[peak.profile >= 1 - min(0.6, drop * np.sqrt(USUAL_S / peak.valid_s))], peak.hz)
    return near.min() - STEP_HZ / 2, near.max() + STEP_HZ / 2


_known: WeakKeyDictionary[afx.Spectrum, dict[tuple[float, float, afx.Weights], Robust]] = WeakKeyDictionary()


def robust(analysis: afx.Analysis, method: Estimator) -> Robust:
    """Computed once for the several features that ask. An analysis has a spectrum of its own, and keeps it."""
    assert method.learnt is not None
    known, key = _known.setdefault(analysis.spectrum, {}), (method.low_hz, method.high_hz, method.learnt)
    if key not in known:
        fitted = _unpacked(method.learnt)
        peak = AtrialPeak.of(Stages.of(analysis), method, fitted.denoiser)
        known[key] = Robust.of(peak, fitted) if peak else Robust()
    return known[key]


_unpacked = lru_cache(maxsize=4)(Fitted.of)
