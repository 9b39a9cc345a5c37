"""Scores of the methods that ship with weights, refitted and scored on other patients.

usage: python -m benchmarks.learnt DATA [detector] [episodes] [estimators] [electrodes]
"""

import shutil
import sys
import tempfile
import zlib
from collections import defaultdict
from dataclasses import replace
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import scipy
from wfdb.processing import compare_annotations

import afx
from afx.contracts.splits import dealt
from afx.contracts.weights import with_weights
from afx_plugins._training import detector as detector_training
from afx_plugins._training.noise import FIELD_FS, FIELD_LEADS, LIMB_LEADS, Noise, noises
from afx_plugins._training.noise_cases import _rms_in_band
from support.learning import MISWIRED, examples_of, miswired


def held_out(method, examples):
    """Each example, with the method as the other folds trained it."""
    patients = [example.patient for example in examples]
    for fold in dealt(patients, [name.partition("/")[0] for name in patients], 5, 0, 0):
        fitted = with_weights(method, method.fit([each for each in examples if each.patient not in fold], 0))
        yield from ((example, fitted) for example in examples if example.patient in fold)


def detector(data):
    method, examples = examples_of("experiment=train_detector", f"detector.training_noise={data}/noise", data=data)
    rng, counts = np.random.default_rng(1), {"refitted": np.zeros(2), "shipped": np.zeros(2)}
    kinds, shipped = noises(data / "noise", rng), afx.create("detector", "adaptive")
    for example, fitted in held_out(method, examples):
        for ecg in detector_training.single_leads([example], kinds, rng):
            for count, own in zip(counts.values(), (fitted, shipped)):
                try:
                    found = own(ecg).samples
                except afx.Declined:
                    found = []
                hits = len(found) and compare_annotations(ecg.reference_beats, found, round(0.15 * ecg.fs)).tp
                count += 2 * hits, len(ecg.reference_beats) + len(found)
    for name, (hits, total) in counts.items():
        print(f"F1 within 150 ms, single leads with and without noise, {name}: {hits / total:.4f}")


def episodes(data):
    counts = {"mitdb": np.zeros(3), "cpsc2021": np.zeros(3)}
    for example, fitted in held_out(*examples_of("experiment=train_episodes", data=data)):
        if (name := example.patient.partition("/")[0]) in counts:
            ecg, (names, starts, _) = example.analysis.ecg, zip(*example.rhythms)
            seconds = np.arange(0.5, ecg.duration_s)
            rhythm = np.array(names)[np.searchsorted(starts, seconds, "right") - 1]
            said = np.searchsorted(fitted(ecg, example.analysis.beats).ravel(), seconds) % 2 == 1
            true, said = (rhythm == "AF")[rhythm != "flutter"], said[rhythm != "flutter"]
            counts[name] += np.sum([true & said, said & ~true, true & ~said], axis=1)
    for name, (found, false, missed) in counts.items():
        f1 = 2 * found / (2 * found + false + missed)
        print(f"{name}: F1 {f1:.3f} of the seconds in AF; {found:.0f} found, {false:.0f} false, {missed:.0f} missed")


def is_set_aside(patient):
    return zlib.crc32(patient.encode()) % 6 < 2 and not patient.startswith("simulated")


def estimators(data):
    """A third of the patients and a third of the bank's recordings are set aside together."""
    method, examples = examples_of("experiment=train_estimators", "features.quality.training_noise=null", data=data)
    noise = Noise.of(data / "noise", np.random.default_rng(0))
    aside, folder = np.arange(len(noise.field)) % 6 < 2, Path(tempfile.mkdtemp())
    for path in (data / "noise").glob("[em][ma].*"):
        shutil.copy(path, folder)
    np.save(folder / "field.npy", 1000 * noise.field[~aside].transpose(0, 2, 1))
    known = [each for each in examples if not is_set_aside(each.patient)]
    weights = replace(method, training_noise=folder).fit(known, 0)
    for name, own in {"refitted": weights, "estimators-1": "estimators-1"}.items():
        print(name)
        score_in_noise(own, data, noise._replace(field=noise.field[aside]))


def score_in_noise(weights, data, noise, **limits):
    features = [afx.create("features", name, learnt=weights) for name in ("dominant_frequency", "amplitude")]
    features += [afx.create("features", "quality", learnt=weights, **limits), "flutter", "electrodes"]

    def measured(x, ecg, leads):
        try:
            own = afx.Recording(x[:, list(map(ecg.column, leads))], ecg.fs, leads)
            row = afx.analyze(own, lead="V1", features=features)
        except afx.InputError:
            return defaultdict(lambda: np.nan, passed=False)
        return row | {"passed": not any(row[name] for name in row if name.startswith("flag_"))}

    rng, rows = np.random.default_rng(0), []
    for record in afx.create("dataset", "chapman")(data / "chapman").records:
        if record.label == "AF" and is_set_aside(f"chapman/{record.patient}"):
            ecg = afx.read(record.source.origin)
            added = list(added_noise(ecg, noise, rng))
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


def added_noise(ecg, noise, rng):
    """The bank's in every lead at 1 and 2.5 times its level; the single ones in V1 at 0.25 to 2 times the f-waves."""
    for level, own in zip([1, 2.5] * 8, rng.permutation(noise.field)):
        x = scipy.signal.resample_poly(own, round(ecg.fs), FIELD_FS, axis=1, padtype="line")
        by_lead = dict(zip(FIELD_LEADS, x)) | {name: np.dot(mix, x[:2]) for name, mix in LIMB_LEADS.items()}
        yield "field", level * np.transpose([by_lead[name] for name in ecg.leads])
    size = _rms_in_band(afx.extract(ecg, lead="V1", canceller="average").signal, ecg.fs)
    for whole, level in product(noise.single, (0.25, 0.5, 1, 2)):
        start = rng.integers(len(whole) - 3600)
        x = scipy.signal.resample(scipy.signal.detrend(whole[start : start + 3600]), len(ecg.signal))
        yield "single", np.outer(x * level * size / _rms_in_band(x, ecg.fs), np.array(ecg.leads) == "V1")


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


if __name__ == "__main__":
    for part in sys.argv[2:] or ("detector", "episodes", "estimators", "electrodes"):
        globals()[part](Path(sys.argv[1]).resolve())
