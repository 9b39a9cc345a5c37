"""One stretch of a recording, as the page draws it. Its size is bounded, however long the recording is."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from afx.contracts.blame import MethodFailed
from afx.contracts.drawing import TOP_HZ
from afx.contracts.signals import Recording
from afx.errors import InputError
from afx.pipeline.analysis import PipelineAnalysis
from afx.report.traces import peak_hz

MOST_POINTS, MOST_MAP_COLUMNS, MOST_MAP_ROWS = 6000, 400, 120
FAULTS = (InputError, MethodFailed)


@dataclass(frozen=True)
class Piece:
    """A recording that is measured whole, or one window of a long one."""

    start_s: float
    end_s: float
    ecg: Callable[[], Recording]
    """Filtered, and with the excluded time still in it."""
    analyses: Sequence[PipelineAnalysis]
    """Under the run's settings, and under any that stand beside them."""


def stretch(pieces: Sequence[Piece], start_s: float, end_s: float) -> dict[str, Any]:
    """A stage that fails costs only what rests on it: a recording that cannot be measured needs a look most of all."""
    shown: dict[str, Any] = {"ecg": {}, "beats": [], "variants": [], "problems": []}
    middle = min(
        pieces, key=lambda piece: max(piece.start_s - (start_s + end_s) / 2, (start_s + end_s) / 2 - piece.end_s)
    )
    shown["window"] = [middle.start_s, middle.end_s]

    def attempt(work: Callable[..., None], *arguments: Any) -> None:
        try:
            work(*arguments)
        except FAULTS as error:
            shown["problems"] += [str(error)] * (str(error) not in shown["problems"])

    def add_ecg(piece: Piece) -> None:
        ecg = piece.ecg()
        for lead, x in zip(ecg.leads, (ecg.signal if ecg.gaps is None else np.where(ecg.gaps, np.nan, ecg.signal)).T):
            _extend(shown["ecg"].setdefault(lead, {}), x, ecg.fs, piece.start_s, start_s, end_s)
        times = piece.start_s + piece.analyses[0].beats.times_s
        shown["beats"] += times[(times >= start_s) & (times <= end_s)].round(4).tolist()

    def add_atrial(variant: dict[str, Any], piece: Piece, analysis: PipelineAnalysis) -> None:
        atrial = analysis.atrial
        _extend(
            variant["waves"], np.where(atrial.masked, np.nan, atrial.signal), atrial.fs, piece.start_s, start_s, end_s
        )
        edges = np.flatnonzero(np.diff(atrial.masked, prepend=False, append=False)).reshape(-1, 2)
        spans = piece.start_s + edges / atrial.fs
        variant["masked"] += spans[(spans[:, 1] > start_s) & (spans[:, 0] < end_s)].tolist()
        if piece is middle:
            spectrum, features = analysis.spectrum, analysis.features()
            low = spectrum.freqs <= TOP_HZ
            variant["spectrum"] = {"hz": numbers(spectrum.freqs[low]), "power": numbers(1e6 * spectrum.power[low])}
            [peak] = numbers(np.array([peak_hz(features, analysis.lead)]))
            variant |= {
                "lead": analysis.lead,
                "peak_hz": peak,
                "features": dict(zip(features, numbers(list(features.values()), 8))),
            }

    for piece in pieces:
        attempt(add_ecg, piece)
    for number in range(len(middle.analyses)):
        variant: dict[str, Any] = {"waves": {}, "masked": []}
        shown["variants"].append(variant)
        for piece in pieces:
            attempt(add_atrial, variant, piece, piece.analyses[number])
    shown["maps"] = [found for piece in pieces if (found := _map(piece, start_s, end_s))]
    return shown


def numbers(values: Any, decimals: int = 4) -> list[Any]:
    """JSON has no NaN."""
    array = np.round(np.asarray(values, float), decimals)
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


def _extend(line: dict[str, Any], x: np.ndarray, fs: float, origin_s: float, start_s: float, end_s: float) -> None:
    """Where the samples are too many, each group gives its lowest and its highest, so that no spike is lost."""
    first, stop = (int(np.clip(round((time_s - origin_s) * fs), 0, len(x))) for time_s in (start_s, end_s))
    places = np.arange(first, stop)
    if (size := int(2 * (end_s - start_s) * fs / MOST_POINTS)) > 2:
        groups = places[: len(places) // size * size].reshape(-1, size)
        ends = np.column_stack([x[groups].argmin(1), x[groups].argmax(1)])
        places = np.take_along_axis(groups, np.sort(ends), 1).ravel()
    line.setdefault("s", []).extend(numbers(origin_s + places / fs))
    line.setdefault("mv", []).extend(numbers(x[places]))


def _map(piece: Piece, start_s: float, end_s: float) -> dict[str, Any] | None:
    with suppress(*FAULTS):
        found = piece.analyses[0].time_frequency
        times, power = piece.start_s + found.times, np.clip(found.power, 0, None)
        columns, rows = np.flatnonzero((times >= start_s) & (times <= end_s)), np.flatnonzero(found.freqs <= TOP_HZ)
        columns, rows = columns[:: 1 + len(columns) // MOST_MAP_COLUMNS], rows[:: 1 + len(rows) // MOST_MAP_ROWS]
        shares = power[np.ix_(rows, columns)] / (np.percentile(power, 99.5) or 1)
        return {"s": numbers(times[columns]), "hz": numbers(found.freqs[rows]), "share": numbers(shares, 2)}
    return None
