"""The network of `episodes=rhythm`, from annotated Holters and from short ECGs that have one label each."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import afx
from afx.api import analysis_of
from afx_plugins.datasets._episodes import annotated_episodes
from afx_plugins.episodes.rhythm import SPANS, inputs
from afx_plugins.features._network import Network
from fitting.common import annotated_records, patient_folds
from fitting.networks import fit_network

BEATS_OF_A_HOLTER, BEATS_OF_A_SHORT_ECG = 200, 4  # that are fitted on, so that each patient counts
Rhythms = Sequence[tuple[str, float, float]]


@dataclass(frozen=True, eq=False)
class Labelled:
    patient: str
    inputs: np.ndarray
    times_s: np.ndarray
    duration_s: float
    rhythms: Rhythms

    def rhythm_at(self, times_s: np.ndarray) -> np.ndarray:
        names, starts, _ = zip(*self.rhythms)
        return np.array(names)[np.searchsorted(starts, times_s, "right") - 1]


def refit(data: Path, jobs: int, every: int = 1) -> dict[str, Any]:
    """Print the scores by patient, and return the network from all patients. `every` thins the recordings."""
    sources: list[tuple[str, Path, Rhythms]] = [
        (p, header, annotated_episodes(header)) for p, header in annotated_records(data)
    ]
    for name in ("chapman", "ptbxl", "cinc2017"):
        records = afx.create("dataset", name)(data / name).records
        sources += [(f"{name}/{r.patient}", r.source.origin, [(r.label, 0, np.inf)]) for r in records]
    with ProcessPoolExecutor(jobs) as pool:
        recordings = [each for each in pool.map(_measure, sources[::every], chunksize=16) if each]
    report(recordings)
    return fit(recordings).to_json()


def _measure(source: tuple[str, Path, Rhythms]) -> Labelled | None:
    patient, path, rhythms = source
    try:
        analysis = analysis_of(afx.read(path), "auto", preprocess=None, detector=None)
        ecg, beats = analysis.ecg, analysis.beats
    except afx.InputError:
        return None
    return (
        Labelled(patient, inputs(ecg, beats), beats.times_s, ecg.duration_s, rhythms)
        if len(beats) >= SPANS[0]
        else None
    )


def fit(recordings: Sequence[Labelled]) -> Network:
    x, y = [], []
    for each in recordings:
        count = BEATS_OF_A_HOLTER if np.isfinite(each.rhythms[-1][2]) else BEATS_OF_A_SHORT_ECG
        rows = ((np.arange(count) + 0.5) / count * len(each.times_s)).astype(int)
        rhythm = each.rhythm_at(each.times_s[rows])
        x.append(each.inputs[rows[rhythm != "flutter"]])
        y.append(rhythm[rhythm != "flutter"] == "AF")
    return fit_network(np.vstack(x), np.concatenate(y), 4, 10.0)


def report(recordings: Sequence[Labelled]) -> None:
    method, counts = afx.create("episodes", "rhythm"), {"mitdb": np.zeros(3), "cpsc2021": np.zeros(3)}
    for held_out in patient_folds([each.patient for each in recordings]):
        network = fit([each for each, out in zip(recordings, held_out) if not out])
        for each in (each for each, out in zip(recordings, held_out) if out):
            if (dataset := each.patient.partition("/")[0]) in counts:
                spans = method.spans(network(each.inputs)[:, 0], each.times_s, each.duration_s)
                seconds = np.arange(0.5, each.duration_s)
                seconds = seconds[each.rhythm_at(seconds) != "flutter"]
                true, said = each.rhythm_at(seconds) == "AF", np.searchsorted(spans.ravel(), seconds) % 2 == 1
                counts[dataset] += np.sum([true & said, said & ~true, true & ~said], axis=1)
    print("Seconds in AF on held-out patients, flutter aside.")
    for dataset, (found, false, missed) in counts.items():
        f1 = 2 * found / max(1, 2 * found + false + missed)
        print(f"{dataset}: F1 {f1:.3f}; {found:.0f} found, {false:.0f} false, {missed:.0f} missed")
