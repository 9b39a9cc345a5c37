"""Signals in time: the ECG, its beats and its atrial part."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from afx.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class Recording:
    """An ECG. It holds nothing that identifies a person."""

    signal: np.ndarray
    """Samples x leads, in mV. A missing sample is NaN; methods never see one (see `gaps`)."""
    fs: float
    leads: list[str] = field(default_factory=list)
    gaps: np.ndarray | None = field(default=None, kw_only=True, repr=False)
    """Samples x leads, true where the pipeline bridged a missing sample. None if there is no gap."""
    reference_beats: np.ndarray | None = field(default=None, kw_only=True, repr=False)
    """Annotated beat positions as sample indices, where the source has them."""
    true_atrial: np.ndarray | None = field(default=None, kw_only=True, repr=False)
    """Samples x leads, the known f-waves of a simulated or hybrid ECG. For scoring only."""

    def __post_init__(self) -> None:
        try:
            signal, fs = np.asarray(self.signal, dtype=float), float(self.fs)
        except (TypeError, ValueError) as error:
            raise InputError(f"A recording needs an array of numbers and a rate in Hz: {error}.") from None
        if signal.ndim == 1:
            signal = signal[:, None]
        if signal.ndim != 2 or not signal.size:
            raise InputError(f"The signal has shape {signal.shape}. Give an array of samples x leads.")
        if not 0 < fs < np.inf:
            raise InputError(f"The sampling rate is {self.fs}. Give it in Hz, above zero.")
        given = [self.leads] if isinstance(self.leads, str) else [] if self.leads is None else list(self.leads)
        leads = [str(lead) for lead in given] or [f"ECG{i + 1}" for i in range(signal.shape[1])]
        if len(leads) != signal.shape[1] or (not given and signal.shape[1] > signal.shape[0]):
            raise InputError(
                f"The signal has {signal.shape[0]} rows and {signal.shape[1]} columns, for {len(given)} named leads. "
                "Give samples x leads (transpose it if the leads are in rows), and one name for each lead."
            )
        # A repeated name would make its second lead unreachable.
        leads = [
            name if name not in leads[:i] else f"{name}_{leads[: i + 1].count(name)}" for i, name in enumerate(leads)
        ]
        for name, value in {"signal": signal, "fs": fs, "leads": leads}.items():
            object.__setattr__(self, name, value)

    @property
    def duration_s(self) -> float:
        return len(self.signal) / self.fs

    def column(self, lead: str) -> int:
        """The column of a lead, in any letter case."""
        if lead in self.leads:
            return self.leads.index(lead)
        for column, name in enumerate(self.leads):
            if name.lower() == lead.lower():
                return column
        raise unknown("lead", lead, self.leads)

    def lead(self, name: str) -> np.ndarray:
        """The samples of one lead."""
        return self.signal[:, self.column(name)]

    def with_signal(self, signal: np.ndarray) -> Recording:
        """This recording with other samples of the same shape, as a filter returns it."""
        return replace(self, signal=signal)


@dataclass(frozen=True, eq=False)
class Beats:
    """Where the ventricles beat."""

    samples: np.ndarray
    """Rising sample indices, each on its QRS complex."""
    fs: float
    blind: np.ndarray = field(default_factory=lambda: np.empty((0, 2), int))
    """Rows of (start, stop) samples where beats could not be seen: gaps, flat or noisy stretches."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", np.asarray(self.samples, dtype=np.int64))
        object.__setattr__(self, "blind", np.asarray(self.blind, dtype=np.int64).reshape(-1, 2))

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def times_s(self) -> np.ndarray:
        return self.samples / self.fs

    @property
    def intervals_s(self) -> np.ndarray:
        """The time from each beat to the next; NaN across a blind stretch, which may hide beats."""
        intervals = np.diff(self.samples) / self.fs
        for start, stop in self.blind:
            intervals[(self.samples[:-1] < stop) & (self.samples[1:] > start)] = np.nan
        return intervals

    @property
    def rr_s(self) -> np.ndarray:
        """The RR intervals that were seen whole."""
        intervals = self.intervals_s
        return intervals[np.isfinite(intervals)]


@dataclass(frozen=True, eq=False)
class Atrial:
    """One lead with its ventricular activity cancelled, over the whole span of the recording."""

    signal: np.ndarray
    """1-D, in mV, finite, and zero where masked."""
    fs: float
    masked: np.ndarray = field(default_factory=lambda: np.empty(0, bool), repr=False)
    """True at samples that hold no valid f-wave. Features leave them out."""
    lead: str = ""

    def __post_init__(self) -> None:
        signal = np.asarray(self.signal, dtype=float)
        masked = np.asarray(self.masked, dtype=bool) if len(self.masked) else np.zeros(signal.shape, bool)
        object.__setattr__(self, "signal", np.where(masked, 0.0, signal) if masked.any() else signal)
        object.__setattr__(self, "masked", masked)
