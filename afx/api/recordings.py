"""The Python interface for one recording. Each keyword takes a method's name or an instance."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from afx.basics.errors import InputError
from afx.config.chosen import analysis_of
from afx.contracts.registry.catalog import with_own_methods
from afx.contracts.signals import Atrial, Beats, Recording
from afx.files.reading import read
from afx.files.reading.doubts import sample_doubts


class Features(dict[str, float]):
    """The dict that `analyze` returns. It knows which lead was measured."""

    def __init__(self, values: Mapping[str, float] = {}, lead: str = "") -> None:
        super().__init__(values)
        self.lead = lead

    def __repr__(self) -> str:
        return f"Features({super().__repr__()}, lead={self.lead!r})"


def create(kind: str, name: str, /, **parameters: Any) -> Any:
    """Make a method by its name.

    Args:
        kind: Such as "canceller" or "transform".
        name: An installed method, as `afx plugins` lists them, or one that this process has defined.
        parameters: Its parameters, which are checked. A name ends in its unit.

    Returns:
        An instance. Call it as its kind is called, or pass it to `afx.analyze` or `afx.run`.

    Example:
        >>> afx.create("canceller", "pca", components=2).components
        2
    """
    return with_own_methods().create(kind, name, **parameters)


def detect(ecg: Any, *, fs: float | None = None, preprocess: Any = None, detector: Any = None) -> np.ndarray:
    """Find the heartbeats.

    Args:
        ecg: An `afx.Recording`, or a DataFrame with a column for each lead, as `afx.read` takes it.
        fs: A DataFrame's sampling rate in Hz, unless it has a column of times.
        preprocess, detector: Methods, by name or as instances; by default afx's own choice.

    Returns:
        The beat positions, as sample indices of `ecg`.

    Example:
        >>> len(afx.detect(ecg)) == len(ecg.reference_beats)
        True
    """
    return analysis_of(_recording(ecg, fs), "auto", preprocess=preprocess, detector=detector).beats.samples


def extract(
    ecg: Any,
    *,
    fs: float | None = None,
    lead: str = "auto",
    beats: Any = None,
    preprocess: Any = None,
    detector: Any = None,
    canceller: Any = None,
) -> Atrial:
    """Cancel the ventricular activity in one lead.

    Args:
        ecg, fs, lead, beats, preprocess, detector, canceller: As in `afx.analyze`, with one lead only.

    Returns:
        An `afx.Atrial`: the f-waves in mV, with their rate, their lead and the masked time.

    Example:
        >>> afx.extract(ecg, canceller="pca")
        <Atrial: V1, 10 s at 250 Hz, ... % masked>
    """
    if not isinstance(lead, str | None) or str(lead).lower() == "all":
        raise InputError(f"lead={lead!r} is not a name of one lead. Call afx.extract for each of them.")
    detector = _detector(detector, beats, ecg := _recording(ecg, fs))
    return analysis_of(ecg, lead, preprocess=preprocess, detector=detector, canceller=canceller).atrial


def analyze(
    ecg: Any,
    *,
    fs: float | None = None,
    lead: str | Sequence[str] = "auto",
    beats: Any = None,
    preprocess: Any = None,
    detector: Any = None,
    canceller: Any = None,
    spectrum: Any = None,
    transform: Any = None,
    features: Any = None,
) -> Features:
    """Measure one recording, whole and in memory. Nothing is cached or tracked.

    Args:
        ecg: An `afx.Recording`, or a DataFrame with a column for each lead, as `afx.read` takes it.
        fs: A DataFrame's sampling rate in Hz, unless it has a column of times.
        lead: A name, or "auto" for V1 if it is usable. With "all" or a list, a feature of one lead is given for
            each, as in `amplitude_mv_V1`.
        beats: The beats that another detector found, as sample indices of `ecg`.
        preprocess, detector, canceller, spectrum, transform, features: Methods, by name or as instances; by
            default afx's own choice. `preprocess` and `features` also take lists.

    Returns:
        A dict of each feature's name, which ends in its unit, to its value. Its attribute `lead` names the lead that
        was measured.

    Example:
        >>> row = afx.analyze(ecg, features=["dominant_frequency", "amplitude"])
        >>> row.lead, round(row["dominant_frequency_hz"])
        ('V1', 6)
    """
    detector = _detector(detector, beats, ecg := _recording(ecg, fs))
    methods = {"canceller": canceller, "spectrum": spectrum, "transform": transform, "features": features}
    analysis = analysis_of(ecg, lead, preprocess=preprocess, detector=detector, **methods)
    return Features(analysis.features() | dict.fromkeys(_marks(ecg), 1.0), analysis.measured_lead)


def _marks(ecg: Recording) -> Sequence[str]:
    """An array that never passed through a reader is judged, and warned of, here."""
    if ecg.marks is not None:
        return ecg.marks
    found = sample_doubts(lambda start, stop: ecg.signal[start:stop], len(ecg.signal), ecg.fs)
    for text in found.values():
        warnings.warn(text, stacklevel=3)
    return list(found)


def _recording(ecg: Any, fs: float | None) -> Recording:
    if hasattr(ecg, "columns"):
        return read(ecg, fs)
    if not isinstance(ecg, Recording):
        raise InputError(f"Expected a Recording, not {type(ecg).__name__}. Use afx.read(path) or afx.Recording(x, fs).")
    if fs not in (None, ecg.fs):
        raise InputError(f"The recording has its own rate, {ecg.fs:g} Hz. Remove fs={fs}.")
    return ecg


def _detector(detector: Any, beats: Any, ecg: Recording) -> Any:
    """One that gives the caller's beats, if there are any."""
    if beats is None:
        return detector
    if detector is not None:
        raise InputError("Give `beats` or `detector`, and not both.")
    samples = np.asarray(beats.samples if isinstance(beats, Beats) else beats)
    is_inside = samples.dtype.kind in "iuf" and np.all(
        (samples >= 0) & (samples < len(ecg.signal)) & (samples % 1 == 0)
    )
    samples = np.unique(samples) if is_inside and samples.ndim == 1 else np.empty(0)
    if len(samples) < 2 or np.median(np.diff(samples)) < 0.15 * ecg.fs or getattr(beats, "fs", ecg.fs) != ecg.fs:
        raise InputError(
            f"`beats` must be two or more whole sample indices of this recording, from 0 to {len(ecg.signal) - 1}. "
            "From times in seconds, take `np.round(times * ecg.fs)`; from a mask, `np.flatnonzero(mask)`."
        )
    return lambda _: Beats(samples, ecg.fs, getattr(beats, "blind", np.empty(0)))
