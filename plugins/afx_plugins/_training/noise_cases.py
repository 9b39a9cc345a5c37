"""AF recordings with noise added, and short pieces of longer ones, each beside its reference."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

import afx
from afx_plugins._training import artefacts
from afx_plugins._training.artefacts import log_uniform, rms_in_band
from afx_plugins._training.noise import FIELD_LEADS, LIMB_LEADS, FieldNoise
from afx_plugins.features._electrode_patterns import limb_patterns

PIECE_S, FEWEST_PIECES, MOST_PIECES = 10.0, 3, 6
LEVELS = (0.22, 2.5)  # of the noise, over the f-waves' RMS in 3-12 Hz
FIELD_LEVELS = (0.6, 3.5)  # of its own level
PLACES = {"the measured lead": 0.76, "another lead": 0.06, "a limb": 0.1, "all leads alike": 0.04, "each lead": 0.04}


@dataclass(frozen=True)
class Case:
    kind: str
    """clean, noise, field, or piece."""
    ecg: afx.Recording
    lead: str


Group = list[Case]
"""The first case is the reference of the others."""


def groups(ecg: afx.Recording, lead: str, noise: FieldNoise, rng: np.random.Generator) -> Iterator[Group]:
    """`lead` is the one that would be measured."""

    def with_noise(clean: afx.Recording, lead: str, single: int, field: int) -> Group:
        group = [Case("clean", clean, lead)]
        with suppress(afx.Declined):
            size = rms_in_band(afx.extract(clean, lead=lead, canceller="average").signal, clean.fs)
            group += [Case("noise", _noisy(clean, lead, size, rng), lead) for _ in range(single)]
            group += [Case("field", _in_the_field(clean, noise, rng), lead) for _ in range(field)]
        return group

    step = round(PIECE_S * ecg.fs)
    ecg = afx.Recording(ecg.signal[: MOST_PIECES * step], ecg.fs, ecg.leads)
    if has_pieces(ecg):
        pieces = [ecg.with_signal(ecg.signal[i : i + step]) for i in range(0, len(ecg.signal) - step + 1, step)]
        for own in ecg.leads if len(ecg.leads) <= 3 else [lead]:
            yield with_noise(ecg, own, 1, 1) + [Case("piece", piece, own) for piece in pieces]
            yield with_noise(pieces[rng.integers(len(pieces))], own, 3, 4)
    elif len(ecg.leads) == 1:
        yield with_noise(ecg, lead, 3, 4)
    else:
        yield with_noise(ecg, lead, 14, 10)
        for own, counts in ({str(other): (2, 3) for other in rng.permutation(ecg.leads)[:2]} | {lead: (8, 8)}).items():
            yield with_noise(afx.Recording(ecg.lead(own), ecg.fs, [own]), own, *counts)


def _in_the_field(ecg: afx.Recording, noise: FieldNoise, rng: np.random.Generator) -> afx.Recording:
    """With a whole recording's noise in every lead. A lead of another name gets that of any."""
    x = noise.piece(ecg.fs, len(ecg.signal), rng)
    by_lead = dict(zip(FIELD_LEADS, x)) | {name: np.dot(mix, x[:2]) for name, mix in LIMB_LEADS.items()}
    added = np.transpose([by_lead.get(name, x[rng.integers(len(x))]) for name in ecg.leads])
    return ecg.with_signal(ecg.signal + log_uniform(*FIELD_LEVELS, rng) * added)


def has_pieces(ecg: afx.Recording) -> bool:
    return len(ecg.leads) > 1 and ecg.duration_s >= FEWEST_PIECES * PIECE_S


def _noisy(ecg: afx.Recording, lead: str, size_mv: float, rng: np.random.Generator) -> afx.Recording:
    """Add generated noise in one of `PLACES`. `size_mv` is the RMS of the lead's f-waves."""
    level_mv = size_mv * log_uniform(*LEVELS, rng)

    def piece() -> np.ndarray:
        x = scipy.signal.detrend(artefacts.any_kind(round(ecg.duration_s * artefacts.FS), rng))
        return level_mv * scipy.signal.resample(x, len(ecg.signal))

    signal, column, count = ecg.signal.copy(), ecg.column(lead), len(ecg.leads)
    place = rng.choice(list(PLACES), p=list(PLACES.values())) if count > 1 else "the measured lead"
    limb = rng.choice(limb_patterns(ecg.leads))
    if place == "another lead":
        signal[:, (column + 1) % count] += 3 * piece()
    elif place == "a limb" and limb.any():
        signal += np.outer(2 * piece(), limb)
    elif place == "all leads alike":
        signal += np.outer(piece(), rng.uniform(0.5, 1.5, count))
    elif place == "each lead":
        signal += np.transpose([piece() for _ in ecg.leads])
    else:
        signal[:, column] += piece()
    return afx.Recording(signal, ecg.fs, ecg.leads)
