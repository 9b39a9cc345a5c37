"""How a text table of numbers is laid out: separator, decimal mark, and where its numbers start."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass

import afx
from afx_plugins.readers._clock import CLOCK, DATE

MISSING = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "."]
NUMBER = re.compile(r"[-+]?(?:(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?|inf)", re.IGNORECASE)
SAMPLE_LINES = 200
NO_SAMPLES = (
    "It is not an ECG: it needs a column of numbers for each lead. (If it lists files, add dataset.columns.path=NAME.)"
)


@dataclass(frozen=True)
class Layout:
    separator: str
    """' ' stands for any run of blanks, and '' for a table of one column."""
    numeric: list[bool]
    """For each column, whether it holds numbers or times."""
    trailing: bool
    """Whether the last column is empty, as a separator at the end of each line makes it."""

    def cells(self, line: str) -> list[str]:
        return split(line, self.separator)

    def is_data(self, line: str) -> bool:
        cells = self.cells(line)
        values = [cell for cell, numeric in zip(cells, self.numeric) if numeric]
        whole = len(values) == sum(self.numeric) and not any(cells[len(self.numeric) :])
        return whole and all(map(is_value, values)) and bool(re.search(r"(?i)\d|inf|n/?a", " ".join(values)))


def split(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    if '"' in line and separator:
        cells = next(
            csv.reader(
                [line.replace("\t", " ") if separator == " " else line], delimiter=separator, skipinitialspace=True
            )
        )
    else:
        cells = line.split(separator.strip(" ") or None) if separator else [line]
    return [cell.strip().strip("\"'").strip() for cell in cells]


def is_value(cell: str) -> bool:
    is_number = NUMBER.fullmatch(cell) and not DATE.fullmatch(cell)
    return bool(is_number or CLOCK.fullmatch(cell)) or cell.lower() in MISSING


def sample_of(lines: list[str]) -> list[str]:
    """Lines that are mostly samples, whatever stands above them."""
    return [line for line in lines if re.search(r"\d|nan", line, re.IGNORECASE)][-SAMPLE_LINES:]


def separator_of(sample: list[str]) -> str:
    def usual(pattern: str) -> bool:
        return sum(len(line) for line in bare if re.search(pattern, line)) > sum(map(len, bare)) / 2

    bare = [CLOCK.sub("0", re.sub(r'"[^"]*"', "0", line)) if len(line) < 10_000 else line[:10_000] for line in sample]
    for separator in ";\t|":
        if usual(re.escape(separator)):
            return separator
    if usual(r"\d +[-+]?\.?\d"):  # any comma is then a decimal one
        return " "
    return "," if usual(",") else " " if usual(r"\S +\S") else ""


def layout_of(sample: list[str], separator: str) -> Layout:
    rows = [split(line, separator) for line in sample]
    weights: Counter[int] = Counter()
    for row in rows:
        weights[len(row)] += sum(bool(cell) and is_value(cell) for cell in row[:1000])
    width = max(weights, key=lambda width: (weights[width], width), default=0)
    rows = [row for row in rows if len(row) == width][-(3 if width > 1000 else SAMPLE_LINES) :]
    numeric = [sum(map(is_value, column)) > len(rows) / 2 for column in zip(*rows)]
    if not any(numeric) or not weights[width]:
        raise afx.InputError(NO_SAMPLES)
    return Layout(separator, numeric, not any(row[-1] for row in rows))


def commas_are_decimal(sample: list[str]) -> bool | None:
    """For lines such as -12,345, which are one number or two. None if the lines do not tell."""
    pairs = [line.strip().partition(",") for line in sample if re.fullmatch(r"\s*[-+]?\d+(,\s*[-+]?\d*)?\s*", line)]
    if len(pairs) <= len(sample) / 2 or any(not right.isdigit() for _, comma, right in pairs if comma):
        return False
    if any(left == "-0" or not comma or re.match(r"0\d", right) for left, comma, right in pairs):
        return True
    firsts = [int(left) for left, _, _ in pairs]
    return False if firsts == sorted(set(firsts)) else None
