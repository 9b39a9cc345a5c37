"""Scores of the methods that ship with weights, refitted in five folds by patient.

usage: python -m benchmarks.learnt DATA [detector] [episodes] [estimators]
"""

import sys
from pathlib import Path

import numpy as np
from wfdb.processing import compare_annotations

import afx
from afx.contracts.splits import dealt
from afx.contracts.weights import with_weights
from afx_plugins._training import detector as detector_training
from afx_plugins._training import estimators as training
from afx_plugins._training.noise import noises
from support.learning import examples_of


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


def estimators(data):
    method, examples = examples_of("experiment=train_estimators", "features.quality.training_noise=null", data=data)
    cases = training.cases_of(examples, method, data / "noise", 0)
    report(cases, training.fit(cases, 0)[1])


def report(cases, found):
    passed, wrong = training.passed(cases, found), np.any(cases.wrong(found, leaning=True), axis=0)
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


if __name__ == "__main__":
    for part in sys.argv[2:] or ("detector", "episodes", "estimators"):
        globals()[part](Path(sys.argv[1]).resolve())
