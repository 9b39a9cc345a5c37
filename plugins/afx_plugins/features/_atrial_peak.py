"""The peak of the atria in a noisy spectrum, and the signs by which to judge it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import afx
from afx_plugins.features._cycles import Cycles
from afx_plugins.features._denoiser import BAND_HZ, FS, Denoised, Denoiser, at_its_rate
from afx_plugins.features._peaks import PeakBand, concentration, highest_peaks
from afx_plugins.features._steady_spectra import FREQS, STEP_HZ, SteadySpectra, smoothed, welch_halves, within

SMOOTHING_HZ = 0.55
EQUAL_DOUBT = 0.2  # of the amplitude, at which the denoised spectrum and the plain one count alike
BACKGROUND_SHARE = 0.7  # the flanks that the background is fitted to hold some f-waves too
POOL_WEIGHT = 0.5
FUNDAMENTAL = 0.35  # of the peak's height, for a separate peak at half its frequency to be the atrial rate
REFINING_HZ = 0.3
FLOOR_HZ = (15.0, 30.0)


class Stages(NamedTuple):
    """What a peak is found from."""

    atrial: afx.Atrial
    beats: afx.Beats
    spectrum: afx.Spectrum
    spectra: SteadySpectra

    @classmethod
    def of(cls, analysis: afx.Analysis) -> Stages:
        atrial, beats = analysis.atrial, analysis.beats
        return cls(atrial, beats, analysis.spectrum, SteadySpectra.of(atrial, beats, analysis.ecg))


@dataclass(frozen=True, eq=False)
class AtrialPeak:
    hz: float
    profile: np.ndarray
    """On `FREQS`: the spectrum that it was picked from, over its height. Zero outside the band and at its harmonic."""
    valid_s: float
    amplitude_mv: float
    concentration: float
    """Both at `hz`, with any noise still in them."""
    line_share: float
    """Of the power above 2 Hz, in the peak and its harmonics."""
    signs: np.ndarray
    """The inputs of the fitted networks. None depends on the scale of the ECG."""
    denoised: np.ndarray
    """What a denoiser adds to them. The first is its log amplitude over `amplitude_mv`."""
    score: np.ndarray
    """On `FREQS`: the whole of the spectrum that it was picked from, in no unit."""

    @classmethod
    def of(cls, analysis: Stages, band: PeakBand, denoiser: Denoiser | None = None) -> AtrialPeak | None:
        """None if the band holds no peak."""
        spectrum, spectra = analysis.spectrum, analysis.spectra
        plain_hz = band.dominant_hz(spectrum)
        scale = spectra.own[within(2.5, 12)].sum()
        own, pooled = _net(spectra.own / scale, band), _net(spectra.pooled + 1e-30, band)
        # The other leads count more where their peak is clearer than this lead's.
        clarity = [max(each[within(3.5, 10)].max(), 1e-4) for each in (pooled, own)]
        score = own + POOL_WEIGHT * min(3, clarity[0] / clarity[1]) * pooled
        if np.isnan(plain_hz) or not (top := _peak(score, band) or _peak(smoothed(spectra.own, 0.1), band)):
            return None
        found, spectral_hz, spectral = (
            denoiser and _denoised(denoiser, analysis),
            FREQS[top],
            score / max(score[top], 1e-4),
        )
        if found and BAND_HZ[0] <= band.low_hz and band.high_hz <= BAND_HZ[1]:
            power = smoothed(welch_halves(found.waves, np.ones(len(found.waves)), FS).mean(0), SMOOTHING_HZ)
            if row := _peak(power, band):
                # The clearer the f-waves are, the less the denoiser is needed, and the more their own spectrum counts.
                trust = (EQUAL_DOUBT / np.exp(found.log_doubt)) ** 2
                both = power / power[row] + trust * spectral.clip(0)
                score, top = both / both[within(2.5, 12)].sum(), _peak(both, band) or row
        row = fundamental(score, top, band.low_hz)
        hz = _refined(spectrum, FREQS[row] + STEP_HZ * _vertex(*score[row - 1 : row + 2]))
        counted = (band.low_hz - 0.25 <= FREQS) & (band.high_hz >= FREQS) & (np.abs(FREQS - 2 * hz) > 1)
        profile = (score / max(score[row], 1e-6)).clip(1e-3, 1.2) * counted

        amplitude_mv, share = Cycles().size_mv(analysis.atrial, analysis.beats, hz)[0], concentration(spectrum, hz)
        on_lines = np.any(np.abs(FREQS - hz * np.arange(1, 5)[:, None]) < 0.6, axis=0)
        line_share = spectra.own[on_lines].sum() / spectra.own[within(2, 30)].sum()
        rivals = [
            plain_hz,
            *(FREQS[_peak(each, band)] for each in (own, *(_net(half, band) for half in spectra.halves))),
        ]
        gaps = np.abs(np.array(rivals) - hz).clip(0, 2)
        whole = [np.log(hz), np.log(spectra.residue), np.log(spectra.valid_s), np.log(share + 1e-3), line_share]
        whole += [np.log(max(1, len(analysis.beats)) / spectra.valid_s), np.log(max(score[row], 1e-4))]
        signs = [*whole, *gaps[:2], *np.sort(gaps[2:]), *_sharpness(profile, row), *_levels(spectra, row, amplitude_mv)]
        more = []
        if found:
            rival, moved_hz = profile[np.abs(FREQS - hz) > 0.6].max(), min(2, abs(spectral_hz - hz))
            more = [
                found.log_amplitude - np.log(amplitude_mv),
                found.log_doubt,
                rival,
                moved_hz,
                spectra.other_leads > 0,
            ]
            # The denoiser keeps one rate. But two lines that hold nearly all the power are two rates, and no noise.
            other = (spectral * counted * (np.abs(FREQS - hz) > 1)).argmax()
            if (
                spectral[other] > 0.8
                and spectra.own[on_lines | (np.abs(FREQS - FREQS[other]) < 0.6)].sum()
                > 0.85 * spectra.own[within(2, 30)].sum()
            ):
                profile = np.maximum(profile, spectral * counted)
        return cls(
            hz, profile, spectra.valid_s, amplitude_mv, share, float(line_share), np.array(signs), np.array(more), score
        )


def _denoised(denoiser: Denoiser, analysis: Stages) -> Denoised:
    spectra = analysis.spectra
    # Scaled before it is rounded to single precision, so that the amplitude follows a change of gain exactly.
    size = spectra.leads.std() + 1e-30
    leads = at_its_rate((spectra.leads / size).astype(np.float32), spectra.fs)
    valid = spectra.valid[np.linspace(0, len(spectra.valid) - 1, leads.shape[1]).round().astype(int)]
    found = denoiser(leads, analysis.beats.times_s, valid | (valid.sum() < FS))
    return found._replace(log_amplitude=found.log_amplitude + np.log(size))


def fundamental(power: np.ndarray, top: int, low_hz: float, freqs: np.ndarray = FREQS) -> int:
    """The row of a separate peak at half the frequency of the highest, if there is one; else that of the highest."""
    near = np.flatnonzero((np.abs(freqs - freqs[top] / 2) <= 0.35) & (freqs >= low_hz - 0.05))
    if not len(near):
        return top
    row = near[power[near].argmax()]
    is_peak = power[row - 1] < power[row] >= power[row + 1] and power[row:top].min() < power[row] / 2
    return int(row) if is_peak and power[row] >= FUNDAMENTAL * power[top] else top


def _net(power: np.ndarray, band: PeakBand) -> np.ndarray:
    """Smoothed, less a power law through the levels below the band and far above it."""
    below = within(0.5 * band.low_hz, max(0.85 * band.low_hz, 0.5 * band.low_hz + STEP_HZ))
    low, high, low_hz = power[below].mean(), power[within(*FLOOR_HZ)].mean(), FREQS[below].mean() + STEP_HZ / 2
    slope = min(0, np.log(high / low) / np.log(np.sqrt(np.prod(FLOOR_HZ)) / low_hz))
    return smoothed(power - BACKGROUND_SHARE * low * (np.maximum(FREQS, low_hz / 2) / low_hz) ** slope, SMOOTHING_HZ)


def _peak(power: np.ndarray, band: PeakBand) -> int:
    """The row of the highest positive local maximum in the band; 0 if there is none."""
    rows = within(max(0, band.low_hz - STEP_HZ), band.high_hz + 2 * STEP_HZ)
    row = int(highest_peaks(power[rows, None])[0])
    return row and rows.start + row


def _vertex(below: float, top: float, above: float) -> float:
    bend = 2 * top - below - above
    return float(np.clip((above - below) / (2 * bend), -1, 1)) if bend > 0 else 0.0


def _refined(spectrum: afx.Spectrum, hz: float) -> float:
    """The centre of the pipeline's own spectrum just around a frequency."""
    weight = spectrum.power.clip(0) * np.exp(-0.5 * ((spectrum.freqs - hz) / REFINING_HZ) ** 2)
    return float(weight @ spectrum.freqs / weight.sum()) if weight.any() else hz


def _sharpness(profile: np.ndarray, row: int) -> list[float]:
    offsets = FREQS - FREQS[row]
    spreads = [
        np.log(np.sqrt(profile**power @ offsets**2 / (np.sum(profile**power) + 1e-300)) + 0.02) for power in (3, 8, 20)
    ]
    flanks = profile.take([row - 7, row + 7], mode="clip")
    return [*spreads, profile[np.abs(offsets) > 1].max(), flanks.min(), flanks.max()]


def _levels(spectra: SteadySpectra, row: int, amplitude_mv: float) -> list[float]:
    """Powers elsewhere, at other times and in other leads, as logarithms over that of the peak."""
    own, wide = spectra.own, smoothed(spectra.own, 0.6)
    edges = (1.5, 2.5, 3.5, 4.5, 6, 8, 11, 15, 22, 30)
    powers = [own[within(low, high)].mean() for low, high in pairwise(edges)]
    powers += [*smoothed(own, 0.3).take(row + np.array([-20, -12, 0, 12, 20]), mode="clip")]
    powers += [
        *wide.take([3 * row // 2, 2 * row], mode="clip"),
        *np.percentile(spectra.loudness, [10, 50, 90], axis=1).ravel(),
    ]
    shared = (
        smoothed(spectra.shared, 0.6)[row],
        spectra.shared[within(1.8, 3.2)].mean(),
        spectra.shared[within(*FLOOR_HZ)].mean(),
    )
    logs = np.log(np.maximum(np.array([*powers, amplitude_mv**2, *shared]) / wide[row], 1e-4))
    with np.errstate(invalid="ignore", divide="ignore"):
        together = (
            np.nan_to_num(np.corrcoef(np.log(spectra.loudness))[[0, 1], [1, 2]])
            if spectra.loudness.shape[1] > 2
            else (0, 0)
        )
    others = [
        spectra.other_leads > 0,
        spectra.other_leads > 3,
        spectra.shared_share,
        smoothed(spectra.pooled, 0.5)[row],
    ]
    return [*logs[:-3], *(logs[-3:] if spectra.other_leads else (0, 0, 0)), *together, *others]
