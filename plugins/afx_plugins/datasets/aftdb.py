"""The AF Termination Challenge Database."""

import re
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Interval, MinLen

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet

RECORD_S = 60.0
BEAT_S = np.arange(-0.1, 0.4, 1 / 128)
ANSWERS = {"a": "event-1-answers", "b": "event-2-answers"}


@afx.method("dataset", "aftdb")
class Aftdb:
    """The AF Termination Challenge Database: one-minute records of AF, with two leads at 128 Hz.

    The label and the condition are the record's group. In `N` the AF does not end, in `S` it ends a minute later, and
    in `T` it ends at once. The records `sNN` and `tNN` are of one patient. Test set B is ten such pairs, and
    does not say which: its records are paired by the shape of their beats.
    """

    citation = afx.Citation("the AF Termination Challenge Database", (references.MOODY_2004, references.GOLDBERGER))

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
            patients = _pairs(paths) if letter == "b" else {}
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


def _pairs(paths: list[Path]) -> dict[Path, str]:
    """Each record's patient, named after the first of the two records whose median beats are most alike."""
    beats = {}
    for path in paths:
        with suppress(afx.InputError):  # the run lists it with its reason
            ecg = afx.read(path)
            waves = ecg.signal[
                (afx.detect(ecg)[:, None] + np.round(BEAT_S * ecg.fs).astype(int)).clip(0, len(ecg.signal) - 1)
            ]
            beats[path] = np.nanmedian(waves - waves.mean(1, keepdims=True), axis=0)

    def distance(pair: tuple[Path, Path]) -> float:
        first, second = map(beats.__getitem__, pair)
        # The detector may mark the same complex a sample or two apart.
        nearest = min(float(np.linalg.norm(np.roll(first, shift, 0) - second)) for shift in range(-2, 3))
        return nearest / float(np.linalg.norm([first, second]))

    patients: dict[Path, str] = {}
    for pair in sorted(combinations(beats, 2), key=distance):
        if not patients.keys() & set(pair):
            patients |= dict.fromkeys(pair, pair[0].stem)
    return patients


def _answers(name: str, *folders: Path) -> dict[str, str]:
    for path in (path for folder in folders for path in sorted(folder.glob(f"{name}*"))):
        lines = re.findall(r"(?im)^\s*([ab]\d\d)\s+([nst])\s*$", physionet.header_text(path))
        return {record.lower(): group.upper() for record, group in lines}
    raise afx.InputError(
        f"The test set's labels are missing. They are published apart from the records, on the page of the "
        f"PhysioNet Challenge 2004: save `{name}` in {folders[0]}."
    )
