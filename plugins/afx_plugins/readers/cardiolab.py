"""CardioLab's text export."""

import re
from pathlib import Path

import afx
from afx_plugins.readers._binary import ReadsInPart, read_bytes
from afx_plugins.readers._columns import rises
from afx_plugins.readers._text_samples import text_samples

MAX_HEADER_BYTES = 2**20


@afx.method("reader", "cardiolab")
class CardioLab(ReadsInPart):
    """The text export of GE CardioLab (Prucka): samples in mV in a `.txt` file, and their labels in an `.inf` file.

    Its surface leads are read, and no catheter or pressure.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        header = _beside(path, ".inf") if path.suffix.lower() in (".txt", ".inf") else None
        return bool(header and "points for each channel" in afx.decode_text(read_bytes(header, 0, 2**14)).lower())

    def files(self, path: Path) -> list[Path]:
        """The samples first."""
        return [file for suffix in (".txt", ".inf") if (file := _beside(path, suffix))] or [path]

    def __call__(self, path: Path) -> afx.SignalFile:
        samples, header = _beside(path, ".txt"), _beside(path, ".inf")
        if not samples or not header:
            raise afx.InputError(f"It needs both {path.stem}.txt and {path.stem}.inf. Put them in one folder.")
        text = afx.decode_text(afx.SignalFile.load_bytes(header, MAX_HEADER_BYTES))
        labels = re.findall(r"(?m)^[ \t]*\d+[ \t]+(\S.*?)\s*$", re.split(r"(?i)channel label", text)[-1])
        if not labels or len(labels) != _stated("number of channels?", text):
            raise afx.InputError(f"{header.name} is truncated, or does not label every channel. Export it again.")
        values = text_samples(afx.decode_text(afx.SignalFile.load_bytes(samples)), range(len(labels), len(labels) + 2))
        if values.shape[1] > len(labels) and not rises(values[:, 0]):  # some versions number the rows
            raise afx.InputError(f"It has one column more than {header.name} has labels. Export it again.")
        values = values[:, -len(labels) :]
        warnings = self.shortfall("cardiolab", "The file", len(values), int(_stated("points for each channel", text)))
        fs, units = _stated("data sampling rate", text) or None, ["mV"] * len(labels)
        return afx.SignalFile(lambda start, stop: values[start:stop], len(values), labels, fs, units, warnings=warnings)


def _beside(path: Path, suffix: str) -> Path | None:
    return next((file for own in (suffix, suffix.upper()) if (file := path.with_suffix(own)).is_file()), None)


def _stated(key: str, text: str) -> float:
    found = re.search(rf"(?im)^\s*{key}\s*=\s*(\d+(?:[.,]\d+)?)", text)
    return float(found[1].replace(",", ".")) if found else 0.0
