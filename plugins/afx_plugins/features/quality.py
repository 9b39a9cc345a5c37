"""Whether a row of features can be taken as a measurement of AF."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np

import afx
from afx_plugins.features import _beat_checks, _interference, p_wave, rr
from afx_plugins.features import _signal_checks as checks
from afx_plugins.features._frames import FWaves
from afx_plugins.features._robust import Estimator, Robust, robust

RATE, AMPLITUDE = ("dominant_frequency_hz",), ("amplitude_mv",)
F_WAVES = (*RATE, *AMPLITUDE)
EVERYTHING = (*F_WAVES, "mean_rr_s")
FLAGS = (
    afx.Flag(
        "noise",
        "Noise may have changed the f-waves' amplitude, or the lead does not show the beats.",
        "Try another lead, or exclude the noisy stretch.",
        AMPLITUDE,
        "Noisy",
    ),
    afx.Flag(
        "interference",
        "The waves are those of one electrode, as in a tremor, or the pulses of a machine.",
        "Look at the raw leads. Try another lead, or record again.",
        F_WAVES,
        "Noise passes for f-waves",
    ),
    afx.Flag(
        "unclear_peak",
        "Noise or a second peak may have misled the estimate of the frequency.",
        "Check it with the calipers, or give a longer recording or more leads.",
        RATE,
        "Atrial rate uncertain",
    ),
    afx.Flag(
        "clipping",
        "The signal reaches the recorder's limit, so amplitudes are wrong.",
        "Try another lead.",
        AMPLITUDE,
        "Clipped",
    ),
    afx.Flag(
        "gaps",
        "Part of the lead is missing, flat, masked or too noisy to find beats.",
        "Exclude that stretch, or try another lead.",
    ),
    afx.Flag(
        "few_beats",
        "With so few beats, part of the f-waves is subtracted with them.",
        "Add any missed beats, or use a longer recording.",
        F_WAVES,
        "Too few beats",
    ),
    afx.Flag(
        "missed_beats",
        "Waves between the beats look like the recording's own QRS, and are measured as f-waves.",
        "Add the missed beats, or try another detector.",
        EVERYTHING,
    ),
    afx.Flag(
        "beats_apart",
        "The leads' beats do not coincide, as when the leads of a printout are from different moments.",
        "Give only leads that were recorded together; --leads leaves the others out.",
        EVERYTHING,
        "Leads from different moments",
    ),
    afx.Flag(
        "high_residue",
        "The beats were not fully subtracted.",
        "Check the beat marks, or try another lead or canceller.",
        F_WAVES,
        "QRS left in the f-waves",
    ),
    afx.Flag(
        "regular_rhythm",
        "The beats follow a pattern, which is unusual in AF. Atrial waves are then subtracted with them.",
        "Check for sinus rhythm, pacing or flutter, and reject it if it is not AF.",
        F_WAVES,
    ),
    afx.Flag(
        "p_waves",
        "The same wave comes before each beat.",
        "Check for sinus rhythm or flutter, and reject it if it is not AF.",
        F_WAVES,
        "P waves",
    ),
    afx.Flag(
        "rate_harmonic",
        "The dominant frequency is a multiple of the heart rate, and may not be atrial.",
        "Check it with the calipers.",
        RATE,
        "Rate follows the pulse",
    ),
    afx.Flag(
        "hum",
        "The f-waves hold a steady line where mains folds to at this sampling rate. It could be flutter, so it stays.",
        "Distrust a peak at that line, or record at another rate.",
        RATE,
        "Mains hum",
    ),
)


@afx.method("features", "quality")
class Quality(Estimator):
    """Flags (0 or 1) for rows that are no clean measurement of AF, and the numbers behind them.

    | Flag | Raised by | Which is |
    |---|---|---|
    | `flag_noise` | `quality_qrs_snr_db` | the lead's median QRS over the beats' departures from it |
    | `robust` only | `quality_amplitude_risk` | the fitted chance that the amplitude is off by over 25 % |
    | `plain` only | `quality_snr_db` | the f-wave peak over 16-30 Hz |
    | `plain` only | `quality_wander_db` | 2-3 Hz over that peak |
    | `plain` only | `quality_burst_percent` | the share of the f-wave power in bursts |
    | `flag_unclear_peak`, `robust` | `quality_frequency_risk` | the fitted chance that f is off by over 0.5 Hz |
    | `robust` | `quality_interval_hz` | the width of its interval |
    | `plain`, or from 45 s on | `quality_rival` | the most power over 1 Hz from f and not at 2f, over that at f |
    | `flag_interference` | `quality_electrode_share` | the share of all leads' power at f that one electrode explains |
    | | `quality_pulse_train` | the harmonics of f in 18-45 Hz, over the spectrum between them |
    | `flag_clipping` | `quality_clipped_percent` | the samples that pile up at the lead's limits |
    | `flag_gaps` | `quality_gap_percent` | the time in which the lead is missing, flat or blind |
    | | `quality_masked_percent` | the masked time, rare beat shapes included |
    | `flag_few_beats` | `quality_beats` | the number of beats |
    | `flag_missed_beats` | `quality_missed_percent` | the share of the QRS-like waves that are no beats |
    | `flag_beats_apart` | `quality_apart_percent` | the share of beats that two leads do not have in common |
    | `flag_high_residue` | `quality_residue` | the RMS inside the QRS over that outside |
    | `flag_regular_rhythm` | `quality_rr_irregularity` | as in `rr` |
    | `flag_p_waves` | `quality_p_wave_consistency` | as in `p_wave` |
    | `flag_rate_harmonic` | `quality_rate_locking` | the mean of `cos(2 pi f RR)` |
    | `flag_hum` | `quality_hum` | a line where mains or railway hum may lie, at `quality_hum_hz`, over its flanks |

    f is the dominant frequency. The f-wave peak is the highest power in 5-9 Hz between the QRS complexes, in 1 s
    windows. A burst is the power by which a window exceeds four times the median one. `robust` adds
    `quality_amplitude_correction_percent`: how much lower the amplitude is than the plain one at that frequency.

    The flags vouch for the estimator and the band that they are given, so give them those of the other features.
    """

    citation = afx.Citation("afx's signal quality flags")
    raises_flags = FLAGS
    uses_stages = ("spectrum",)
    is_quick = True  # a search varies its thresholds, and `robust` remembers its estimate

    max_frequency_risk: Annotated[float, afx.Search(0.05, 0.6)] = 0.12
    """For `quality_frequency_risk`."""
    max_amplitude_risk: Annotated[float, afx.Search(0.05, 0.6)] = 0.26
    """For `quality_amplitude_risk`."""
    max_interval_hz: Annotated[float, afx.Search(1.0, 3.0)] = 2.25
    """For `quality_interval_hz`."""
    min_snr_db: Annotated[float, afx.Search(0.0, 12.0)] = 6.0
    """For `quality_snr_db`."""
    max_wander_db: Annotated[float, afx.Search(-3.0, 6.0)] = 1.5
    """For `quality_wander_db`."""
    max_burst_percent: Annotated[float, afx.Search(20.0, 80.0)] = 50.0
    """For `quality_burst_percent`."""
    max_rival: Annotated[float, afx.Search(0.5, 1.0)] = 0.85
    """For `quality_rival`."""
    settled_s: afx.Positive = 45.0
    """From this length on, `robust` heeds `quality_rival` too: a second peak is then no chance, but a second rate."""
    min_qrs_snr_db: Annotated[float, afx.Search(-5.0, 10.0)] = 0.0
    """For `quality_qrs_snr_db`."""
    max_clipped_percent: Annotated[float, afx.Search(0.0, 1.0)] = 0.1
    """For `quality_clipped_percent`."""
    max_gap_percent: Annotated[float, afx.Search(0.0, 10.0)] = 2.0
    """For `quality_gap_percent`."""
    max_masked_percent: Annotated[float, afx.Search(10.0, 60.0)] = 40.0
    """For `quality_masked_percent`."""
    min_beats: Annotated[int, afx.Search(3, 12)] = 6
    """For `quality_beats`."""
    max_residue: Annotated[float, afx.Search(1.5, 4.0)] = 2.5
    """For `quality_residue`."""
    min_irregularity: Annotated[float, afx.Search(0.02, 0.12)] = 0.06
    """For `quality_rr_irregularity`."""
    max_p_wave: Annotated[float, afx.Search(0.1, 0.5)] = 0.2
    """For `quality_p_wave_consistency`."""
    max_rate_locking: Annotated[float, afx.Search(0.3, 0.9)] = 0.6
    """For `quality_rate_locking`."""
    max_hum: Annotated[float | None, afx.Search(5.0, 30.0), afx.Formerly(None)] = 10.0
    """For `quality_hum`; null for no such flag."""
    max_electrode_share: Annotated[float | None, afx.Search(0.7, 0.95), afx.Formerly(None)] = 0.85
    """For `quality_electrode_share`; null for no such check."""
    max_pulse_train: Annotated[float | None, afx.Search(10.0, 100.0, log=True), afx.Formerly(None)] = 25.0
    """For `quality_pulse_train`; null for no such check."""
    max_missed_percent: Annotated[float | None, afx.Search(5.0, 30.0), afx.Formerly(None)] = 10.0
    """For `quality_missed_percent`; null for no such flag."""
    max_apart_percent: Annotated[float | None, afx.Search(15.0, 50.0), afx.Formerly(None)] = 25.0
    """For `quality_apart_percent`; null for no such flag."""
    least_left_s: Annotated[afx.NonNegative | None, afx.Formerly(None)] = 5.0
    """Time that a correction excludes is no gap, if this much is left; null counts it always."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        q, hz = self._numbers(analysis)
        # A comparison with NaN is false: a signal that cannot be judged is flagged.
        if self.estimator == "robust":
            is_quiet = q["amplitude_risk"] <= self.max_amplitude_risk
            is_clear = q["frequency_risk"] <= self.max_frequency_risk and q["interval_hz"] <= self.max_interval_hz
            is_clear = is_clear and (analysis.ecg.duration_s < self.settled_s or q["rival"] <= self.max_rival)
        else:
            is_quiet = q["snr_db"] >= self.min_snr_db and q["wander_db"] <= self.max_wander_db
            is_quiet, is_clear = is_quiet and q["burst_percent"] <= self.max_burst_percent, q["rival"] <= self.max_rival
        flags = {
            "noise": not (is_quiet and q["qrs_snr_db"] >= self.min_qrs_snr_db),
            "clipping": q["clipped_percent"] > self.max_clipped_percent,
            "gaps": q["gap_percent"] > self.max_gap_percent or q["masked_percent"] > self.max_masked_percent,
            "few_beats": q["beats"] < self.min_beats,
            "high_residue": q["residue"] > self.max_residue,
            "regular_rhythm": q["rr_irregularity"] < self.min_irregularity,
            "p_waves": q["p_wave_consistency"] > self.max_p_wave,
            "rate_harmonic": q["rate_locking"] > self.max_rate_locking,
            "unclear_peak": not is_clear,
        }
        if self.max_hum is not None:
            q["hum"], q["hum_hz"] = checks.hum(analysis.atrial, analysis.ecg.fs)
            flags["hum"] = q["hum"] > self.max_hum
        if self.max_electrode_share is not None:
            q["electrode_share"] = _interference.electrode_share(analysis.ecg, analysis.beats, [analysis.lead], hz)
            flags["interference"] = q["electrode_share"] > self.max_electrode_share
        if self.max_pulse_train is not None:
            q["pulse_train"] = _interference.pulse_train(analysis.atrial, analysis.beats, hz)
            flags["interference"] = flags.get("interference", False) or q["pulse_train"] > self.max_pulse_train
        if self.max_missed_percent is not None:
            q["missed_percent"] = _beat_checks.missed_percent(analysis.ecg, analysis.beats)
            flags["missed_beats"] = q["missed_percent"] > self.max_missed_percent
        if self.max_apart_percent is not None:
            q["apart_percent"] = _beat_checks.apart_percent(analysis.ecg)
            flags["beats_apart"] = q["apart_percent"] > self.max_apart_percent
        return {f"flag_{name}": raised for name, raised in flags.items()} | {f"quality_{name}": q[name] for name in q}

    def _numbers(self, analysis: afx.Analysis) -> tuple[dict[str, float], float]:
        """Return the numbers that every row has, and the dominant frequency."""
        beats, raw, spectrum = analysis.beats, analysis.raw.lead(analysis.lead), analysis.spectrum
        waves, hz, risks = FWaves.of(analysis.atrial, beats), checks.plain_hz(spectrum, self), {}
        snr_db, wander_db, burst_percent = checks.noise(waves)
        rival = checks.rival(spectrum, hz, self)
        if self.estimator == "robust":
            found = robust(analysis, self) if math.isfinite(hz) else Robust()
            hz, risks = found.hz, {"frequency_risk": found.frequency_risk, "amplitude_risk": found.amplitude_risk}
            risks["interval_hz"] = found.interval_hz[1] - found.interval_hz[0]
            risks["amplitude_correction_percent"] = 100 * (1 - found.amplitude_gain * found.lean)
        numbers = {
            "snr_db": snr_db,
            "wander_db": wander_db,
            "qrs_snr_db": checks.qrs_snr_db(analysis.ecg.lead(analysis.lead), beats),
            "burst_percent": burst_percent,
            "clipped_percent": checks.clipped_percent(raw, beats.fs),
            "gap_percent": 100 * checks.gaps(raw, beats)[self._kept(analysis, len(raw))].mean(),
            "masked_percent": 100 * analysis.atrial.masked[self._kept(analysis, len(analysis.atrial.masked))].mean(),
            "beats": len(beats),
            "residue": waves.residue,
            **_of_the_rhythm(analysis.ecg, beats),
            "rate_locking": checks.rate_locking(beats.rr_s, hz),
            "rival": rival,
        }
        return risks | numbers, hz

    def _kept(self, analysis: afx.Analysis, length: int) -> np.ndarray | slice:
        """The samples that the user did not exclude. The detector may be blind a little beyond those."""
        if self.least_left_s is None or not (spans := analysis.excluded_s):
            return slice(None)
        times = np.arange(length) * analysis.ecg.duration_s / length
        kept = ~np.any([(times >= start - 0.5) & (times <= end + 0.5) for start, end in spans], axis=0)
        return kept if kept.mean() * analysis.ecg.duration_s > self.least_left_s else slice(None)


@lru_cache(maxsize=1)  # each lead of a recording asks
def _of_the_rhythm(ecg: afx.Recording, beats: afx.Beats) -> dict[str, float]:
    return {"rr_irregularity": rr.irregularity(beats.intervals_s), "p_wave_consistency": p_wave.consistency(ecg, beats)}
