"""Save, undo and redo the decisions of the person who looks at the page."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from afx.cohort.corrections.cohort import OTHER_ECG_REMEDY, of_this_ecg
from afx.cohort.corrections.file import CorrectionsFile, RemovedRows
from afx.cohort.corrections.rows import ECG, ID, Corrections, parse
from afx.contracts.corrections import Correction


class Edits:
    """The corrections of the recordings in view.

    Each change names its decision by an id. So the page may send it again if it got no answer.
    """

    def __init__(self, file: CorrectionsFile, identity_of: Callable[[str], str]) -> None:
        """`identity_of` gives the identity of a record's ECG, from the record's name."""
        self._file, self._identity_of = file, identity_of
        self._undone: dict[str, list[RemovedRows]] = defaultdict(list)
        self._changing = threading.Lock()

    def by_record(self, names: Sequence[str]) -> Corrections:
        """Return the corrections of each of these records, without those that were made on another ECG."""
        in_file = self._file.read()
        return {name: of_this_ecg(name, in_file.get(name, ()), self._identity_of) for name in names}

    def of(self, name: str) -> tuple[Correction, ...]:
        return self.by_record([name])[name]

    def shown(self, name: str) -> dict[str, Any]:
        """Return a record's corrections for the page, with the id that a redo would bring back."""
        in_file = self._file.read().get(name, ())
        corrections = of_this_ecg(name, in_file, self._identity_of)
        warning = f"{self._file.path.name} has corrections of another ECG of this name, which are not applied here."
        return {
            "corrections": list(map(asdict, corrections)),
            "redo": self._undone[name][-1].id if self._undone[name] else None,
            "problems": [f"{warning} {OTHER_ECG_REMEDY}"] if len(corrections) < len(in_file) else [],
        }

    def save(self, name: str, id: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Save the rows of one decision, unless they only repeat the record's last one."""
        if not (id and rows):
            raise ValueError("A decision needs an id and a row.")
        shared = {"record": name, ID: id, ECG: self._identity_of(name)}
        cells = ({key: "" if value is None else str(value) for key, value in dict(row).items()} for row in rows)
        corrections = [parse(each | shared)[1] for each in cells]
        with self._changing:
            saved = self.of(name)
            if corrections != [each for each in saved if each.id == saved[-1].id]:
                self._file.add(name, corrections)
                self._undone[name].clear()

    def undo(self, name: str, id: str) -> None:
        with self._changing:
            if removed := self._file.remove(name, id):
                self._undone[name].append(removed)

    def redo(self, name: str, id: str) -> None:
        with self._changing:
            if removed := next((each for each in self._undone[name] if each.id == id), None):
                self._file.restore(removed)
                self._undone[name].remove(removed)
