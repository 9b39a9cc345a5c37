"""The text files of OpenSignals."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

import afx
from afx_plugins.readers._text_samples import text_samples

MAX_HEADER_CHARACTERS = 2**16
BITALINO_BITS = 10


@afx.method("reader", "opensignals")
class OpenSignals:
    """The text files of OpenSignals (BITalino, biosignalsplux): the channels whose sensor is `ECG`.

    Raw counts span 3 mV around the middle of their range, which is the makers' nominal gain. If no sensor is named
    ECG, the analogue channels are judged by their samples, and need `--unit`.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return afx.decode_text(head).lstrip('#" \n').lower().startswith("opensignals text file format")

    def __call__(self, path: Path) -> afx.SignalFile:
        text = afx.decode_text(afx.SignalFile.load_bytes(path))
        found = re.search(r"(?s)(\{.*\})\s*#\s*EndOfHeader", text[:MAX_HEADER_CHARACTERS])
        if not found:
            raise afx.InputError("Its header is truncated. Export it again.")
        devices = sorted(json.loads(found[1]).values(), key=lambda device: device.get("position", 0))
        width = sum(len(device["column"]) for device in devices)
        values = text_samples(text[found.end() :], range(width, width + 1))
        channels, first = [], 0
        for device in devices:
            channels += _analogue(device, values[:, first : first + len(device["column"])])
            first += len(device["column"])
        signals, labels, units = zip(*channels)
        return afx.SignalFile.of(np.column_stack(signals), labels, float(devices[0]["sampling rate"]), units)


def _analogue(device: dict[str, Any], values: np.ndarray) -> list[tuple[np.ndarray, str, str | None]]:
    """The samples, label and unit of each sensor. They are the last columns, after a counter and the digital ones."""
    sensors = [str(sensor).upper() for sensor in device["sensor"]]
    bits = device.get("resolution", [BITALINO_BITS] * len(sensors))[-len(sensors) :]
    channels: list[tuple[np.ndarray, str, str | None]] = []
    for x, sensor, column, size in zip(values.T[-len(sensors) :], sensors, device["column"][-len(sensors) :], bits):
        if not sensor.startswith("ECG"):
            channels.append((x, *((column, None) if sensor == "RAW" else (sensor, "other"))))
        else:
            is_raw = not device.get("convertedValues") and not (x % 1).any()
            channels.append(((x / 2**size - 0.5) * 3 if is_raw else x, f"ECG {column}", "mV"))
    return channels
