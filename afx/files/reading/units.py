"""Units of voltage, and the check that amplitudes are those of an ECG."""

from __future__ import annotations

import re

import numpy as np

from afx.basics.errors import Declined, InputError
from afx.contracts.files import SignalFile
from afx.contracts.signals import Recording

# What an ECG lead may span in one window. A surface ECG spans 0.1 to 6 mV, so these catch V, µV and raw counts.
SMALLEST_MV, LARGEST_MV = 0.01, 20.0
WINDOW_S = 2.0
WINDOWS = 48

_PREFIXES = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "mc": 1e-3, "micro": 1e-3, "n": 1e-6, "nano": 1e-6}
_COUNT = "(?:adc|a/d)?(?:counts?|adus?|lsbs?|bits?|digits?|units?|steps?|adc)"
_UNIT = re.compile(
    rf"(\d*\.?\d+(?:e[-+]?\d+)?)?({_COUNT}?(?:/|per))?({'|'.join(_PREFIXES)})v(?:olts?)?(?(2)|(?:(?:/|per){_COUNT})?)"
)
_MICRO = re.compile("âµ|î¼|[µμæ\ufffd?]")  # also as it arrives through a wrong code page


def millivolts(unit: str | None) -> float | None:
    """Convert a unit to mV.

    Args:
        unit: As a file spells it. Raw counts are '4.88uV' each, or '200/mV', or '200 counts/mV'.

    Returns:
        The mV in one `unit`, or None if it is no voltage.

    Example:
        >>> afx.millivolts("µV"), afx.millivolts("200/mV"), afx.millivolts("mmHg")
        (0.001, 0.005, None)
    """
    match = _UNIT.fullmatch(_MICRO.sub("u", "".join((unit or "")[:100].lower().split())).replace(",", "."))
    if not match or not 0 < (number := float(match[1] or 1)) < np.inf:
        return None
    return _PREFIXES[match[3]] * (1 / number if match[2] else number)


def scales_to_mv(
    spans: np.ndarray, stated: list[float | None], unit: str | None, *, atrial: bool, insist: bool
) -> np.ndarray:
    """The factor for each lead, from the file's `stated` factors and the user's `unit`.

    The user's unit overrules the file's only if the file's cannot be true. If both can, and the user `insist`s that
    it is this file's, the file is refused.
    """
    given = millivolts(str(unit)) if unit else None
    if unit and not given:
        raise InputError(f"The unit '{unit}' is unknown. Give --unit as V, mV, uV, nV, or one count's size: 4.88uV.")
    scales = np.array([scale or given or 1.0 for scale in stated])
    problem = _implausible(spans * scales, atrial)
    if given and not np.allclose(scales, given, rtol=1e-6, atol=0):
        if problem:
            scales = np.full(len(stated), given)
            problem = _implausible(spans * scales, atrial)
        elif insist:
            raise InputError(f"The file states its own unit, which is not the {unit} of --unit. Leave --unit out.")
    if problem:
        reading = f"in {unit}" if given else "in the unit that it states" if all(stated) else "as mV"
        raise InputError(
            f"Read {reading}, the signal spans {problem}. Give its true unit with --unit (unit= in Python): "
            "V, mV, uV, or for raw counts the size of one, such as 4.88uV."
        )
    return scales


def check_millivolts(ecg: Recording) -> None:
    """For an array that never passed through a reader."""
    spans = typical_spans(SignalFile.of(ecg.signal), list(range(len(ecg.leads))), ecg.fs)
    if ecg.duration_s >= WINDOW_S and (problem := _implausible(spans, atrial=False)):
        raise Declined(f"The signal spans {problem}. Its unit must be mV: divide µV by 1000, or multiply V by 1000.")


def typical_spans(file: SignalFile, columns: list[int], fs: float) -> np.ndarray:
    """Each column's usual range in a window, zero if it is always flat or missing.

    The windows are spread over the whole file, so every slice of it gets the same verdict.
    """
    width = min(file.length, max(2, round(WINDOW_S * fs)))
    count = min(WINDOWS, file.length // width)
    step = max(1, int(fs // 200))
    starts = np.linspace(0, file.length - width, count).astype(int).tolist()
    windows = np.array([file.read(start, start + width)[::step, columns].T for start in starts])
    spans = _quantile_range(windows, 0.01, 0.99)  # without pacing spikes
    spans[~(spans > 0)] = np.nan
    return np.nan_to_num(_quantile(np.sort(spans.T), 0.5))


def _quantile_range(x: np.ndarray, low: float, high: float) -> np.ndarray:
    ordered = np.sort(np.where(np.isfinite(x), x, np.nan))
    return _quantile(ordered, high) - _quantile(ordered, low)


def _quantile(ordered: np.ndarray, share: float) -> np.ndarray:
    """Along the last axis, which is sorted with NaN last. np.nanquantile would take longer than the whole read."""
    last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    return np.take_along_axis(ordered, np.rint(share * last).astype(int), axis=-1)[..., 0]


def _implausible(spans_mv: np.ndarray, atrial: bool) -> str:
    live = np.sort(spans_mv[spans_mv > 0])
    if not len(live):
        return ""
    if (typical := live[len(live) // 2]) > LARGEST_MV:
        return f"{typical:.4g} mV, too much for an ECG"
    if live[-1] < SMALLEST_MV and not atrial:
        return f"{live[-1]:.2g} mV, too little for an ECG (unless every lead is flat)"
    return ""
