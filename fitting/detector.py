"""The weights of the detector `adaptive`, from the annotated beats of MIT-BIH and CPSC 2021."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

import afx
from afx.api import analysis_of
from afx_plugins.detectors._peaks import Peaks
from afx_plugins.detectors._qrs_energy import qrs_energy
from fitting.common import annotated_records, patient_folds, recorded_noises

FIRST_S = 600.0  # of each record
MATCH_S = 0.15
NOISE_LEVEL = 0.12  # RMS, over the span of the ECG


@dataclass(frozen=True)
class Sample:
    patient: str
    ecg: afx.Recording
    """Preprocessed."""
    evidence: dict[str, np.ndarray]
    is_beat: np.ndarray


def refit(data: Path, every: int = 1) -> dict[str, float]:
    """Print the F1 by patient, of refitted and of shipped weights, and return the weights from all patients."""
    samples, counts = (
        list(_samples(data, every)),
        {"refitted, on held-out patients": np.zeros(2), "shipped": np.zeros(2)},
    )
    for held_out in patient_folds([sample.patient for sample in samples]):
        weights = _fit([sample for sample, out in zip(samples, held_out) if not out])
        for sample in (sample for sample, out in zip(samples, held_out) if out):
            for count, own in zip(counts.values(), (weights, {})):
                count += _matches(afx.create("detector", "adaptive", **own), sample.ecg)
    for name, (hits, total) in counts.items():
        print(f"F1 within 150 ms, single leads with and without noise, {name}: {hits / total:.4f}")
    return _fit(samples)


def _samples(data: Path, every: int) -> Iterator[Sample]:
    noises, rng, defaults = recorded_noises(data), np.random.default_rng(0), afx.create("detector", "adaptive")
    for patient, header in list(annotated_records(data))[::every]:
        whole = afx.read(header)
        length = min(len(whole.signal), round(FIRST_S * whole.fs))
        beats = np.asarray(whole.reference_beats)
        for x, noise in zip(whole.signal[:length].T, noises):
            added = np.resize(np.roll(noise, rng.integers(len(noise))), length)
            for signal in x, x + NOISE_LEVEL * np.ptp(np.nanpercentile(x, [0.5, 99.5])) * added / added.std():
                raw = afx.Recording(signal, whole.fs, reference_beats=beats[beats < length])
                ecg = analysis_of(raw, "auto", preprocess=None, detector=None).ecg
                peaks = Peaks.of(qrs_energy(ecg), defaults.refractory_s, defaults.least_height)
                distance = np.abs(peaks.time_s[:, None] - beats[beats < length] / whole.fs)
                is_beat = np.zeros(len(peaks.at), bool)
                is_beat[distance.argmin(0)[distance.min(0) < MATCH_S]] = True
                if is_beat.sum() > 2:
                    yield Sample(patient, ecg, _evidence(peaks, is_beat), is_beat)


def _evidence(peaks: Peaks, is_beat: np.ndarray) -> dict[str, np.ndarray]:
    """Each peak's, among the true beats. A false one is put between them alone."""
    index, rr = np.arange(len(is_beat)), peaks.usual_rr(is_beat)
    place = index - np.maximum.accumulate(np.where(is_beat, index, -1))  # 0 for a beat, then 1, 2, ... until the next
    evidence = peaks.shape | peaks.stature(is_beat)
    for turn in np.unique(place):
        kept = np.flatnonzero(is_beat | (place == turn))
        for name, values in peaks.timing(kept, rr[kept]).items():
            evidence.setdefault(name, np.zeros(len(index)))[place == turn] = values[place[kept] == turn]
    return evidence


def _fit(samples: list[Sample]) -> dict[str, float]:
    x = np.vstack([np.column_stack(list(sample.evidence.values())) for sample in samples])
    model = LogisticRegression(max_iter=1000).fit(x, np.concatenate([sample.is_beat for sample in samples]))
    weights = {
        f"{name}_weight": round(max(0, weight), 1) for name, weight in zip(samples[0].evidence, model.coef_[0].tolist())
    }
    return weights | {"threshold": round(-float(model.intercept_[0]), 1)}


def _matches(detector: object, ecg: afx.Recording) -> tuple[int, int]:
    """Twice the beats that were found, and the marks plus the beats."""
    from wfdb.processing import compare_annotations

    true = np.asarray(ecg.reference_beats)
    try:
        found = afx.detect(ecg, preprocess=[], detector=detector)
    except afx.Declined:
        return 0, len(true)
    return 2 * compare_annotations(true, found, round(MATCH_S * ecg.fs)).tp if len(found) else 0, len(true) + len(found)
