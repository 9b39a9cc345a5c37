"""Signals in time: the ECG, its beats and its atrial part."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.errors import InputError, unknown
from afx.contracts import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CLOCK = re.compile(
    r"(t|time|times|timestamp|elapsed.time|sec(onds)?|samples?|index|unnamed: 0)([\W_].*)?", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Recording:
    """An ECG. It holds nothing that identifies a person.

    Attributes:
        signal: Samples x leads, in mV. The columns of a DataFrame name the leads, and its column of times is dropped.
        fs: The sampling rate in Hz.
        leads: A name for each column.

    Example:
        >>> afx.Recording(pd.DataFrame({"II": np.zeros(5000), "V1": np.zeros(5000)}), fs=500)
        <Recording: 10 s at 500 Hz; II, V1>
    """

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
    marks: Sequence[str] | None = field(default=None, kw_only=True, repr=False)
    """What `afx.read` warned of, as columns such as `quality_normalised`. None if it was not read from a file."""

    def __post_init__(self) -> None:
        samples, names = _without_names(self.signal, self.leads)
        try:
            signal, fs = np.asarray(samples, dtype=float), float(self.fs)
        except (TypeError, ValueError) as error:
            raise InputError(f"A recording needs an array of numbers and a rate in Hz: {error}.") from None
        if signal.ndim == 1:
            signal = signal[:, None]
        if signal.ndim != 2 or not signal.size:
            raise InputError(f"The signal has shape {signal.shape}. Give an array of samples x leads.")
        if not 0 < fs < np.inf:
            raise InputError(f"The sampling rate is {self.fs}. Give it in Hz, above zero.")
        given = names or (
            [self.leads] if isinstance(self.leads, str) else [] if self.leads is None else list(self.leads)
        )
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

    def plot(self, start_s: float = 0.0, length_s: float = 10.0, *, ax: Axes | None = None) -> Figure:
        """Draw every lead for `length_s` seconds, on `ax` or in a new figure. Returns the Matplotlib figure."""
        shown = self.signal[_part(start_s, length_s, self.fs, len(self.signal))]
        size = (9.0, 1.6 + 0.45 * len(self.leads))
        return drawing.on_axes(ax, lambda axes: drawing.draw_leads(axes, shown, self.fs, self.leads, start_s), size)

    def __repr__(self) -> str:
        return f"<Recording: {self.duration_s:g} s at {self.fs:g} Hz; {', '.join(self.leads)}>"


@dataclass(frozen=True, eq=False)
class Beats:
    """Where the ventricles beat.

    Attributes:
        samples: Rising sample indices. `times_s` has them in seconds, and `rr_s` their intervals.
        fs: The sampling rate in Hz.
        blind: Rows of (start, stop) samples where beats could not be seen.

    Example:
        >>> afx.Beats([100, 500, 1000], fs=500).rr_s
        array([0.8, 1. ])
    """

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

    def __repr__(self) -> str:
        return f"<Beats: {len(self)} at {self.fs:g} Hz>"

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
    """One lead with its ventricular activity cancelled, over the whole span of the recording.

    Attributes:
        signal: One value for each sample, in mV. It is zero where it is masked.
        fs: The sampling rate in Hz.
        masked: True at the samples that hold no valid f-wave.
        lead: The lead's name.

    Example:
        >>> afx.Atrial(np.ones(4), 2.0, masked=[True, False, False, False]).signal
        array([0., 1., 1., 1.])
    """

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

    def plot(self, start_s: float = 0.0, length_s: float = 10.0, *, ax: Axes | None = None) -> Figure:
        """Draw the f-waves for `length_s` seconds, on `ax` or in a new figure. Returns the Matplotlib figure."""
        part = _part(start_s, length_s, self.fs, len(self.signal))
        return drawing.on_axes(
            ax,
            lambda axes: drawing.draw_waves(axes, self.signal[part], self.masked[part], self.fs, start_s),
            (9.0, 2.2),
        )

    def __repr__(self) -> str:
        span = f"{len(self.signal) / self.fs:g} s at {self.fs:g} Hz"
        return f"<Atrial: {self.lead or 'one lead'}, {span}, {100 * self.masked.mean():.0f} % masked>"


def _part(start_s: float, length_s: float, fs: float, length: int) -> slice:
    if not (0 <= start_s * fs < length and length_s > 0):
        raise InputError(
            f"The signal lasts {length / fs:g} s, and has no part of {length_s:g} s from {start_s:g} s on."
        )
    return slice(int(start_s * fs), round((start_s + length_s) * fs) + 1)


def _without_names(signal: Any, leads: Any) -> tuple[Any, list[str]]:
    """A DataFrame's samples without its clock, and the names of its columns, unless leads are given."""
    names: list[Any] = list(signal.columns) if hasattr(signal, "columns") else [getattr(signal, "name", None)]
    if (leads is not None and len(leads)) or not all(isinstance(name, str) for name in names):
        return signal, []
    kept = [place for place, name in enumerate(names) if not _CLOCK.fullmatch(name.strip())]
    return signal if len(kept) == len(names) else np.asarray(signal)[:, kept], [names[place] for place in kept]
