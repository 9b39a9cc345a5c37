"""The text export of BIOPAC's AcqKnowledge and Student Lab."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import ReadsInPart
from afx_plugins.readers._columns import SECONDS
from afx_plugins.readers._filters import filter_limits

_HEADER = re.compile(
    r'(?im)^"?(?P<step>\d*[.,]?\d+(?:e-?\d+)?) ?(?P<unit>\w*sec|[mµu]?s)\w*/sample.*\n+"?(?P<count>\d+) channels?.*\n'
)
_COLUMNS = re.compile(r'(?im)^(?:"?[a-zµ]+"?[\t,; ]+)?"?CH ?\d+"?(?:[\t,; ]+"?CH ?\d+"?)*[\t,; ]*$')
_STEPS_S = SECONDS | {"millisec": 1e-3, "microsec": 1e-6}


@afx.method("reader", "acqknowledge")
class AcqKnowledge(ReadsInPart):
    """The text export of BIOPAC's AcqKnowledge and Student Lab, with its header.

    The header gives the time between samples, and a name and a unit for each channel. The row of sample counts below
    `CH1`, `CH2` is no sample.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return bool(_HEADER.search(afx.decode_text(head)))

    def __call__(self, path: Path) -> afx.SignalFile:
        text = afx.decode_text(afx.SignalFile.load_bytes(path))
        header = _HEADER.search(text, 0, 2**16)
        columns = header and _COLUMNS.search(text, header.end(), 2**17)
        lines = text[header.end() : columns.start()].split("\n") if header and columns else []
        if not header or not columns or len(lines) <= 2 * (count := int(header["count"])):
            raise afx.InputError("Its header is truncated, or does not name every channel. Export it again.")
        described = [line.strip('\t,;" ') for line in lines[: 2 * count]]
        labels, units = described[::2], described[1::2]
        separator = next((mark for mark in "\t;," if mark in columns[0]), r"\s+")
        width = len(re.findall(r"CH ?\d+|[a-zµ]+", columns[0], re.IGNORECASE))
        second, _, rest = (body := text[columns.end() :].lstrip("\n")).partition("\n")
        claimed = _sample_counts(second, count)
        values = _samples(rest if claimed else body, separator, width)[:, -count:]
        step_s = float(header["step"].replace(",", ".")) * _STEPS_S[header["unit"].lower()]
        return replace(
            afx.SignalFile.of(values, labels, round(1 / step_s, 6), units),
            warnings=self.shortfall("acqknowledge", "The file", len(values), max(claimed, default=0) - 1),
            filters_hz=list(map(filter_limits, labels)),  # a preset is named like `ECG (.5 - 35 Hz)`
        )


def _sample_counts(line: str, channels: int) -> list[int]:
    cells = [cell for cell in re.split(r'(?i)samples|[\s,;"]', line) if cell]
    are_counts = len(cells) == channels and all(map(str.isdigit, cells)) and max(map(int, cells)) >= 100
    return list(map(int, cells)) if are_counts else []


def _samples(body: str, separator: str, width: int) -> np.ndarray:
    import pandas as pd

    afx.SignalFile.check_size(body.count("\n"), width)
    body = body if separator == "," else body.replace(",", ".")
    try:
        return pd.read_csv(io.StringIO(body), sep=separator, header=None, usecols=range(width), dtype=float).to_numpy()
    except ValueError:
        raise afx.InputError("Its rows of samples are truncated, or hold other text. Export it again.") from None
