"""Scores of the methods that ship with weights, refitted and scored on other patients.

usage: python -m benchmarks.learnt DATA [detector] [episodes] [estimators] [electrodes] [again]
"""

import os
import sys
import tempfile
import zlib
from collections import defaultdict
from dataclasses import replace
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import scipy
from wfdb.processing import compare_annotations

import afx
from afx.contracts.splits import dealt
from afx.contracts.weights import with_weights
from afx_plugins._training.artefacts import rms_in_band
from afx_plugins._training.noise import FIELD_FS, FIELD_LEADS, LIMB_LEADS, FieldNoise
from support import recorded_noise
from support.learning import MISWIRED, examples_of, miswired


def held_out(method, examples):
    """Each example, with the method as the other folds trained it."""
    patients = [example.patient for example in examples]
    for fold in dealt(patients, [name.partition("/")[0] for name in patients], 5, 0, 0):
        fitted = with_weights(method, method.fit([each for each in examples if each.patient not in fold], 0))
        yield from ((example, fitted) for example in examples if example.patient in fold)


def detector(data):
    """Two minutes of each single lead, with `em` or `ma` at an RMS of 0.12 of its span. No fit has read that noise."""
    rng, noises = np.random.default_rng(1), recorded_noise.electrode_and_muscle(data)
    detectors = {name: afx.create("detector", "adaptive", learnt=name) for name in ("adaptive-2", "adaptive-1")}
    for folder in "mitdb", "cpsc2021", "aftdb":
        counts = {name: np.zeros(2) for name in detectors}
        for header in sorted((data / folder).rglob("*.hea")):
            ecg = afx.read(header)
            length = min(len(ecg.signal), round(120 * ecg.fs))
            beats = ecg.reference_beats[ecg.reference_beats < length]
            for x, whole in product(ecg.signal[:length].T, noises):
                piece = recorded_noise.piece_of(later_half(whole), 1, round(length / ecg.fs * recorded_noise.FS), rng)
                added = scipy.signal.resample(piece / piece.std(), length)
                noisy = afx.Recording(x + 0.12 * np.ptp(np.nanpercentile(x, [0.5, 99.5])) * added, ecg.fs)
                for name, own in detectors.items():
                    try:
                        found = afx.detect(noisy, detector=own)
                    except afx.InputError:
                        found = []
                    hits = len(found) and compare_annotations(beats, found, round(0.15 * ecg.fs)).tp
                    counts[name] += 2 * hits, len(beats) + len(found)
        print(folder, "F1 within 150 ms:", *(f"{name} {hits / total:.4f}" for name, (hits, total) in counts.items()))


def later_half(noise):
    """The earlier half was looked at while the generated noise was designed."""
    return noise[len(noise) // 2 :]


def episodes(data):
    """Score fits that never saw the patient, and the shipped weights, which did."""
    shipped = {name: afx.create("episodes", "rhythm", learnt=name) for name in ("rhythm-2", "rhythm-1")}
    counts = defaultdict(lambda: np.zeros(3))
    for example, fitted in held_out(*examples_of("experiment=train_episodes", data=data)):
        if (dataset := example.patient.partition("/")[0]) in ("mitdb", "cpsc2021"):
            for weights, method in {"held out": fitted, **shipped}.items():
                counts[dataset, weights] += seconds_in_af(example, method)
    for (dataset, weights), (found, false, missed) in sorted(counts.items()):
        f1 = 2 * found / (2 * found + false + missed)
        print(f"{dataset}, {weights}: F1 {f1:.3f}; {found:.0f} s found, {false:.0f} false, {missed:.0f} missed")


def seconds_in_af(example, method):
    """Count the seconds of AF that are found, false and missed. Flutter is left out."""
    ecg, (names, starts, _) = example.analysis.ecg, zip(*example.rhythms)
    seconds = np.arange(0.5, ecg.duration_s)
    rhythm = np.array(names)[np.searchsorted(starts, seconds, "right") - 1]
    said = np.searchsorted(method(ecg, example.analysis.beats).ravel(), seconds) % 2 == 1
    true, said = (rhythm == "AF")[rhythm != "flutter"], said[rhythm != "flutter"]
    return np.sum([true & said, said & ~true, true & ~said], axis=1)


def is_set_aside(patient):
    return zlib.crc32(patient.encode()) % 6 < 2 and not patient.startswith("simulated")


def estimators(data):
    """A third of the patients and a third of the bank's recordings are set aside together."""
    method, examples = examples_of("experiment=train_estimators", "features.quality.training_noise=null", data=data)
    bank, folder = FieldNoise.of(data / "noise", np.random.default_rng(0)).records, Path(tempfile.mkdtemp())
    aside = np.arange(len(bank)) % 6 < 2
    np.save(folder / "field.npy", 1000 * bank[~aside].transpose(0, 2, 1))
    known = [each for each in examples if not is_set_aside(each.patient)]
    score_in_noise(replace(method, training_noise=folder).fit(known, 0), data, bank[aside])


def score_in_noise(weights, data, field):
    features = [afx.create("features", name, learnt=weights) for name in ("dominant_frequency", "amplitude")]
    features += [afx.create("features", "quality", learnt=weights), "flutter", "electrodes"]

    def measured(x, ecg, leads):
        try:
            own = afx.Recording(x[:, list(map(ecg.column, leads))], ecg.fs, leads)
            row = afx.analyze(own, lead="V1", features=features)
        except afx.InputError:
            return defaultdict(lambda: np.nan, passed=False)
        return row | {"passed": not any(row[name] for name in row if name.startswith("flag_"))}

    rng, rows = np.random.default_rng(0), []
    recorded = {
        "em and ma": list(map(later_half, recorded_noise.electrode_and_muscle(data))),
        "hand-held": recorded_noise.hand_held(data)[1::2],
    }
    for record in afx.create("dataset", "chapman")(data / "chapman").records:
        if record.label == "AF" and is_set_aside(f"chapman/{record.patient}"):
            ecg = afx.read(record.source.origin)
            added = list(added_noise(ecg, field, recorded, rng))
            for leads in ["V1"], ecg.leads:
                clean = measured(ecg.signal, ecg, leads)
                for kind, x in added if clean["passed"] else ():
                    got, hz, mv = (
                        measured(ecg.signal + x, ecg, leads),
                        clean["dominant_frequency_hz"],
                        clean["amplitude_mv"],
                    )
                    right = abs(got["dominant_frequency_hz"] - hz) <= 0.5 and abs(got["amplitude_mv"] / mv - 1) <= 0.25
                    low, high = got["amplitude_low_mv"], got["amplitude_high_mv"]
                    rows.append((kind, len(leads), record.patient, got["passed"], right, low <= mv <= high, high / low))
    frame = pd.DataFrame(rows, columns=["noise", "leads", "patient", "passed", "right", "covered", "width"])
    frame = frame.assign(usable=frame["passed"] & frame["right"], silent=frame["passed"] & ~frame["right"], count=1)
    for (kind, leads), own in frame.groupby(["noise", "leads"]):
        sums = own.groupby("patient").sum(numeric_only=True)
        drawn = np.vstack([np.ones(len(sums)), rng.multinomial(len(sums), np.ones(len(sums)) / len(sums), 2000)])
        shares = {"usable": "count", "silent": "passed", "right": "count", "covered": "count"}
        found = {name: (drawn @ sums[name]) / (drawn @ sums[of]) for name, of in shares.items()}
        cells = (
            f"{name} {x[0]:.2f} ({np.quantile(x, 0.025):.2f} to {np.quantile(x, 0.975):.2f})"
            for name, x in found.items()
        )
        print(f"{kind}, {leads} leads, {len(sums)} patients:", *cells, f"high over low {own['width'].median():.2f}")


def added_noise(ecg, field, recorded, rng):
    """The bank's in every lead at 1 and 2.5 times its level; the recorded ones in V1 at 0.25 to 2 times the f-waves."""
    for level, own in zip([1, 2.5] * 8, rng.permutation(field)):
        x = scipy.signal.resample_poly(own, round(ecg.fs), FIELD_FS, axis=1, padtype="line")
        by_lead = dict(zip(FIELD_LEADS, x)) | {name: np.dot(mix, x[:2]) for name, mix in LIMB_LEADS.items()}
        yield "field", level * np.transpose([by_lead[name] for name in ecg.leads])
    size = rms_in_band(afx.extract(ecg, lead="V1", canceller="average").signal, ecg.fs)
    for (kind, pieces), level in product(recorded.items(), (0.25, 0.5, 1, 2)):
        for number in rng.permutation(len(pieces))[:2].tolist() * 2:
            x = recorded_noise.piece_of(pieces[number], level * size, len(ecg.signal), rng) * rng.choice([1, -1])
            yield kind, np.outer(x, np.array(ecg.leads) == "V1")


def electrodes(data):
    method, examples = examples_of("experiment=train_electrodes", data=data)
    fitted = with_weights(method, method.fit([each for each in examples if not is_set_aside(each.patient)], 0))
    counts = defaultdict(list)
    for example in (each for each in examples if is_set_aside(each.patient)):
        ecg, beats = example.analysis.ecg, example.analysis.beats
        for fault, names in MISWIRED.items():
            row = fitted(SimpleNamespace(ecg=miswired(ecg, names), beats=beats))
            counts[fault].append(
                row[f"flag_{fault}"]
                if f"flag_{fault}" in row
                else fault == "none" and row["flag_chest_order"] | row["flag_swapped_arms"]
            )
    for fault, own in counts.items():
        low, high = scipy.stats.binomtest(int(sum(own)), len(own)).proportion_ci()
        print(f"{fault}: flagged so {np.mean(own):.3f} ({low:.3f} to {high:.3f}) of {len(own)}")


def again(data):
    """Train each default weight by its experiment, and compare it with the shipped one."""
    shipped = {
        "detector": afx.create("detector", "adaptive"),
        "episodes": afx.create("episodes", "rhythm"),
        "electrodes": afx.create("features", "electrodes"),
        "estimators": afx.create("features", "quality"),
    }
    for name, method in shipped.items():
        noise = [f"features.quality.training_noise={data}/noise"] if name == "estimators" else []
        # The cache would return an earlier fit.
        with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, AFX_CACHE=f"{folder}/cache"):
            overrides = [f"experiment=train_{name}", "executor.jobs=1", *noise]
            afx.train(*overrides, data=data, store=f"{folder}/store", output=f"{folder}/again.npz")
            weights = afx.Weights(f"{folder}/again.npz")
            gap = max(np.abs(np.subtract(weights[key], x, dtype=float)).max() for key, x in method.learnt.items())
        print(f"{method.learnt.name}: the largest difference in a weight is {gap:.2g}")


if __name__ == "__main__":
    for part in sys.argv[2:] or ("detector", "episodes", "estimators", "electrodes"):
        globals()[part](Path(sys.argv[1]).resolve())
