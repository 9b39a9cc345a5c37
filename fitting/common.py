"""What the fits share: the public data, and folds by patient."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import afx
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.readers.wfdb import every_signal

FOLDS = 5


def patient_folds(patients: Sequence[str]) -> Iterator[np.ndarray]:
    """For each fold, which rows are held out."""
    names, owner = np.unique(patients, return_inverse=True)
    fold = (np.random.default_rng(0).permutation(len(names)) % FOLDS)[owner]
    return (fold == number for number in np.unique(fold))


def annotated_records(data: Path) -> Iterator[tuple[str, Path]]:
    """The patient and the header of each record whose beats and rhythms are annotated."""
    for name, stem in ("mitdb", r"[12]\d\d"), ("cpsc2021", r"data_\d+_\d+"):
        for header in physionet.headers(name, data / name, stem):
            yield f"{name}/{afx.create('dataset', name).identify(header, '')[0]}", header


def recorded_noises(data: Path) -> list[np.ndarray]:
    """Electrode motion and muscle noise, at 360 Hz."""
    stems = [data / "noise" / name for name in ("em", "ma")]
    if all(stem.with_suffix(".npy").is_file() for stem in stems):
        return [np.load(stem.with_suffix(".npy")).astype(float) for stem in stems]
    if not all(stem.with_suffix(".dat").is_file() for stem in stems):
        raise afx.InputError(f"{data / 'noise'} holds no noise. Download it with `afx fetch noise`.")
    return [every_signal(stem.with_suffix(".hea")).signal[:, 0] for stem in stems]
