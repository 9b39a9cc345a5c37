"""LabSystem Pro's text export."""

import re
from dataclasses import replace
from pathlib import Path

import afx
from afx_plugins.readers._binary import ReadsInPart
from afx_plugins.readers._filters import leading_number
from afx_plugins.readers._text_samples import text_samples

FULL_SCALE = 32768


@afx.method("reader", "labsystem")
class LabSystem(ReadsInPart):
    """The text export of LabSystem Pro (Bard, Boston Scientific). Its surface leads are read, and no catheter.

    A channel's `Range` is 32768 counts.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return bool(re.match(r"(?is)\s*\[header\].*channels exported", afx.decode_text(head)))

    def __call__(self, path: Path) -> afx.SignalFile:
        header, *data = re.split(r"(?im)^\s*\[data\].*", afx.decode_text(afx.SignalFile.load_bytes(path)), maxsplit=1)
        whole, *channels = map(_fields, re.split(r"(?im)^\s*channel #", header))
        if not data or len(channels) != _number(whole.get("channels exported", "")):
            raise afx.InputError("Its header is truncated, or does not describe every channel. Export it again.")
        counts = text_samples(data[0], range(len(channels), len(channels) + 1))
        warnings = self.shortfall(
            "labsystem", "The file", len(counts), int(_number(whole.get("samples per channel", "")))
        )
        ranges_mv = [afx.millivolts(channel.get("range")) for channel in channels]
        units = [f"{mv / FULL_SCALE!r}mV" if mv else None for mv in ranges_mv]
        fs = _number(whole.get("sample rate") or channels[0].get("sample rate", "")) or None
        labels = [channel.get("label", "") for channel in channels]
        limits = [(leading_number(channel.get("low")), leading_number(channel.get("high"))) for channel in channels]
        return replace(afx.SignalFile.of(counts, labels, fs, units), warnings=warnings, filters_hz=limits)


def _fields(text: str) -> dict[str, str]:
    return {key.strip().lower(): value.strip() for key, _, value in (line.partition(":") for line in text.split("\n"))}


def _number(text: str) -> float:
    return leading_number(text) or 0.0
