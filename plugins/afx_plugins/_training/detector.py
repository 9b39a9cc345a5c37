"""The weights of the detector `adaptive`: a logistic regression on the peaks of ECGs with annotated beats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

import afx
from afx_plugins._training.noise import noises
from afx_plugins.detectors._peaks import Evidence, Peaks
from afx_plugins.detectors._qrs_energy import qrs_energy

MATCH_S = 0.15
NOISE_LEVEL = 0.12  # RMS, over the span of the ECG


def fit(
    examples: Sequence[afx.Example], noise: Path | None, refractory_s: float, least_height: float, seed: int
) -> dict[str, np.ndarray]:
    rng, samples = np.random.default_rng(seed), []
    for ecg in single_leads(examples, noises(noise, rng), rng):
        with suppress(afx.Declined):
            peaks = Peaks.of(qrs_energy(ecg), refractory_s, least_height)
            distance = np.abs(peaks.time_s[:, None] - np.asarray(ecg.reference_beats) / ecg.fs)
            is_beat = np.zeros(len(peaks.at), bool)
            if distance.size:
                is_beat[distance.argmin(0)[distance.min(0) < MATCH_S]] = True
            if is_beat.sum() > 2:
                samples.append((_evidence(peaks, is_beat), is_beat))
    y = np.concatenate([is_beat for _, is_beat in samples] or [np.empty(0)])
    if len(set(y)) < 2:
        raise afx.Declined("It learns from annotated beats, and no recording has any. Use experiment=train_detector.")
    x = np.vstack([np.column_stack(list(evidence.values())) for evidence, _ in samples])
    model = LogisticRegression(max_iter=1000).fit(x, y)
    return dict(zip(samples[0][0], np.maximum(model.coef_[0], 0))) | {"threshold": -model.intercept_[0]}


def single_leads(
    examples: Sequence[afx.Example], kinds: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[afx.Recording]:
    """Up to two leads of each annotated ECG, each alone and preprocessed, with and without noise."""
    for example in (each for each in examples if each.reference_beats is not None):
        raw = example.analysis.raw
        for x, noise in zip(rng.permutation(raw.signal.T), kinds):
            added = np.resize(np.roll(noise, rng.integers(len(noise))), len(x))
            for signal in x, x + NOISE_LEVEL * np.ptp(np.nanpercentile(x, [0.5, 99.5])) * added / added.std():
                with suppress(afx.Declined):
                    yield example.analysis.altered(
                        afx.Recording(signal, raw.fs, reference_beats=raw.reference_beats)
                    ).ecg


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
