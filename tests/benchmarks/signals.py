"""One recording, beside the packages that do the same job."""

from functools import partial

import neurokit2
import numpy as np
from harness import faster, side_by_side, within
from scipy.signal import hilbert
from scipy.signal.windows import hamming
from stockwell import st
from tftb.processing import smoothed_pseudo_wigner_ville

import afx

RECORDS = ("101", "201", "203", "217", "221")  # sinus rhythm, and the four with AF


def rows(data, scratch):
    x = np.random.default_rng(0).standard_normal(3000)
    for work, step_s, target in (
        ("S-transform of 60 s at 50 Hz, 3-12 Hz, every sample", None, 1),
        ("the same at a 0.1 s step", 0.1, 4),
    ):
        ours = partial(afx.create("transform", "stockwell", low_hz=3, high_hz=12, step_s=step_s), x, 50)
        yield faster(work, "`stockwell`", *side_by_side(ours, partial(st.st, x, 180, 720), rounds=21), target)

    sizes = {"low_hz": 0, "high_hz": None, "resolution_hz": 50 / 512, "window_s": 1.28, "smoothing_s": 0.48}
    ours = partial(afx.create("transform", "choi_williams", step_s=0.1, **sizes), x, 50)
    theirs = partial(smoothed_pseudo_wigner_ville, hilbert(x), np.arange(0, 3000, 5), 256, hamming(25), hamming(65))
    yield faster(
        "Choi-Williams of 60 s, 0.1 s step, 256 bins",
        "tftb's smoothed pseudo Wigner-Ville",
        *side_by_side(ours, theirs),
        100,
    )

    times = []
    for ecg in (afx.read(data / "mitdb" / name) for name in RECORDS):
        first = afx.Recording(ecg.signal[:, 0].copy(), ecg.fs, ecg.leads[:1])
        works = partial(afx.detect, first), partial(afx.analyze, ecg, canceller="average"), partial(afx.analyze, ecg)
        times.append(side_by_side(partial(neurokit, first), *works, rounds=2))
    peer, detect, average, default = np.mean(times, axis=0)
    yield faster("beat detection, 30 min, one lead", "NeuroKit2's `ecg_clean` and `ecg_findpeaks`", detect, peer, 1)
    yield within("`afx.analyze`, 30 min, two leads", "the same, on one lead", default, peer, 4.5)
    yield within("the same, with `canceller=average`", "the same, on one lead", average, peer, None)

    ecgs = [afx.read(r.source.origin) for r in afx.create("dataset", "chapman")(data / "chapman").records[::40]]
    short, every, theirs = (
        total / len(ecgs)
        for total in side_by_side(
            lambda: [afx.analyze(ecg) for ecg in ecgs],
            lambda: [afx.analyze(ecg, lead="all") for ecg in ecgs],
            lambda: [neurokit2.ecg_process(ecg.lead("II"), ecg.fs) for ecg in ecgs],
            rounds=2,
        )
    )
    yield within("`afx.analyze`, 10 s, 12 leads", "NeuroKit2's `ecg_process` on one lead", short, theirs, 0.3)
    yield within("the same, with `lead=all`", "one lead", every, short, 2)


def neurokit(ecg):
    return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(ecg.signal[:, 0], ecg.fs), ecg.fs)
