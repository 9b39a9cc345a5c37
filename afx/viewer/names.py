"""The names by which the page knows the recordings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from afx.basics.errors import InputError
from afx.contracts.cohort import Record
from afx.pipeline.fingerprints import digest


class Names:
    """A record's own name, or in a blind review a number, since the names of files and folders often tell the class."""

    def __init__(self, records: Sequence[Record], *, is_blind: bool) -> None:
        self.is_blind = is_blind
        if is_blind:  # the order of the files would tell the class too
            shuffled = sorted(records, key=lambda record: digest(record.name))
            digits = len(str(len(records)))
            self.records = {f"ECG {number:0{digits}}": record for number, record in enumerate(shuffled, 1)}
        else:
            self.records = {record.name: record for record in records}

    def record(self, shown: str) -> Record:
        """Return the record that the page knows by this name."""
        if shown not in self.records:
            raise InputError("This run has no such recording.")
        return self.records[shown]

    def in_message(self, message: str, shown: str) -> str:
        """In a blind review, take the record's file, folder and name out of a message about it."""
        if not self.is_blind or shown not in self.records:
            return message
        record = self.records[shown]
        if isinstance(file := record.source.origin, Path):
            stem = file.name.partition(".")[0]
            message = re.sub(rf"[^\s'(]*{re.escape(stem)}(\.\w+)+", shown, message.replace(str(file.parent), ""))
        return message.replace(f"'{record.name}'", f"'{shown}'")
