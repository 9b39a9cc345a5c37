"""DICOM waveforms."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import afx
from afx_plugins.readers._binary import truncated
from afx_plugins.readers._filters import leading_number
from afx_plugins.readers._traces import LEAD_CODES, Trace, side_by_side

DEFLATED = b"1.2.840.10008.1.2.1.99"
MAX_DEFLATED_BYTES = 2**21  # pydicom inflates without a bound, and deflate packs up to 1000 to 1
_BEATS = re.compile(r"median|beat|represent|average|template", re.IGNORECASE)


@afx.method("reader", "dicom")
class Dicom:
    """DICOM waveform objects (12-lead, general and ambulatory ECG), parsed by pydicom.

    It takes the longest multiplex group that is no median beat, and from other groups of that rate the leads that
    this one lacks. A padding value marks missing samples, unless it is zero, which is a true sample too.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        bare = path.suffix.lower() in (".dcm", ".dicom") and head[:2] in (b"\2\0", b"\x08\0")
        return bare or head[128:132] == b"DICM"

    def __call__(self, path: Path) -> afx.SignalFile:
        import pydicom

        data = afx.SignalFile.load_bytes(path)
        if DEFLATED in data[:1024] and len(data) > MAX_DEFLATED_BYTES:
            raise afx.InputError("It is over the limit of 2 MiB for deflated DICOM. Export it uncompressed.")
        with warnings.catch_warnings(action="ignore"):  # they quote the file
            dataset = pydicom.dcmread(io.BytesIO(data), force=True)
            if not dataset.get("WaveformSequence"):
                raise afx.InputError(
                    "This DICOM file holds no waveform: it is truncated, or an image or a PDF. Export the ECG as "
                    "a waveform object."
                )
            order = ">" if dataset.original_encoding[1] is False else "<"
            groups = [g for g in dataset.WaveformSequence if not _BEATS.search(g.get("MultiplexGroupLabel") or "")]
            return _join([(group, _traces(group, order)) for group in groups])


def _join(groups: list[tuple[Any, list[Trace]]]) -> afx.SignalFile:
    def merit(item: tuple[Any, list[Trace]]) -> tuple[bool, float, bool]:
        group, traces = item
        ecg = afx.ecg_leads([trace.label for trace in traces], [trace.unit for trace in traces])
        seconds = group.NumberOfWaveformSamples / float(group.SamplingFrequency)
        return bool(ecg), seconds, group.get("WaveformOriginality") == "ORIGINAL"

    if not groups:
        return side_by_side([], None)
    (best, traces), *others = sorted(groups, key=merit, reverse=True)
    for group, more in others:
        if all(group.get(key) == best.get(key) for key in ("SamplingFrequency", "WaveformOriginality")):
            traces += [trace for trace in more if not any(_overlap(trace, known) for known in traces)]
    return side_by_side(traces, float(best.SamplingFrequency))


def _overlap(a: Trace, b: Trace) -> bool:
    return a.label == b.label and a.start < b.start + len(b.values) and b.start < a.start + len(a.values)


def _traces(group: Any, order: str) -> list[Trace]:
    length, width = group.NumberOfWaveformSamples, group.NumberOfWaveformChannels
    afx.SignalFile.check_size(length, width)
    if (kind := group.WaveformSampleInterpretation[:1]) not in ("S", "U"):
        return []  # companded sound
    dtype = np.dtype(f"{order}{'i' if kind == 'S' else 'u'}{group.WaveformBitsAllocated // 8}")
    if (held := len(group.get("WaveformData") or b"") // dtype.itemsize) < length * width:
        raise truncated("Its waveform", held // width, length)
    counts = np.frombuffer(group.WaveformData, dtype, length * width).reshape(length, width).astype(float)
    padding = group.get("WaveformPaddingValue")
    if isinstance(padding, bytes) and any(padding) and len(padding) >= dtype.itemsize:
        counts[counts == np.frombuffer(padding, dtype, 1)] = np.nan
    start = round(float(group.get("MultiplexGroupTimeOffset") or 0) / 1000 * float(group.SamplingFrequency))
    traces = []
    for x, channel in zip(counts.T, group.ChannelDefinitionSequence, strict=True):
        step = float(channel.get("ChannelSensitivity") or 0)
        unit = _first(channel, "ChannelSensitivityUnitsSequence").get("CodeValue") if step else None
        step = (step or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        low, high = (leading_number(channel.get(f"Filter{edge}Frequency")) for edge in ("Low", "High"))
        values = x * step + float(channel.get("ChannelBaseline") or 0)
        traces.append(Trace(_label(channel), values, unit, start, (low, high)))
    return traces


def _first(item: Any, sequence: str) -> Any:
    return (item.get(sequence) or [{}])[0]


def _label(channel: Any) -> str:
    source = _first(channel, "ChannelSourceSequence")
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", str(source.get("CodeValue")))
    if code and int(code[1]) in LEAD_CODES:
        return LEAD_CODES[int(code[1])]
    return str(channel.get("ChannelLabel") or source.get("CodeMeaning") or "")
