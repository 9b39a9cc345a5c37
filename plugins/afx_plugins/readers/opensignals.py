"""The text and HDF5 files of OpenSignals."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

import afx
from afx_plugins.readers import _hdf5_tree as hdf5_tree
from afx_plugins.readers._binary import read_bytes
from afx_plugins.readers._text_samples import text_samples

MAX_HEADER_CHARACTERS = 2**16
BITALINO_BITS = 10
BITALINO_SPAN_MV, PLUX_SPAN_MV = 3.3 / 1.1, 3 / 1.019  # the supply in V, over the gain in thousands
Device = tuple[dict[str, Any], np.ndarray]  # as the text header describes it, and its columns


@afx.method("reader", "opensignals")
class OpenSignals:
    """The `.txt` and `.h5` files of OpenSignals (BITalino, biosignalsplux): the channels whose sensor is `ECG`.

    Raw counts lie around the middle of their range. By the makers' gains, that spans 3 mV on a BITalino and
    3 / 1.019 mV on PLUX's other devices. A file that names no device is a BITalino's if it has 10 bits or fewer. If no
    sensor is named ECG, the analogue channels are judged by their samples, and need `--unit`.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        if head.startswith(hdf5_tree.MARK):
            with hdf5_tree.opened(path) as file:
                return any(map(_is_device, (item for _, item in hdf5_tree.walk(file))))
        return afx.decode_text(head).lstrip('#" \n').lower().startswith("opensignals text file format")

    def __call__(self, path: Path) -> afx.SignalFile:
        devices = _from_hdf5(path) if read_bytes(path, 0, 8) == hdf5_tree.MARK else _from_text(path)
        signals, labels, units = zip(*(channel for device in devices for channel in _analogue(*device)))
        values = np.column_stack([x[: min(map(len, signals))] for x in signals])
        return afx.SignalFile.of(values, labels, float(devices[0][0]["sampling rate"]), units)


def _from_text(path: Path) -> list[Device]:
    text = afx.decode_text(afx.SignalFile.load_bytes(path))
    found = re.search(r"(?s)(\{.*\})\s*#\s*EndOfHeader", text[:MAX_HEADER_CHARACTERS])
    if not found:
        raise afx.InputError("Its header is truncated. Export it again.")
    devices = sorted(json.loads(found[1]).values(), key=lambda device: device.get("position", 0))
    ends = np.cumsum([len(device["column"]) for device in devices])
    values = text_samples(text[found.end() :], range(ends[-1], ends[-1] + 1))
    return list(zip(devices, np.split(values, ends[:-1], axis=1)))


def _is_device(item: Any) -> bool:
    return "sampling rate" in item.attrs and hasattr(item, "keys") and "raw" in item


def _from_hdf5(path: Path) -> list[Device]:
    """A group for each device, whose `raw/channel_N` are the analogue inputs."""
    devices: list[Device] = []
    with hdf5_tree.opened(path) as file:
        groups = [item for _, item in hdf5_tree.walk(file) if _is_device(item)]
        inputs = [
            {int(name[12:]): item for name, item in hdf5_tree.walk(group) if re.fullmatch(r"raw\.channel_\d+", name)}
            for group in groups
        ]
        hdf5_tree.check_bytes(sum(hdf5_tree.bytes_to_read(item) for own in inputs for item in own.values()))
        for group, own in zip(groups, inputs):
            channels = [own[number] for number in sorted(own)]
            bits = np.ravel(group.attrs.get("resolution", BITALINO_BITS)).astype(int).tolist()
            facts = {
                "sampling rate": float(np.ravel(group.attrs["sampling rate"])[0]),
                "device": np.ravel(group.attrs.get("device", "")).astype(str)[0],
                "sensor": [np.ravel(each.attrs.get("sensor", "RAW")).astype(str)[0] for each in channels],
                "column": [f"A{number}" for number in sorted(own)],
                "resolution": bits * len(own) if len(bits) == 1 else bits,
            }
            if channels and (not devices or facts["sampling rate"] == devices[0][0]["sampling rate"]):
                devices.append((facts, np.column_stack([np.ravel(each[()]) for each in channels]).astype(float)))
    if not devices:
        raise afx.InputError("It holds no analogue channel. Record with the ECG sensor switched on.")
    return devices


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
            is_bitalino = "bitalino" in str(device["device"]).lower() if device.get("device") else size <= BITALINO_BITS
            span_mv = BITALINO_SPAN_MV if is_bitalino else PLUX_SPAN_MV
            channels.append(((x / 2**size - 0.5) * span_mv if is_raw else x, f"ECG {column}", "mV"))
    return channels
