"""The constants of the robust estimators and of their flags, from AF recordings with and without added noise."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import QuantileRegressor

import afx
from afx.api import analysis_of
from afx_plugins.features._atrial_peak import AtrialPeak
from afx_plugins.features._network import Network
from afx_plugins.features._peaks import PeakBand
from afx_plugins.features._robust import Fitted, Robust, frequency_interval
from fitting import noise_cases
from fitting.common import patient_folds, recorded_noises
from fitting.networks import fit_network

RIGHT_HZ, RIGHT_PIECE_HZ, RIGHT_SHARE = 0.5, 0.75, 0.25
COVERAGE = 0.93
FITTED_FLAGS = ("flag_noise", "flag_unclear_peak")
CLEAN_GAIN = 0.97  # the median clean recording keeps this much of its plain amplitude
MOST_THINNED = 6  # aftdb is small, and the intervals rest on it alone
TRUSTED_SNR_DB = 3.0  # a noisier recording is no reference for an amplitude


@dataclass(frozen=True, eq=False)
class Cases:
    """A row for each case. `reference` is the row of its reference, and `snr_db` is the reference's."""

    peaks: list[AtrialPeak]
    patient: np.ndarray
    kind: np.ndarray
    leads: np.ndarray
    is_sound: np.ndarray
    """Whether it has none of the flags that are not fitted."""
    reference: np.ndarray
    snr_db: np.ndarray

    def of_peaks(self, name: str) -> np.ndarray:
        return np.array([getattr(peak, name) for peak in self.peaks])

    def errors(self, found: list[Robust], leaning: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """In Hz, and the logarithm of the amplitude over its reference's."""
        hz = self.of_peaks("hz")
        gains = [each.amplitude_gain * (each.lean if leaning else 1) for each in found]
        amplitude = np.log(self.of_peaks("amplitude_mv") * gains)
        return hz - hz[self.reference], amplitude - amplitude[self.reference]

    def wrong(self, found: list[Robust], leaning: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """In frequency, and in amplitude. The amplitude of a piece may differ from the whole's and be right."""
        hz, amplitude = self.errors(found, leaning)
        is_piece = self.kind == "piece"
        return np.abs(hz) > np.where(is_piece, RIGHT_PIECE_HZ, RIGHT_HZ), ~is_piece & ~(
            np.abs(np.expm1(amplitude)) <= RIGHT_SHARE
        )


def refit(data: Path, jobs: int, every: int = 1) -> dict[str, Any]:
    """Print the scores by patient, and return the constants from all patients. `every` thins the recordings."""
    chosen = [
        (seed, source)
        for seed, source in enumerate(noise_cases.sources(data))
        if seed % (min(every, MOST_THINNED) if source[0] == "aftdb" else every) == 0
    ]
    with ProcessPoolExecutor(jobs) as pool:
        cases = gathered([group for groups in pool.map(partial(_measure, data), chosen) for group in groups])
    fitted, held_out = fit(cases)
    report(cases, held_out)
    return fitted.to_json()


def _measure(data: Path, numbered: tuple[int, tuple[str, afx.Record]]) -> list[list[Any]]:
    seed, (dataset, record) = numbered
    measured, quality = [], afx.create("features", "quality", estimator="plain")
    for number, group in enumerate(noise_cases.groups(dataset, record, recorded_noises(data), seed)):
        # One group in five has a canceller that leaves more of the QRS.
        stages = dict.fromkeys(["preprocess", "detector", "spectrum"]) | {
            "canceller": None if (seed + number) % 5 else "average"
        }
        rows: list[Any] = []
        for case in group:
            try:
                analysis = analysis_of(case.ecg, case.lead, **stages)
                peak, checks = AtrialPeak.of(analysis, PeakBand()), quality(analysis)
            except afx.Declined:
                rows.append((None,))
                continue
            is_sound = not any(checks[name] for name in checks if name.startswith("flag_") and name not in FITTED_FLAGS)
            is_sound &= case.ecg.duration_s < quality.settled_s or checks["quality_rival"] <= quality.max_rival
            rows.append((peak, case.patient, case.kind, len(case.ecg.leads), is_sound, checks["quality_snr_db"]))
        measured.append(rows)
    return measured


def gathered(groups: list[list[Any]]) -> Cases:
    rows: list[Any] = []
    for group in groups:
        usable = [row for row in group if row[0] and np.isfinite(row[0].amplitude_mv)]
        if usable and usable[0] is group[0]:
            first = len(rows)
            rows += [(*row[:5], first, group[0][5]) for row in usable]
    peaks, *columns = zip(*rows)
    return Cases(list(peaks), *map(np.array, columns))


def fit(cases: Cases) -> tuple[Fitted, list[Robust]]:
    """The constants from all patients, and each case's result by networks that never saw its patient."""
    signs, folds = cases.of_peaks("signs"), list(patient_folds(cases.patient.tolist()))
    trained = [*(~held_out for held_out in folds), np.ones(len(signs), bool)]

    def results(models: list[Fitted]) -> list[Robust]:
        return [Robust.of(peak, models[fold]) for peak, fold in zip(cases.peaks, np.argmax(folds, axis=0))]

    def unknown(_: np.ndarray) -> np.ndarray:
        return np.zeros(1)

    models = [Fitted(_fit_gains(cases, rows), unknown, unknown, 0.2, np.zeros((2, 2))) for rows in trained]  # type: ignore[arg-type]
    found = results(models)
    x, (bad_hz, bad_mv) = np.column_stack([signs, np.log([each.amplitude_gain for each in found])]), cases.wrong(found)
    for number, rows in enumerate(trained):
        whole = rows & (cases.kind != "piece")
        risks = fit_network(x[rows], bad_hz[rows], 6, 10.0), fit_network(x[whole], bad_mv[whole], 6, 10.0)
        models[number] = replace(models[number], frequency_risk=risks[0], amplitude_risk=risks[1])
    found = results(models)
    models = [replace(model, **_intervals(cases, found, rows)) for model, rows in zip(models, trained)]
    return models[-1], results(models)


def _fit_gains(cases: Cases, rows: np.ndarray) -> Network:
    """From a noisy copy to its clean recording; then again, to that recording without the noise that it had itself."""
    signs, plain = cases.of_peaks("signs"), np.log([cases.of_peaks("amplitude_mv"), cases.of_peaks("concentration")]).T
    gains, rows = plain[cases.reference] - plain, rows & (cases.kind != "piece") & (cases.snr_db > TRUSTED_SNR_DB)
    first = fit_network(signs[rows], gains[rows], 8, 3.0)
    network = fit_network(signs[rows], (gains + first(signs)[cases.reference])[rows], 8, 3.0)
    # The columns keep their meaning on clean recordings.
    usual = np.median(network(signs[rows & (cases.kind == "clean") & cases.is_sound]), axis=0)
    return replace(network, output_biases=network.output_biases - usual + np.log([CLEAN_GAIN, 1 / CLEAN_GAIN]))


def _intervals(cases: Cases, found: list[Robust], rows: np.ndarray) -> dict[str, Any]:
    """The frequency's is set on the pieces, and the amplitude's on those and the noisy copies."""
    true_hz, pieces = cases.of_peaks("hz")[cases.reference], np.flatnonzero(rows & (cases.kind == "piece"))
    pieces = pieces[_passed(cases, found)[cases.reference[pieces]]]
    if not len(pieces):
        raise afx.InputError("Too few records of aftdb are left to set the intervals on. Lower --every.")
    for drop in np.arange(0.1, 0.5, 0.01).round(2).tolist():
        ends = np.array([frequency_interval(cases.peaks[row], drop) for row in pieces]).reshape(-1, 2)
        if np.mean((ends[:, 0] <= true_hz[pieces]) & (true_hz[pieces] <= ends[:, 1])) >= COVERAGE:
            break
    risk, needed = np.array([[each.amplitude_risk] for each in found]), -cases.errors(found)[1]
    noisy, reach = rows & (cases.kind == "noise") & _passed(cases, found)[cases.reference], []
    for share, wider in (0.5 - COVERAGE / 2, min), (0.5 + COVERAGE / 2, max):
        line = QuantileRegressor(quantile=share, alpha=0).fit(risk[noisy], needed[noisy])
        of_pieces = np.quantile((needed - risk @ line.coef_)[pieces], share)
        reach.append([wider(line.intercept_, of_pieces), line.coef_[0]])
    return {"interval_drop": drop, "amplitude_reach": np.array(reach)}


def _passed(cases: Cases, found: list[Robust]) -> np.ndarray:
    quality = afx.create("features", "quality")
    limits = quality.max_frequency_risk, quality.max_amplitude_risk, quality.max_interval_hz
    numbers = [(each.frequency_risk, each.amplitude_risk, np.ptp(each.interval_hz)) for each in found]
    return cases.is_sound & np.all(np.array(numbers) <= limits, axis=1)


def report(cases: Cases, found: list[Robust]) -> None:
    passed, wrong = _passed(cases, found), np.any(cases.wrong(found, leaning=True), axis=0)
    hz, amplitude = cases.errors(found)
    true_hz, ends = cases.of_peaks("hz") - hz, np.array([each.interval_hz for each in found])
    factors = np.log([each.amplitude_factors for each in found])
    covered = (
        (ends[:, 0] <= true_hz) & (true_hz <= ends[:, 1]),
        (factors[:, 0] <= -amplitude) & (-amplitude <= factors[:, 1]),
    )
    print("On held-out patients whose clean recording passes.")
    print("| cases | count | usable | silent | frequency covered | amplitude covered |\n|---|---|---|---|---|---|")
    kinds = {
        "noise, one lead": (cases.kind == "noise") & (cases.leads == 1),
        "noise, twelve leads": (cases.kind == "noise") & (cases.leads == 12),
        "ten seconds of a minute": cases.kind == "piece",
    }
    for name, rows in kinds.items():
        rows = rows & passed[cases.reference]
        shares = (
            np.mean((passed & ~wrong)[rows]),
            np.mean(wrong[rows & passed]),
            *(each[rows].mean() for each in covered),
        )
        print(f"| {name} | {rows.sum()} | {' | '.join(f'{share:.2f}' for share in shares)} |")
    clean = [
        each.amplitude_gain * each.lean for each, is_kept in zip(found, passed & (cases.kind == "clean")) if is_kept
    ]
    print(
        "Robust over plain amplitude of clean recordings, at 10, 50 and 90 %:",
        np.percentile(clean, [10, 50, 90]).round(2),
    )
