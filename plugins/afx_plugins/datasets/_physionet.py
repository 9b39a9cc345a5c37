"""What the data sets from PhysioNet share: finding their records, and cutting them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import afx

SITE = "https://physionet.org/files"
CREDIT = "PhysioNet (Goldberger et al., Circulation 101:e215, 2000)"
DEEPEST = 3  # folders between the publisher's top and a record


def headers(dataset: str, data: Path | None, stem: str) -> list[Path]:
    """The headers under `data` whose stem matches a regular expression, in the order of their numbers."""
    fix = f"Download it with `afx fetch {dataset}`, or give its folder with --data."
    if data is None:
        raise afx.InputError(f"Its records are not here. {fix}")
    if not data.is_dir():
        raise afx.InputError(f"{data} is not a folder. {fix}")
    for depth in range(DEEPEST + 1):
        # By name, since a second copy of a record would count its patient twice.
        found = {path.stem: path for path in sorted(data.glob("*/" * depth + "*.hea")) if re.fullmatch(stem, path.stem)}
        if found:
            return [
                found[name] for name in sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name))
            ]
    raise afx.InputError(f"{data} holds none of its records. {fix} For your own ECGs, add dataset=files.")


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
