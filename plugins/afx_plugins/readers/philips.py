"""Philips Sierra ECG XML."""

import base64
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import signed, truncated
from afx_plugins.readers._filters import leading_number
from afx_plugins.readers._traces import STANDARD
from afx_plugins.readers._xml_tree import has_root, number, parse_xml

CODE_BITS = 10
END_CODE = 2**CODE_BITS - 1


@afx.method("reader", "philips")
class Philips:
    """Philips XML (`restingecgdata`, versions 1.03 and 1.04), plain or with XLI compression.

    XLI has no public specification; this follows the decoder of sierra-ecg-tools.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return has_root(path, head, "restingecgdata")

    def __call__(self, path: Path) -> afx.SignalFile:
        root = parse_xml(path)
        waves = root.find(".//parsedwaveforms")
        if waves is None or not (text := (waves.text or "").strip()):
            raise afx.InputError("It holds no rhythm strip. Export the ECG with its waveforms.")
        # Version 1.04 repeats on the waveform what 1.03 states once for the acquisition.
        facts = {fact.tag: (fact.text or "").strip() for fact in root.iterfind(".//signalcharacteristics/*")}
        facts |= {key: value for key, value in waves.attrib.items() if value}
        fs = number(facts.get("samplespersecond") or facts.get("samplingrate"))
        length = round(number(facts.get("durationperchannel")) * fs / 1000)
        labels = _labels(facts)
        afx.SignalFile.check_size(length, len(labels))
        counts = _counts(text, facts, labels, length) - number(facts.get("signaloffset"), 0)
        microvolts = number(facts.get("resolution") or facts.get("signalresolution"), 0)
        units = ["uV" if microvolts else None] * len(labels)
        limits = leading_number(facts.get("hipass")), leading_number(facts.get("lowpass"))
        file = afx.SignalFile.of(counts.T * (microvolts or 1), labels, fs, units)
        return replace(file, filters_hz=[limits] * len(labels))


def _labels(facts: dict[str, str]) -> list[str]:
    labels = facts.get("leadlabels", "").split()
    count = int(number(facts.get("numberofleads"), len(labels) or number(facts.get("numberchannelsallocated"), 12)))
    afx.SignalFile.check_size(0, count)
    if (
        not labels
        and count >= 12
        and facts.get("acquisitiontype", "STD-12").upper().startswith(("STD-", "10-", "MASON"))
    ):
        labels = STANDARD
    return (labels + [""] * count)[:count]


def _counts(text: str, facts: dict[str, str], labels: list[str], length: int) -> np.ndarray:
    """Leads x samples."""
    flag = facts.get("compressflag", "").lower()
    method = (facts.get("compression") or facts.get("compressmethod") or ("xli" if flag == "true" else "none")).lower()
    if flag == "false" or method in ("none", "uncompressed"):
        if facts.get("dataencoding", "").lower() == "plain":
            values = np.array(text.replace(",", " ").split(), float)
        else:
            values = np.frombuffer(base64.b64decode(text), "<u2" if facts.get("signalsigned") == "False" else "<i2")
        if len(values) < len(labels) * length:
            raise truncated("Its waveform", len(values), len(labels) * length)
        return values[: len(labels) * length].reshape(len(labels), length)
    if method != "xli":
        raise afx.InputError("Its waveform has another compression than XLI. Export it uncompressed.")
    leads = _xli(base64.b64decode(text), len(labels), length)
    if [label.lower() for label in labels[:6]] == [label.lower() for label in STANDARD[:6]]:
        # Four limb leads are stored as their difference from what I and II predict.
        leads[2] = leads[1] - leads[0] - leads[2]
        leads[3] = -((leads[0] + leads[1]) // 2) - leads[3]
        leads[4] = (leads[0] - leads[2]) // 2 - leads[4]
        leads[5] = (leads[1] + leads[2]) // 2 - leads[5]
    return leads


def _xli(data: bytes, count: int, length: int) -> np.ndarray:
    """Each lead is an LZW block of second differences: all their high bytes, then all their low bytes."""
    leads, at = [], 0
    for _ in range(count):
        size, _, first = struct.unpack_from("<Ihh", data, at)
        plain = _lzw(data[at + 8 : at + 8 + size], most=4 * length + 2**16)
        at += 8 + size
        high, low = np.frombuffer(plain + bytes(len(plain) % 2), "u1").reshape(2, -1).astype(np.int64)
        if len(high) < length:
            raise truncated("A lead", len(high), length)
        x = signed(high << 8 | low, 16)
        slopes = np.cumsum(np.r_[x[1] - x[0], -first, 64 - x[2:-1]])
        leads.append(signed(np.cumsum(np.r_[x[0], slopes]), 16)[:length])
    return np.array(leads)


def _lzw(data: bytes, most: int) -> bytes:
    bits = np.unpackbits(np.frombuffer(data[: 2 * most], "u1"))
    codes = bits[: len(bits) // CODE_BITS * CODE_BITS].reshape(-1, CODE_BITS) @ (1 << np.arange(CODE_BITS)[::-1])
    words = [bytes([byte]) for byte in range(256)]
    plain, previous = bytearray(), b""
    for code in codes.tolist():
        if code == END_CODE:
            break
        if code > len(words) or len(plain) > most:
            raise afx.InputError("Its compressed waveform is damaged. Export it again.")
        word = words[code] if code < len(words) else previous + previous[:1]
        if previous and len(words) < END_CODE:
            words.append(previous + word[:1])
        plain += word
        previous = word
    return bytes(plain)
