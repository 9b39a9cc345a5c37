"""The weights of the detector `adaptive`, from ECGs with annotated beats and from spoilt copies of them.

A logistic regression judges each peak among the true beats. But the detector meets a peak among its own guesses, so a
search then moves each weight until the detector itself makes the fewest errors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy
from sklearn.linear_model import LogisticRegression

import afx
from afx_plugins._training import artefacts
from afx_plugins._training.noise import FieldNoise
from afx_plugins.detectors._peaks import Evidence, Peaks
from afx_plugins.detectors._qrs_energy import qrs_energy

if TYPE_CHECKING:
    from afx_plugins.detectors.adaptive import Adaptive

MATCH_S = 0.15
COPY_S = 60.0  # the length of a spoilt copy
HURRIED_BEATS = 100
STEPS = (0.5, 0.5, 0.3, 0.3, 0.15)  # of the search's rounds: in a weight's logarithm, and in the threshold
LEAST_WEIGHT = 0.3  # to start the search from, since it cannot leave zero
LEAST_GAIN = 0.002  # of the errors, for a step to be taken
REAL_COST = 5  # of an error in a real ECG, where one in a spoilt copy costs 1
Learnt = dict[str, float]


class Case(NamedTuple):
    peaks: Peaks
    is_beat: np.ndarray
    cost: int
    """Of each error."""


def fit(examples: Sequence[afx.Example], method: Adaptive, seed: int) -> dict[str, np.ndarray]:
    rng, cases = np.random.default_rng(seed), []
    field = FieldNoise.of(method.training_noise, rng)
    for example in (each for each in examples if each.reference_beats is not None):
        for raw, cost in _variants(example.analysis.raw, field, rng):
            with suppress(afx.Declined):
                peaks = Peaks.of(
                    qrs_energy(example.analysis.altered(raw).ecg), method.refractory_s, method.least_height
                )
                if (is_beat := _matched(peaks, np.asarray(raw.reference_beats) / raw.fs)).sum() > 2:
                    cases.append(Case(peaks, is_beat, cost))
    if all(case.is_beat.all() for case in cases):
        raise afx.Declined("It learns from annotated beats, and no recording has any. Use experiment=train_detector.")

    def errors(learnt: Learnt) -> int:
        detector = afx.create("detector", "adaptive", learnt=learnt)
        return sum(case.cost * int(np.sum(detector.choose(case.peaks) != case.is_beat)) for case in cases)

    return {name: np.array(value) for name, value in _searched(*_regression(cases), errors).items()}


def _variants(raw: afx.Recording, field: FieldNoise, rng: np.random.Generator) -> Iterator[tuple[afx.Recording, int]]:
    """Yield the ECG, up to two of its leads alone, and spoilt pieces of those; each with the cost of an error."""
    yield raw, REAL_COST
    beats, length = np.asarray(raw.reference_beats), min(len(raw.signal), round(COPY_S * raw.fs))
    for lead in rng.permutation(raw.signal.T)[:2]:
        yield afx.Recording(lead, raw.fs, reference_beats=beats), REAL_COST
        if len(beats) > 2:
            yield _hurried(lead, raw.fs, beats, rng), 1
        span_mv = np.ptp(np.nanpercentile(lead, [0.5, 99.5]))
        for kind in ("motion", "muscle", "field", "flutter", "t waves", "p waves"):
            start = rng.integers(len(lead) - length + 1)
            own = beats[(beats >= start) & (beats < start + length)] - start
            added = span_mv * _disturbance(kind, length, raw.fs, own, field, rng)
            yield afx.Recording(lead[start : start + length] + added, raw.fs, reference_beats=own), 1


def _hurried(lead: np.ndarray, fs: float, beats: np.ndarray, rng: np.random.Generator) -> afx.Recording:
    """Make very fast AF of a lead's own beats, each cut short where the next one starts."""
    chosen, before = rng.choice(beats, HURRIED_BEATS), round(0.1 * fs)
    lengths = np.round(fs * (rng.uniform(0.25, 0.4) * rng.lognormal(0, 0.15, len(chosen))).clip(0.2)).astype(int)
    cycles = [lead.take(beat - before + np.arange(length), mode="clip") for beat, length in zip(chosen, lengths)]
    joined = np.concatenate([x - np.linspace(x[0], x[-1], len(x)) for x in cycles])
    return afx.Recording(joined, fs, reference_beats=np.cumsum(lengths) - lengths + before)


def _disturbance(
    kind: str, length: int, fs: float, beats: np.ndarray, field: FieldNoise, rng: np.random.Generator
) -> np.ndarray:
    """Draw what is no beat and can pass for one, in units of the lead's span."""
    times_s, sign = np.arange(length) / fs, rng.choice([1, -1])
    if kind == "flutter":
        waves = scipy.signal.sawtooth(2 * np.pi * rng.uniform(3.5, 6) * times_s, rng.uniform(0.7, 0.95))
        return sign * rng.uniform(0.1, 0.35) * waves
    if kind == "t waves":
        centres_s = beats / fs + rng.uniform(0.22, 0.32)
        return sign * rng.uniform(0.3, 1) * _humps(centres_s, rng.uniform(0.035, 0.06), length, fs)
    if kind == "p waves":  # that are not conducted
        centres_s = np.arange(0, times_s[-1], rng.uniform(0.5, 1))
        return sign * rng.uniform(0.1, 0.3) * _humps(centres_s, rng.uniform(0.018, 0.03), length, fs)
    if kind == "field":
        x = rng.choice(field.piece(fs, length, rng))
    else:
        generate = artefacts.motion if kind == "motion" else artefacts.muscle
        x = scipy.signal.resample(generate(round(length / fs * artefacts.FS), rng), length)
    return sign * artefacts.log_uniform(0.02, 0.1, rng) * x / (artefacts.rms_in_band(x, fs) + 1e-12)


def _humps(centres_s: np.ndarray, sd_s: float, length: int, fs: float) -> np.ndarray:
    """Return Gaussians of height 1."""
    marks = np.bincount(np.round(centres_s * fs).astype(int), minlength=length)[:length].astype(float)
    return scipy.ndimage.gaussian_filter1d(marks, sd_s * fs) * np.sqrt(2 * np.pi) * sd_s * fs


def _matched(peaks: Peaks, beats_s: np.ndarray) -> np.ndarray:
    """Return which peaks are the nearest to an annotated beat."""
    distance, is_beat = np.abs(peaks.time_s[:, None] - beats_s), np.zeros(len(peaks.at), bool)
    if distance.size:
        is_beat[distance.argmin(0)[distance.min(0) < MATCH_S]] = True
    return is_beat


def _regression(cases: Sequence[Case]) -> tuple[Learnt, Learnt]:
    """Return the weights, and the mean evidence of the peaks that they leave in doubt."""
    evidence = [_evidence(case.peaks, case.is_beat) for case in cases]
    x = np.vstack([np.column_stack(list(each.values())) for each in evidence])
    costs = np.concatenate([np.full(len(case.is_beat), case.cost) for case in cases])
    model = LogisticRegression(max_iter=1000).fit(x, np.concatenate([case.is_beat for case in cases]), costs)
    weights = dict(zip(evidence[0], np.maximum(model.coef_[0], LEAST_WEIGHT))) | {"threshold": -model.intercept_[0]}
    return weights, dict(zip(evidence[0], np.average(x, axis=0, weights=costs * model.predict_proba(x).prod(1))))


def _searched(learnt: Learnt, doubtful: Learnt, errors: Callable[[Learnt], int]) -> Learnt:
    """Move one weight at a time, and keep each move that saves errors.

    The threshold follows a weight, so that the mean doubtful peak stays as near to it as it was.
    """
    fewest = errors(learnt)
    for step in STEPS:
        for name in list(learnt):
            for move in (step, -step):
                tried = learnt | {"threshold": learnt["threshold"] + move}
                if name != "threshold":
                    change = learnt[name] * np.expm1(move)
                    tried = learnt | {
                        name: learnt[name] + change,
                        "threshold": learnt["threshold"] + change * doubtful[name],
                    }
                if (count := errors(tried)) < (1 - LEAST_GAIN) * fewest:
                    learnt, fewest = tried, count
                    break
    return learnt


def _evidence(peaks: Peaks, is_beat: np.ndarray) -> Evidence:
    """Each peak's, among the true beats. A false one is put between them alone."""
    index, rr = np.arange(len(is_beat)), peaks.usual_rr(is_beat)
    place = index - np.maximum.accumulate(np.where(is_beat, index, -1))  # 0 for a beat, then 1, 2, ... until the next
    evidence = peaks.shape | peaks.stature(is_beat)
    for turn in np.unique(place):
        kept = np.flatnonzero(is_beat | (place == turn))
        for name, values in peaks.timing(kept, rr[kept]).items():
            evidence.setdefault(name, np.zeros(len(index)))[place == turn] = values[place[kept] == turn]
    return evidence
