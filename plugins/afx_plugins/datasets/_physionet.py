"""What the data sets from PhysioNet share: finding their records, and cutting them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import afx

SITE = "https://physionet.org/files"
CREDIT = "PhysioNet (Goldberger et al., Circulation 101:e215, 2000)"
DEEPEST = 3  # folders between the publisher's top and a record


def headers(dataset: str, data: Path | None, stem: str) -> list[Path]:
    """The headers under `data` whose stem matches a regular expression, in the order of their numbers."""
    data = _folder(dataset, data)
    for depth in range(DEEPEST + 1):
        # By name, since a second copy of a record would count its patient twice.
        found = {path.stem: path for path in sorted(data.glob("*/" * depth + "*.hea")) if re.fullmatch(stem, path.stem)}
        if found:
            return [
                found[name] for name in sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name))
            ]
    raise afx.InputError(f"{data} holds none of its records. {_fix(dataset)} For your own ECGs, add dataset=files.")


def listing(dataset: str, data: Path | None, *names: str) -> Path:
    """The first of these files that lies in the data set's folder, or a little below it."""
    data = _folder(dataset, data)
    for name, depth in product(names, range(DEEPEST)):
        if found := sorted(data.glob("*/" * depth + name)):
            return found[0]
    raise afx.InputError(f"{data} holds no {names[0]}, which has the labels. {_fix(dataset)}")


def table_rows(path: Path) -> list[list[str]]:
    """The filled rows of a listing, also after a spreadsheet has saved it."""
    text = afx.decode_text(path.read_bytes())
    separator = max(",;\t", key=text.count)
    rows = ([cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    return [row for row in rows if any(row)]


def header_text(header: Path) -> str:
    """A header's text, or none if it cannot be read: the reader reports that, for this record alone."""
    try:
        return header.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def pieces(record: afx.Record, start_s: float, end_s: float, piece_s: float) -> Iterator[afx.Record]:
    """The whole pieces that fit into a span of a record, numbered from 1."""
    count = int((end_s - start_s) / piece_s + 1e-9)
    for i in range(count):
        source = replace(record.source, start_s=start_s + i * piece_s, end_s=min(start_s + (i + 1) * piece_s, end_s))
        yield replace(record, name=f"{record.name}_{i + 1:0{len(str(count))}}", source=source)


def _folder(dataset: str, data: Path | None) -> Path:
    if data is None:
        raise afx.InputError(f"Its records are not here. {_fix(dataset)}")
    if not data.is_dir():
        raise afx.InputError(f"{data} is not a folder. {_fix(dataset)}")
    return data


def _fix(dataset: str) -> str:
    return f"Download it with `afx fetch {dataset}`, or give its folder with --data."
