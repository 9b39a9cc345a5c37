"""Leads that a file stores one by one, each with its own start and length."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import afx
from afx_plugins.readers._filters import Limits

STANDARD = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
# The lead codes of SCP-ECG, which DICOM and ISO/IEEE 11073 share.
LEAD_CODES = {
    **dict(enumerate(["I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7", "V2R", "V3R", "V4R", "V5R"], 1)),
    **dict(enumerate(["V6R", "V7R", "Lead X", "Lead Y", "Lead Z", "CC5", "CM5"], 14)),
    **dict(enumerate(["III", "aVR", "aVL", "aVF", "-aVR", "V8", "V9", "V8R", "V9R"], 61)),
}


class Trace(NamedTuple):
    label: str
    values: np.ndarray
    unit: str | None
    start: int = 0
    filters_hz: Limits = (None, None)


def side_by_side(traces: list[Trace], fs: float | None, filters_hz: Limits | None = None) -> afx.SignalFile:
    """All traces as one file, NaN where a lead was not recorded. Successive traces of one label are joined.

    `filters_hz` is for a format that states them once for all leads.
    """
    traces = [trace for trace in traces if len(trace.values)]
    if not traces:
        raise afx.InputError("It holds no rhythm strip; median beats alone have no f-waves. Export the full ECG.")
    first = min(trace.start for trace in traces)
    columns: list[list[Trace]] = []
    for trace in traces:
        for column in columns:
            last = column[-1]
            if (last.label, last.unit) == (trace.label, trace.unit) and last.start + len(last.values) <= trace.start:
                column.append(trace)
                break
        else:
            columns.append([trace])
            afx.SignalFile.check_size(0, len(columns))
    length = max(trace.start + len(trace.values) for trace in traces) - first
    afx.SignalFile.check_size(length, len(columns))
    signal = np.full((length, len(columns)), np.nan)
    for x, column in zip(signal.T, columns):
        for trace in column:
            x[trace.start - first :][: len(trace.values)] = trace.values
    heads = [column[0] for column in columns]
    file = afx.SignalFile.of(signal, [head.label for head in heads], fs, [head.unit for head in heads])
    return replace(file, filters_hz=[filters_hz or head.filters_hz for head in heads])
