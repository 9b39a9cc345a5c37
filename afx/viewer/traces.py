"""One stretch of a recording, as the page draws it. Its size is bounded, however long the recording is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from afx.basics.errors import InputError
from afx.cohort.flags import Flags
from afx.cohort.rows import FeatureRow
from afx.contracts.blame import MethodFailed, blaming
from afx.contracts.drawing import TOP_HZ
from afx.contracts.signals import Atrial, Recording
from afx.contracts.spectra import Spectrum
from afx.pipeline.analysis import column_name
from afx.pipeline.spans import Span
from afx.viewer.flags import raised
from afx.viewer.pieces import Piece, Variant

MOST_POINTS, MOST_MAP_COLUMNS, MOST_MAP_ROWS = 12_000, 400, 120
FAULTS = (InputError, MethodFailed)
_BAND_HZ = 3.5, 12.0  # where no method names its own
_MAP_HZ = 2.0, 14.0


def stretch(pieces: Sequence[Piece], span: Span, flags: Flags, *, raw: bool) -> dict[str, Any]:
    """A stage that fails costs only what rests on it: a recording that cannot be measured needs a look most of all."""
    middle = min(pieces, key=lambda piece: max(piece.start_s - sum(span) / 2, sum(span) / 2 - piece.end_s))
    variants: list[dict[str, Any]] = [{"waves": _line(), "subtracted": _line(), "masked": []} for _ in middle.variants]
    leads: dict[str, Any] = {}
    shown: dict[str, Any] = {"beats": [], "rr_ms": [], "problems": [], "window": [middle.start_s, middle.end_s]}

    @contextmanager
    def attempt() -> Iterator[None]:
        try:
            yield
        except FAULTS as error:
            if str(error) not in shown["problems"]:
                shown["problems"].append(str(error))

    last_beats: dict[float, float] = {}  # the last beat of each piece, by the piece's end
    for piece in pieces:
        with attempt():
            ecg = piece.recorded() if raw else piece.uncorrected.ecg
            signal = ecg.signal if ecg.gaps is None else np.where(ecg.gaps, np.nan, ecg.signal)
            for lead, x in zip(ecg.leads, signal.T):
                line = leads.setdefault(lead, _line() | {"name": lead, "standard": column_name(lead)})
                _extend(line, x, ecg.fs, piece.start_s, span)
            beats = piece.variants[0].analysis.beats
            times = piece.start_s + beats.times_s
            seen = (times >= span[0]) & (times <= span[1])
            shown["beats"] += numbers(times[seen])
            shown["rr_ms"] += numbers(1000 * _intervals_s(piece, last_beats)[seen], 0)
            if piece is middle and len(beats.rr_s):
                shown["heart_rate_bpm"] = 60 / beats.rr_s.mean()
        for drawn, variant in zip(variants, piece.variants):
            with attempt():
                _add_waves(drawn, variant.analysis.ecg, variant.analysis.atrial, piece.start_s, span)
                if piece is middle:
                    drawn["lead"] = variant.analysis.lead
                    drawn["spectrum"] = _spectrum(variant)
                    drawn["values"] = named_numbers(variant.analysis.features())
                    row = FeatureRow({name: x for name, x in drawn["values"].items() if x is not None})
                    drawn["flags"] = [asdict(flag) for flag in raised(row, flags)]
    maps = [found for piece in pieces if (found := _map(piece, span))]
    return shown | {"leads": list(leads.values()), "variants": variants, "maps": maps}


def numbers(values: Any, decimals: int = 4) -> list[Any]:
    """JSON has no NaN."""
    array = np.round(np.asarray(values, float), decimals)
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


def named_numbers(values: Mapping[str, Any]) -> dict[str, float | None]:
    """Without the features that are arrays."""
    names = [name for name, value in values.items() if not np.ndim(value)]
    return dict(zip(names, numbers([values[name] for name in names], 8)))


def _intervals_s(piece: Piece, last_beats: dict[float, float]) -> np.ndarray:
    """Return the interval before each beat of a piece, or NaN where beats may be hidden.

    The first reaches back to the piece before, whose last beat is in `last_beats`. This piece's is added there.
    """
    beats = piece.variants[0].analysis.beats
    if not len(beats.samples):
        return np.empty(0)
    times = piece.start_s + beats.times_s
    previous_s = np.nan if (beats.blind[:, 0] < beats.samples[0]).any() else last_beats.get(piece.start_s, np.nan)
    if not (beats.blind[:, 1] > beats.samples[-1]).any():
        last_beats[piece.end_s] = times[-1]
    return np.r_[times[0] - previous_s, beats.intervals_s]


def _line() -> dict[str, Any]:
    return {"s": [], "mv": []}


def _extend(line: dict[str, Any], x: np.ndarray, fs: float, origin_s: float, span: Span) -> None:
    """Where the samples are too many, each group gives its lowest and its highest, so that no spike is lost."""
    first, stop = (int(np.clip(round((time_s - origin_s) * fs), 0, len(x))) for time_s in span)
    places = np.arange(first, stop)
    if (size := int(2 * (span[1] - span[0]) * fs / MOST_POINTS)) > 2:
        groups = places[: len(places) // size * size].reshape(-1, size)
        ends = np.column_stack([x[groups].argmin(1), x[groups].argmax(1)])
        places = np.take_along_axis(groups, np.sort(ends), 1).ravel()
    line["s"] += numbers(origin_s + places / fs)
    line["mv"] += numbers(x[places])


def _add_waves(drawn: dict[str, Any], ecg: Recording, atrial: Atrial, origin_s: float, span: Span) -> None:
    waves = np.where(atrial.masked, np.nan, atrial.signal)
    _extend(drawn["waves"], waves, atrial.fs, origin_s, span)
    at_ecg_rate = np.interp(np.arange(len(ecg.signal)) / ecg.fs, np.arange(len(waves)) / atrial.fs, waves)
    _extend(drawn["subtracted"], ecg.lead(atrial.lead) - at_ecg_rate, ecg.fs, origin_s, span)
    masked = origin_s + np.flatnonzero(np.diff(atrial.masked, prepend=False, append=False)).reshape(-1, 2) / atrial.fs
    drawn["masked"] += masked[(masked[:, 1] > span[0]) & (masked[:, 0] < span[1])].tolist()


def _spectrum(variant: Variant) -> dict[str, Any]:
    """The one that the dominant frequency was taken from, and the pipeline's own if that is another."""
    plain = chosen = variant.analysis.spectrum
    method: Any = next((each for each in variant.settings.pipeline.features if hasattr(each, "peak_spectrum")), None)
    band = (method.low_hz, method.high_hz) if method else _BAND_HZ
    if method:
        with blaming("features", method):
            chosen = method.peak_spectrum(variant.analysis)
    return {"band": band, "chosen": _in_band(chosen, band), "plain": None if chosen is plain else _in_band(plain, band)}


def _in_band(spectrum: Spectrum, band: tuple[float, float]) -> dict[str, Any]:
    """As shares of the band's highest peak, so that baseline wander cannot flatten it."""
    freqs, power = spectrum.freqs, spectrum.power.clip(0)
    inside = (freqs >= band[0] - 0.1) & (freqs <= band[1] + 0.1)
    is_peak = np.r_[False, (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]), False]
    height = power[inside & is_peak].max(initial=0) or power[inside].max(initial=0) or 1.0
    shown = freqs <= max(TOP_HZ, band[1] + 2)
    return {"hz": numbers(freqs[shown]), "share": numbers(power[shown] / height)}


def _map(piece: Piece, span: Span) -> dict[str, Any] | None:
    with suppress(*FAULTS):
        found = piece.variants[0].analysis.time_frequency
        times, power = piece.start_s + found.times, np.clip(found.power, 0, None)
        columns = np.flatnonzero((times >= span[0]) & (times <= span[1]))
        rows = np.flatnonzero((found.freqs >= _MAP_HZ[0]) & (found.freqs <= _MAP_HZ[1]))
        if len(columns) > 1 and len(rows) > 1:
            columns, rows = columns[:: 1 + len(columns) // MOST_MAP_COLUMNS], rows[:: 1 + len(rows) // MOST_MAP_ROWS]
            shares = power[np.ix_(rows, columns)] / (np.percentile(power[rows], 99.5) or 1)
            return {"s": numbers(times[columns]), "hz": numbers(found.freqs[rows]), "share": numbers(shares, 2)}
    return None
