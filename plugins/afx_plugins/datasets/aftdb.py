"""The AF Termination Challenge Database."""

import re
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from annotated_types import Interval, MinLen

import afx
from afx_plugins.datasets import _physionet as physionet

RECORD_S = 60.0
PAIRED_S = 120
ANSWERS = {"a": "event-1-answers", "b": "event-2-answers"}


@afx.method("dataset", "aftdb")
class Aftdb:
    """The AF Termination Challenge Database: one-minute records of AF, with two leads at 128 Hz.

    The label and the condition are the record's group. In `N` the AF does not end, in `S` it ends a minute later, and
    in `T` it ends at once. The records `sNN` and `tNN` are of one patient. Test set B names no patients: records
    that start within two minutes of each other are taken as one.
    """

    download: ClassVar[afx.Download] = afx.Download(f"{physionet.SITE}/aftdb/1.0.0/")

    groups: Annotated[tuple[Literal["N", "S", "T"], ...], MinLen(1)] = ("N", "S", "T")
    """The groups to take."""
    piece_s: Annotated[float, Interval(ge=2, le=RECORD_S)] | None = None
    """Cut each record into pieces of this length."""
    test_sets: tuple[Literal["a", "b"], ...] = ()
    """The challenge's test sets to add as the split `test`: `a` has N and T, `b` has S and T. Their labels are read
    from `event-1-answers` and `event-2-answers` in the data set's folder."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        split = "train" if self.test_sets else None
        records = [
            _record(path, path.stem[0].upper(), re.sub("^[st]", "st", path.stem), split)
            for path in physionet.headers("aftdb", data, r"[nst]\d\d")
        ]
        skipped = {}
        for letter in dict.fromkeys(self.test_sets):
            assert data is not None
            top = data.resolve().parent if data.resolve().name == "learning-set" else data
            paths = physionet.headers("aftdb", top, letter + r"\d\d")
            answers = _answers(ANSWERS[letter], top, paths[0].parent)
            patients = _neighbours(paths) if letter == "b" else {}
            for path in paths:
                if path.stem in answers:
                    records.append(_record(path, answers[path.stem], patients.get(path, path.stem), "test"))
                else:
                    skipped[path.stem] = f"{ANSWERS[letter]} gives no group for it."
        records = [record for record in records if record.label in self.groups]
        if self.piece_s:
            records = [piece for record in records for piece in physionet.pieces(record, 0, RECORD_S, self.piece_s)]
        return afx.Cohort(
            records, skipped, credit=f"AF Termination Challenge Database (Moody 2004); {physionet.CREDIT}"
        )


def _record(path: Path, group: str, patient: str, split: str | None) -> afx.Record:
    return afx.Record(path.stem, afx.Source(path), patient, label=group, condition=group, split=split)


def _neighbours(paths: list[Path]) -> dict[Path, str]:
    """Name each record's patient after the first record that starts near it, as the pairs of the learning set do."""
    starts = {}
    for path in paths:
        if clock := re.search(r"(\d+):(\d\d):(\d\d)", physionet.header_text(path)):
            starts[path] = 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    return {path: next(p.stem for p in starts if abs(starts[p] - start) <= PAIRED_S) for path, start in starts.items()}


def _answers(name: str, *folders: Path) -> dict[str, str]:
    for path in (path for folder in folders for path in sorted(folder.glob(f"{name}*"))):
        lines = re.findall(r"(?im)^\s*([ab]\d\d)\s+([nst])\s*$", physionet.header_text(path))
        return {record.lower(): group.upper() for record, group in lines}
    raise afx.InputError(
        f"The test set's labels are missing. They are published apart from the records, on the page of the "
        f"PhysioNet Challenge 2004: save `{name}` in {folders[0]}."
    )
