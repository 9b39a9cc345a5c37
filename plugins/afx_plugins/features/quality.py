"""Whether a row of features can be taken as a measurement of AF."""

import numpy as np

import afx
from afx_plugins.features import p_wave, rr
from afx_plugins.features._frames import FWaves
from afx_plugins.features._peaks import PeakBand

MIN_SNR_DB = 6.0
MAX_WANDER_DB = 1.5
MIN_QRS_SNR_DB = 0.0
MAX_BURST_PERCENT = 50.0
MAX_CLIPPED_PERCENT = 0.1
MAX_GAP_PERCENT = 2.0
MAX_MASKED_PERCENT = 40.0
MIN_BEATS = 6
MAX_RESIDUE = 2.5
MIN_IRREGULARITY = 0.06
MAX_P_WAVE = 0.2
MAX_RATE_LOCKING = 0.6
MAX_RIVAL = 0.85
FLAT_S = 0.5
BANDS_HZ = ((1.5, 3.5), (4.5, 9.5), (15.5, 30.5))


@afx.method("features", "quality")
class Quality:
    """Flags (0 or 1) for rows that are no clean measurement of AF, and the numbers behind them.

    | Flag | Raised when |
    |---|---|
    | `flag_noise` | the f-wave peak is under 6 dB above 16-30 Hz (`quality_snr_db`) |
    | | or 2-3 Hz is over 1.5 dB above that peak (`quality_wander_db`) |
    | | or bursts hold over half of the f-wave power (`quality_burst_percent`) |
    | | or the lead's median QRS is weaker than the beats' departures from it (`quality_qrs_snr_db`) |
    | `flag_clipping` | over 0.1 % of the samples pile up at the lead's limits (`quality_clipped_percent`) |
    | `flag_gaps` | the lead is missing, flat or blind for over 2 % of the time (`quality_gap_percent`) |
    | | or over 40 % is masked, rare beat shapes included (`quality_masked_percent`) |
    | `flag_few_beats` | there are fewer than six beats (`quality_beats`) |
    | `flag_high_residue` | the RMS inside the QRS is over 2.5 times that outside (`quality_residue`) |
    | `flag_regular_rhythm` | `quality_rr_irregularity`, as in `rr`, is under 0.06 |
    | `flag_p_waves` | `quality_p_wave_consistency`, as in `p_wave`, is over 0.2 |
    | `flag_rate_harmonic` | the mean of `cos(2 pi f RR)` is over 0.6 (`quality_rate_locking`) |
    | `flag_unclear_peak` | the power over 1 Hz from f and not at 2f reaches 0.85 of that at f (`quality_rival`) |

    The f-wave peak is the highest power in 5-9 Hz between the QRS complexes, in 1 s windows. A burst is the power by
    which a window exceeds four times the median one. f is the spectrum's dominant frequency.
    """

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        beats, raw = analysis.beats, analysis.raw.lead(analysis.lead)
        waves = FWaves.of(analysis.atrial, beats)
        snr_db, wander_db, burst_percent = _noise(waves)
        qrs_snr_db = _qrs_snr_db(analysis.ecg.lead(analysis.lead), beats)
        clipped_percent, gap_percent = _clipped_percent(raw, beats.fs), _gap_percent(raw, beats)
        masked_percent = 100 * analysis.atrial.masked.mean()
        residue, irregularity = waves.residue, rr.irregularity(beats.intervals_s)
        p_waves, hz = p_wave.consistency(analysis.ecg, beats), _dominant_hz(analysis.spectrum)
        locking, rival = _rate_locking(beats.rr_s, hz), _rival(analysis.spectrum, hz)
        # A comparison with NaN is false: a signal that cannot be judged counts as noise.
        clean = snr_db >= MIN_SNR_DB and wander_db <= MAX_WANDER_DB
        clean = clean and qrs_snr_db >= MIN_QRS_SNR_DB and burst_percent <= MAX_BURST_PERCENT
        return {
            "flag_noise": not clean,
            "flag_clipping": clipped_percent > MAX_CLIPPED_PERCENT,
            "flag_gaps": gap_percent > MAX_GAP_PERCENT or masked_percent > MAX_MASKED_PERCENT,
            "flag_few_beats": len(beats) < MIN_BEATS,
            "flag_high_residue": residue > MAX_RESIDUE,
            "flag_regular_rhythm": irregularity < MIN_IRREGULARITY,
            "flag_p_waves": p_waves > MAX_P_WAVE,
            "flag_rate_harmonic": locking > MAX_RATE_LOCKING,
            "flag_unclear_peak": not rival <= MAX_RIVAL,
            "quality_snr_db": snr_db,
            "quality_wander_db": wander_db,
            "quality_qrs_snr_db": qrs_snr_db,
            "quality_burst_percent": burst_percent,
            "quality_clipped_percent": clipped_percent,
            "quality_gap_percent": gap_percent,
            "quality_masked_percent": masked_percent,
            "quality_beats": len(beats),
            "quality_residue": residue,
            "quality_rr_irregularity": irregularity,
            "quality_p_wave_consistency": p_waves,
            "quality_rate_locking": locking,
            "quality_rival": rival,
        }


def _noise(waves: FWaves) -> tuple[float, float, float]:
    """Between the QRS complexes: the f-wave peak against the bands above and below it, and the share of bursts."""
    short = waves.spectra(1.0, 0.5, qrs_weight=0)
    below, band, above = (short.values[(short.freqs > low) & (short.freqs < high)] for low, high in BANDS_HZ)
    if not (below.any() and band.any() and above.any()):
        return np.nan, np.nan, np.nan
    peak, loudness = band.mean(1).max(), band.sum(0)
    bursts = (loudness - 4 * np.median(loudness)).clip(0)
    return (
        10 * np.log10(peak / above.mean()),
        10 * np.log10(below.mean(1).max() / peak),
        100 * bursts.sum() / loudness.sum(),
    )


def _qrs_snr_db(x: np.ndarray, beats: afx.Beats) -> float:
    """The lead's median QRS complex over the beats' usual departure from it. A loose electrode shows no QRS."""
    if len(beats) < 2:
        return np.nan
    marks = beats.samples[:: 1 + len(beats) // 200]
    waves = x.take(marks[:, None] + np.arange(-round(0.06 * beats.fs), round(0.06 * beats.fs) + 1), mode="clip")
    waves -= waves.mean(1, keepdims=True)
    median = np.median(waves, axis=0)
    return 10 * np.log10((median.var() + 1e-12) / (np.median((waves - median).var(1)) + 1e-8))


def _clipped_percent(x: np.ndarray, fs: float) -> float:
    """The share of samples that pile up at the lead's highest or lowest value."""
    clipped = 0
    for extreme in (np.fmax, np.fmin):
        at_rail = x == extreme.reduce(x)
        count = int(at_rail.sum())
        if count < max(6, 0.03 * fs) or count == len(x):
            continue
        # Coarse quantisation repeats the extreme too, but then the next value is at least as common.
        if count > 3 * np.count_nonzero(x == extreme.reduce(x[~at_rail])):
            clipped += count
    return 100 * clipped / len(x)


def _gap_percent(x: np.ndarray, beats: afx.Beats) -> float:
    """The share of time in which the lead is missing or constant, or the detector was blind."""
    lost = ~np.isfinite(x)
    size = max(2, round(FLAT_S * beats.fs))
    whole = len(x) // size * size
    blocks = x[:whole].reshape(-1, size)
    lost[:whole] |= np.repeat((blocks == blocks[:, :1]).all(1), size)
    for start, stop in beats.blind:
        lost[start:stop] = True
    return 100 * lost.mean()


def _dominant_hz(spectrum: afx.Spectrum) -> float:
    try:
        return PeakBand().dominant_hz(spectrum)
    except afx.Declined:
        return np.nan


def _rate_locking(intervals: np.ndarray, hz: float) -> float:
    """1 if every RR interval holds a whole number of cycles of the dominant frequency, near 0 if they are unrelated."""
    return np.cos(2 * np.pi * hz * intervals).mean() if len(intervals) else np.nan


def _rival(spectrum: afx.Spectrum, hz: float) -> float:
    """The most power away from the peak and its harmonic, over the peak's. Near 1, a trifle would move the peak."""
    freqs, band = spectrum.freqs, PeakBand()
    # Below a low peak too, since that may be a ripple on the slope of the baseline's spectrum.
    away = (freqs >= min(band.low_hz, hz - 1.5)) & (freqs <= band.high_hz)
    away &= (np.abs(freqs - hz) > 1) & (np.abs(freqs - 2 * hz) > 0.75)
    return spectrum.power[away].max() / np.interp(hz, freqs, spectrum.power) if away.any() else np.nan
