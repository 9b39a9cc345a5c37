"""The input checks, the band and the frequency grid that spectra and transforms share."""

import numpy as np

import afx

SLACK = 1e-9  # keeps a limit that lies on the grid from being lost to rounding


def check_order(low_hz: float, high_hz: float | None) -> None:
    if high_hz is not None and low_hz >= high_hz:
        raise afx.InputError(f"low_hz={low_hz:g} must be below high_hz={high_hz:g}.")


def samples(x: np.ndarray, fs: float) -> np.ndarray:
    """The input of a spectrum or a transform, checked."""
    x = np.asarray(x)
    if x.ndim != 1 or len(x) < 4 or x.dtype.kind not in "fiu":
        raise afx.InputError(f"Give a 1-D array of at least 4 real samples, not {x.dtype} of shape {x.shape}.")
    if not np.isfinite(x).all():
        raise afx.InputError("The signal holds NaN or infinite samples. Fill them or cut them out.")
    if not 0 < fs < np.inf:
        raise afx.InputError(f"The sampling rate is {fs}. Give it in Hz, above zero.")
    return x.astype(float, copy=False)


def upper_limit(low_hz: float, high_hz: float | None, fs: float) -> float:
    """The top of a band, which must not pass the Nyquist frequency. None stands for that frequency."""
    top = max(low_hz, fs / 2 if high_hz is None else high_hz)
    if top > fs / 2 * (1 + SLACK):
        raise afx.Declined(
            f"The band reaches {top:g} Hz, above the Nyquist frequency ({fs / 2:g} Hz at a rate of {fs:g} Hz). "
            "Lower low_hz and high_hz."
        )
    return top


def grid(low_hz: float, high_hz: float | None, spacing_hz: float, fs: float) -> np.ndarray:
    """The multiples of a spacing that lie in a band."""
    top = upper_limit(low_hz, high_hz, fs)
    first, last = int(np.ceil(low_hz / spacing_hz - SLACK)), int(top / spacing_hz + SLACK)
    if last < first:
        raise afx.Declined(
            f"No frequency of the {spacing_hz:g} Hz grid lies between {low_hz:g} and {top:g} Hz. Widen the band."
        )
    return np.arange(first, last + 1) * float(spacing_hz)
