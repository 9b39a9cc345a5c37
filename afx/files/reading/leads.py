"""The standard leads, and what follows from the relations among the limb leads."""

from __future__ import annotations

from itertools import permutations

import numpy as np

# Each limb lead as a sum of I and II (Einthoven, Goldberger).
LIMB = {"I": (1, 0), "II": (0, 1), "III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
CHEST = ["V1", "V2", "V3", "V4", "V5", "V6"]
STANDARD = [*LIMB, *CHEST]

_AUGMENTED = list(permutations(("aVR", "aVL", "aVF")))
_LIMB_ORDERS = [*(["I", "II", "III", *three] for three in _AUGMENTED), ["aVL", "I", "-aVR", "II", "aVF", "III"]]
_ORDERS = [
    *([*limb, *CHEST] for limb in _LIMB_ORDERS),
    *(["I", "II", *CHEST, "III", *three] for three in _AUGMENTED),  # as carts store them
    [*CHEST, *LIMB],
]
_SLOPE_S = 0.02
_TOLERANCE = 0.25  # the share of a derived lead's power that may be off, as after each was denoised on its own


def standard_order(signal: np.ndarray, fs: float) -> list[str] | None:
    """The names of the first 12 columns, or of 6, if they obey the limb leads' relations in a usual order."""
    lag = max(1, round(_SLOPE_S * fs))
    x = signal[lag:] - signal[:-lag]  # free of offsets, and of each lead's own baseline filter
    x = x[np.isfinite(x[:, :12]).all(axis=1)]
    orders = _ORDERS if x.shape[1] >= 12 else _LIMB_ORDERS if x.shape[1] == 6 else []
    fits = [(_misfit(x, order), order) for order in orders]
    return min(((misfit, order) for misfit, order in fits if misfit < _TOLERANCE), default=(0, None))[1]


def _misfit(x: np.ndarray, order: list[str]) -> float:
    """How far the worst of III and the augmented leads is from what I and II give, as a share of its power."""
    limb = np.column_stack([x[:, order.index(n)] if n in order else -x[:, order.index(f"-{n}")] for n in LIMB])
    errors = (limb - limb[:, :2] @ np.transpose(list(LIMB.values())))[:, 2:]
    power = (limb[:, 2:] ** 2).sum(axis=0)
    # A lead across the heart's axis is small, and its rounding counts for no more than the others'.
    return float(((errors**2).sum(axis=0) / np.maximum(power, power.mean() / 2)).max()) if power.any() else np.inf


def completed(signal: np.ndarray, leads: list[str]) -> tuple[np.ndarray, list[str]]:
    """Add the missing limb leads if two are there to derive them from, and put a full set in the standard order."""
    present = [name for name in LIMB if name in leads]
    missing = [name for name in LIMB if name not in leads]
    if len(present) >= 2 and missing:
        weights = np.array([LIMB[name] for name in missing]) @ np.linalg.inv([LIMB[name] for name in present[:2]])
        derived = signal[:, [leads.index(name) for name in present[:2]]] @ weights.T
        signal, leads = np.hstack([signal, derived]), leads + missing
    if leads[:12] == STANDARD or not set(STANDARD) <= set(leads):
        return signal, leads
    order = [leads.index(name) for name in STANDARD]
    order += [column for column in range(len(leads)) if column not in order]
    return signal.take(order, axis=1), [leads[column] for column in order]
