"""Samples as text: CSV, TSV and the exports of the Apple Watch, Polar and LabChart."""

import re
from pathlib import Path
from typing import ClassVar

import afx
from afx_plugins.readers import _gzip
from afx_plugins.readers._table_text import CONTROLS, table_file

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".asc")
HEAD_BYTES = 8192


@afx.method("reader", "table")
class Table:
    """CSV, TSV and other text, also packed by gzip, and the Apple Watch export in any language.

    It finds the encoding, the separator, the decimal mark, a title, a row of names and a row of units, and takes
    leads in columns or in rows. The rate comes from a time column, or from a line such as `Sample Rate,512 hertz`.
    """

    generic: ClassVar[bool] = True

    def recognises(self, path: Path, head: bytes) -> bool:
        if head.startswith(_gzip.MARK):
            path, head = path.with_suffix(""), _gzip.unpacked_head(path, HEAD_BYTES)
        text = afx.decode_text(head).strip()
        if not text or text[0] in "<{" or len(CONTROLS.findall(text)) > len(text) / 100:
            return False
        return path.suffix.lower() in SUFFIXES or bool(re.fullmatch(r"[-+\d\s.,;eEnNaA]{32,}", text[-400:]))

    def __call__(self, path: Path) -> afx.SignalFile:
        return table_file(_gzip.load_text(path))
