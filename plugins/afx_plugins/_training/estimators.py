"""The weights of the robust estimators and of their flags, from AF recordings with and without added noise.

The denoiser learns first. Small networks then learn, from cases that have passed the whole pipeline, how to correct
what it finds, and how likely that is to be wrong.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from sklearn.linear_model import QuantileRegressor

import afx
from afx_plugins._training import noise_cases
from afx_plugins._training.networks import fit_network
from afx_plugins._training.noise import FieldNoise
from afx_plugins.features._atrial_peak import AtrialPeak, Stages
from afx_plugins.features._denoiser import Denoiser, at_its_rate, in_qrs
from afx_plugins.features._network import Network
from afx_plugins.features._robust import Estimator, Fitted, Robust, frequency_interval

RIGHT_HZ, RIGHT_PIECE_HZ, RIGHT_SHARE = 0.5, 0.75, 0.25
COVERAGE = 0.93
FITTED_FLAGS = ("flag_noise", "flag_unclear_peak")
CLEAN_GAIN = 0.96  # the median clean recording keeps this much of its plain amplitude
TRUSTED_SNR_DB = 3.0  # a noisier recording is no reference for an amplitude
REFERENCE_LIMITS = (0.12, 0.25, 2.25)  # of a reference's frequency risk, amplitude risk and interval in Hz
FEWEST_PATIENTS = 10
_NO_PIECES = "Its intervals are set on clear AF of 30 s or more, in two leads or more. Add such patients."


class Measured(NamedTuple):
    stages: Stages
    patient: str
    kind: str
    is_sound: bool
    """Whether it has none of the flags that are not fitted."""
    snr_db: float


@dataclass(frozen=True, eq=False)
class Cases:
    """A row for each case. `reference` is the row of its reference."""

    measured: list[Measured]
    peaks: list[AtrialPeak]
    reference: np.ndarray

    @classmethod
    def of(cls, groups: Sequence[Sequence[Measured]], method: Estimator, denoiser: Denoiser | None) -> Cases:
        rows: list[tuple[Measured, AtrialPeak, int]] = []
        for group in groups:
            peaks = ((each, AtrialPeak.of(each.stages, method, denoiser)) for each in group)
            usable = [(each, peak, len(rows)) for each, peak in peaks if peak and np.isfinite(peak.amplitude_mv)]
            rows += usable if usable and usable[0][0] is group[0] else []
        if len({row[0].patient for row in rows}) < FEWEST_PATIENTS:
            raise afx.Declined(f"It needs {FEWEST_PATIENTS} patients or more with clear AF.")
        return cls([row[0] for row in rows], [row[1] for row in rows], np.array([row[2] for row in rows]))

    def __getitem__(self, name: str) -> np.ndarray:
        """A field of each measured case, or of its peak."""
        return np.array([getattr(each, name) for each in (self.measured if name in Measured._fields else self.peaks)])

    @property
    def is_trusted(self) -> np.ndarray:
        """Whether its reference's amplitude is that of f-waves, and should be its own."""
        return (self["kind"] != "piece") & (self["snr_db"] > TRUSTED_SNR_DB)[self.reference]

    def results(self, fitted: Fitted) -> list[Robust]:
        return [Robust.of(peak, fitted) for peak in self.peaks]

    def errors(self, found: list[Robust]) -> tuple[np.ndarray, np.ndarray]:
        """In Hz, and the logarithm of the amplitude over its reference's."""
        amplitude = np.log(self["amplitude_mv"] * [each.amplitude_gain for each in found])
        return self["hz"] - self["hz"][self.reference], amplitude - amplitude[self.reference]

    def wrong(self, found: list[Robust]) -> tuple[np.ndarray, np.ndarray]:
        """In frequency, and in amplitude. The amplitude of a piece may differ from the whole's and be right."""
        (hz, amplitude), is_piece = self.errors(found), self["kind"] == "piece"
        is_off = np.abs(np.expm1(amplitude)) > RIGHT_SHARE
        return np.abs(hz) > np.where(is_piece, RIGHT_PIECE_HZ, RIGHT_HZ), is_off & ~is_piece

    def passed(self, found: list[Robust]) -> np.ndarray:
        """Return whether each case is clear enough to be the reference for an interval."""
        numbers = [(each.frequency_risk, each.amplitude_risk, np.ptp(each.interval_hz)) for each in found]
        return self["is_sound"] & np.all(np.array(numbers) <= REFERENCE_LIMITS, axis=1)


def fit(examples: Sequence[afx.Example], method: Estimator, seed: int) -> Fitted:
    """Every example must be AF."""
    if not any(noise_cases.has_pieces(example.analysis.raw) for example in examples):
        raise afx.Declined(_NO_PIECES)
    if not find_spec("torch"):
        raise afx.InputError("Training it needs PyTorch. Run pip install '.[torch]' in afx's folder.")
    noise = FieldNoise.of(method.training_noise, rng := np.random.default_rng(seed))
    groups = measured(examples, noise, rng)
    denoiser = _fit_denoiser(Cases.of(groups, method, None), noise, method.training_steps, seed)
    return fit_heads(Cases.of(groups, method, denoiser), denoiser, seed)


def measured(examples: Sequence[afx.Example], noise: FieldNoise, rng: np.random.Generator) -> list[list[Measured]]:
    quality, coarse = afx.create("features", "quality", estimator="plain"), afx.create("canceller", "average")
    groups: list[list[Measured]] = []
    for example in examples:
        for group in noise_cases.groups(example.analysis.raw, example.analysis.lead, noise, rng):
            canceller, own = None if len(groups) % 8 else coarse, []  # that one leaves more of the QRS
            for case in group:
                with suppress(afx.Declined):
                    checks = quality(
                        analysis := example.analysis.altered(case.ecg, lead=case.lead, canceller=canceller)
                    )
                    is_sound = not any(checks[x] for x in checks if x.startswith("flag_") and x not in FITTED_FLAGS)
                    is_sound &= case.ecg.duration_s < quality.settled_s or checks["quality_rival"] <= quality.max_rival
                    own.append(
                        Measured(Stages.of(analysis), example.patient, case.kind, is_sound, checks["quality_snr_db"])
                    )
            groups += [own] if own and own[0].kind == "clean" else []
    return groups


def _fit_denoiser(cases: Cases, noise: FieldNoise, steps: int, seed: int) -> Denoiser:
    from afx_plugins._training import denoiser

    leads = [
        at_its_rate(each.stages.spectra.leads.astype(np.float32), each.stages.spectra.fs) for each in cases.measured
    ]
    clean: list[denoiser.Waves] = []
    noisy: list[denoiser.Waves] = []
    for row in np.flatnonzero(cases.is_trusted & cases["is_sound"][cases.reference]):
        own, reference = cases.measured[row], cases.reference[row]
        if (length := leads[row].shape[1]) >= denoiser.SHORTEST:
            truth = leads[reference][0], cases.peaks[reference].amplitude_mv
            waves = denoiser.Waves(leads[row], in_qrs(own.stages.beats.times_s, length), *truth)
            (clean if row == reference else noisy).append(waves)
    if not noisy:
        raise afx.Declined("It needs clean AF of 10 s or more. Add such patients.")
    return denoiser.fit(clean, noisy, noise, steps, seed)


def fit_heads(cases: Cases, denoiser: Denoiser, seed: int) -> Fitted:
    def unknown(_: np.ndarray) -> np.ndarray:
        return np.zeros(1)

    gains, correction = _fit_gains(cases, seed), _fit_correction(cases, seed)
    fitted = Fitted(gains, unknown, unknown, 0.2, np.zeros((2, 2)), denoiser, correction)  # type: ignore[arg-type]
    found, whole = cases.results(fitted), cases["kind"] != "piece"
    x = np.column_stack([cases["signs"], np.log([each.amplitude_gain for each in found]), cases["denoised"]])
    bad_hz, bad_mv = cases.wrong(found)
    risks = fit_network(x, bad_hz, 4, 30.0, seed), fit_network(x[whole], bad_mv[whole], 8, 15.0, seed)
    fitted = replace(fitted, frequency_risk=risks[0], amplitude_risk=risks[1])
    return replace(fitted, **_intervals(cases, cases.results(fitted)))


def _fit_gains(cases: Cases, seed: int) -> Network:
    """From a noisy copy to its clean recording; then again, to that recording without the noise that it had itself."""
    signs, plain, rows = cases["signs"], np.log([cases["amplitude_mv"], cases["concentration"]]).T, cases.is_trusted
    gains = plain[cases.reference] - plain
    first = fit_network(signs[rows], gains[rows], 8, 3.0, seed)
    network = fit_network(signs[rows], (gains + first(signs)[cases.reference])[rows], 8, 3.0, seed)
    usual = np.median(network(signs[_is_clean(cases)]), axis=0)  # the columns keep their meaning on clean recordings
    return replace(network, output_biases=network.output_biases - usual + np.log([CLEAN_GAIN, 1 / CLEAN_GAIN]))


def _fit_correction(cases: Cases, seed: int) -> Network:
    """Towards what the clean recording gets, which is never more than its plain amplitude.

    A failure counts no more than a large error, since the flag is there for it.
    """
    x, plain = cases["denoised"], np.log(cases["amplitude_mv"])
    rows, own = cases.is_trusted & cases["is_sound"][cases.reference], plain + x[:, 0]
    correction = np.zeros(len(x))
    for _ in range(2):
        correction -= np.median((x[:, 0] + correction)[_is_clean(cases)]) - np.log(CLEAN_GAIN)
        wanted = np.minimum(own + correction, plain)[cases.reference] - own
        network = fit_network(x[rows], (correction + (wanted - correction).clip(-0.6, 0.4))[rows], 3, 3.0, seed)
        correction = network(x)[:, 0]
    usual = np.median((x[:, 0] + correction)[_is_clean(cases)])
    return replace(network, output_biases=network.output_biases - usual + np.log(CLEAN_GAIN))


def _is_clean(cases: Cases) -> np.ndarray:
    return cases.is_trusted & (cases["kind"] == "clean") & cases["is_sound"]


def _intervals(cases: Cases, found: list[Robust]) -> dict[str, Any]:
    """The frequency's is set on the pieces, and the amplitude's on those and the noisy copies."""
    true_hz, counts = cases["hz"][cases.reference], cases.passed(found)[cases.reference]
    if not len(pieces := np.flatnonzero(counts & (cases["kind"] == "piece"))):
        raise afx.Declined(_NO_PIECES)
    for drop in np.arange(0.1, 0.5, 0.01).round(2).tolist():
        ends = np.array([frequency_interval(cases.peaks[row], drop) for row in pieces]).reshape(-1, 2)
        if np.mean((ends[:, 0] <= true_hz[pieces]) & (true_hz[pieces] <= ends[:, 1])) >= COVERAGE:
            break
    risk, needed = np.array([[each.amplitude_risk] for each in found]), -cases.errors(found)[1]
    noisy, reach = counts & np.isin(cases["kind"], ["noise", "field"]), []
    for share, wider in (0.5 - COVERAGE / 2, min), (0.5 + COVERAGE / 2, max):
        line = QuantileRegressor(quantile=share, alpha=0).fit(risk[noisy], needed[noisy])
        of_pieces = np.quantile((needed - risk @ line.coef_)[pieces], share)
        reach.append([wider(line.intercept_, of_pieces), line.coef_[0]])
    return {"interval_drop": drop, "amplitude_reach": np.array(reach)}
