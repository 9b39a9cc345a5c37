"""The constants of the robust estimators and of their flags, from AF recordings with and without added noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import QuantileRegressor

import afx
from afx_plugins._training import noise_cases
from afx_plugins._training.networks import fit_network
from afx_plugins._training.noise import noises
from afx_plugins.features._atrial_peak import AtrialPeak
from afx_plugins.features._network import Network
from afx_plugins.features._peaks import PeakBand
from afx_plugins.features._robust import Fitted, Robust, frequency_interval

RIGHT_HZ, RIGHT_PIECE_HZ, RIGHT_SHARE = 0.5, 0.75, 0.25
COVERAGE = 0.93
FITTED_FLAGS = ("flag_noise", "flag_unclear_peak")
CLEAN_GAIN = 0.97  # the median clean recording keeps this much of its plain amplitude
FOLDS = 5
_NO_PIECES = "Its intervals are set on clear AF of 30 s or more, in two leads or more. Add such patients."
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


def cases_of(examples: Sequence[afx.Example], band: PeakBand, noise: Path | None, seed: int) -> Cases:
    """Every example must be AF."""
    if not any(noise_cases.has_pieces(example.analysis.raw) for example in examples):
        raise afx.Declined(_NO_PIECES)
    rng, quality = np.random.default_rng(seed), afx.create("features", "quality", estimator="plain")
    measured: list[list[Any]] = []
    kinds, coarse = noises(noise, rng), afx.create("canceller", "average")
    for example in examples:
        for group in noise_cases.groups(example.analysis.raw, example.analysis.lead, kinds, rng):
            canceller = None if len(measured) % 5 else coarse  # one that leaves more of the QRS
            rows: list[Any] = []
            for case in group:
                try:
                    analysis = example.analysis.altered(case.ecg, lead=case.lead, canceller=canceller)
                    peak, checks = AtrialPeak.of(analysis, band), quality(analysis)
                except afx.Declined:
                    rows.append((None,))
                    continue
                is_sound = not any(checks[x] for x in checks if x.startswith("flag_") and x not in FITTED_FLAGS)
                is_sound &= case.ecg.duration_s < quality.settled_s or checks["quality_rival"] <= quality.max_rival
                rows.append((peak, example.patient, case.kind, len(case.ecg.leads), is_sound, checks["quality_snr_db"]))
            measured.append(rows)
    return gathered(measured)


def gathered(groups: list[list[Any]]) -> Cases:
    rows: list[Any] = []
    for group in groups:
        usable = [row for row in group if row[0] and np.isfinite(row[0].amplitude_mv)]
        if usable and usable[0] is group[0]:
            first = len(rows)
            rows += [(*row[:5], first, group[0][5]) for row in usable]
    if len({row[1] for row in rows}) < 2 * FOLDS:
        raise afx.Declined(f"It needs {2 * FOLDS} patients or more with clear AF. Use experiment=train_estimators.")
    peaks, *columns = zip(*rows)
    return Cases(list(peaks), *map(np.array, columns))


def fit(cases: Cases, seed: int) -> tuple[Fitted, list[Robust]]:
    """The constants from all patients, and each case's result by networks that never saw its patient."""
    names, owner = np.unique(cases.patient, return_inverse=True)
    fold = (np.random.default_rng(seed).permutation(len(names)) % FOLDS)[owner]
    signs, folds = cases.of_peaks("signs"), [fold == number for number in range(FOLDS)]
    trained = [*(~held_out for held_out in folds), np.ones(len(signs), bool)]

    def results(models: list[Fitted]) -> list[Robust]:
        return [Robust.of(peak, models[fold]) for peak, fold in zip(cases.peaks, np.argmax(folds, axis=0))]

    def unknown(_: np.ndarray) -> np.ndarray:
        return np.zeros(1)

    models = [Fitted(_fit_gains(cases, rows, seed), unknown, unknown, 0.2, np.zeros((2, 2))) for rows in trained]  # type: ignore[arg-type]
    found = results(models)
    x, (bad_hz, bad_mv) = np.column_stack([signs, np.log([each.amplitude_gain for each in found])]), cases.wrong(found)
    for number, rows in enumerate(trained):
        whole = rows & (cases.kind != "piece")
        risks = fit_network(x[rows], bad_hz[rows], 6, 10.0, seed), fit_network(x[whole], bad_mv[whole], 6, 10.0, seed)
        models[number] = replace(models[number], frequency_risk=risks[0], amplitude_risk=risks[1])
    found = results(models)
    models = [replace(model, **_intervals(cases, found, rows)) for model, rows in zip(models, trained)]
    return models[-1], results(models)


def _fit_gains(cases: Cases, rows: np.ndarray, seed: int) -> Network:
    """From a noisy copy to its clean recording; then again, to that recording without the noise that it had itself."""
    signs, plain = cases.of_peaks("signs"), np.log([cases.of_peaks("amplitude_mv"), cases.of_peaks("concentration")]).T
    gains, rows = plain[cases.reference] - plain, rows & (cases.kind != "piece") & (cases.snr_db > TRUSTED_SNR_DB)
    first = fit_network(signs[rows], gains[rows], 8, 3.0, seed)
    network = fit_network(signs[rows], (gains + first(signs)[cases.reference])[rows], 8, 3.0, seed)
    # The columns keep their meaning on clean recordings.
    usual = np.median(network(signs[rows & (cases.kind == "clean") & cases.is_sound]), axis=0)
    return replace(network, output_biases=network.output_biases - usual + np.log([CLEAN_GAIN, 1 / CLEAN_GAIN]))


def _intervals(cases: Cases, found: list[Robust], rows: np.ndarray) -> dict[str, Any]:
    """The frequency's is set on the pieces, and the amplitude's on those and the noisy copies."""
    true_hz, pieces = cases.of_peaks("hz")[cases.reference], np.flatnonzero(rows & (cases.kind == "piece"))
    pieces = pieces[passed(cases, found)[cases.reference[pieces]]]
    if not len(pieces):
        raise afx.Declined(_NO_PIECES)
    for drop in np.arange(0.1, 0.5, 0.01).round(2).tolist():
        ends = np.array([frequency_interval(cases.peaks[row], drop) for row in pieces]).reshape(-1, 2)
        if np.mean((ends[:, 0] <= true_hz[pieces]) & (true_hz[pieces] <= ends[:, 1])) >= COVERAGE:
            break
    risk, needed = np.array([[each.amplitude_risk] for each in found]), -cases.errors(found)[1]
    noisy, reach = rows & (cases.kind == "noise") & passed(cases, found)[cases.reference], []
    for share, wider in (0.5 - COVERAGE / 2, min), (0.5 + COVERAGE / 2, max):
        line = QuantileRegressor(quantile=share, alpha=0).fit(risk[noisy], needed[noisy])
        of_pieces = np.quantile((needed - risk @ line.coef_)[pieces], share)
        reach.append([wider(line.intercept_, of_pieces), line.coef_[0]])
    return {"interval_drop": drop, "amplitude_reach": np.array(reach)}


def passed(cases: Cases, found: list[Robust]) -> np.ndarray:
    quality = afx.create("features", "quality")
    limits = quality.max_frequency_risk, quality.max_amplitude_risk, quality.max_interval_hz
    numbers = [(each.frequency_risk, each.amplitude_risk, np.ptp(each.interval_hz)) for each in found]
    return cases.is_sound & np.all(np.array(numbers) <= limits, axis=1)
