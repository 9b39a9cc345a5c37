"""Long records, cut into episodes by their rhythm annotations."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Annotated, Literal

from annotated_types import Ge, MinLen

import afx
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.readers._wfdb_annotations import read_annotations
from afx_plugins.readers._wfdb_header import parse_header

RHYTHMS = {"(AFIB": "AF", "(AFL": "flutter"}


@dataclass(frozen=True)
class Episodes(ABC):
    """The base of a data set whose records are episodes. An episode's condition is its rhythm."""

    rhythms: Annotated[tuple[Literal["AF", "flutter", "other"], ...], MinLen(1)] = ("AF",)
    """The episodes to take."""
    shortest_s: afx.Positive = 10.0
    """Shorter episodes are left out and listed."""
    piece_s: Annotated[float, Ge(2)] | None = None
    """Cut each episode into pieces of this length."""
    whole: bool = False
    """Take whole records with all their rhythms instead, as a method that learns may need."""

    @abstractmethod
    def identify(self, header: Path, rhythm: str) -> tuple[str, str | None]:
        """The patient and the label of an episode."""

    def cohort(self, headers: list[Path], credit: str) -> afx.Cohort:
        records: list[afx.Record] = []
        skipped = {}
        shortest_s = max(self.shortest_s, self.piece_s or 0)
        for header in headers:
            try:
                rhythms = tuple(annotated_episodes(header))
            except Exception as error:  # wfdb raises all kinds on a damaged file
                skipped[header.stem] = (
                    f"Its .hea or .atr file is missing or damaged ({type(error).__name__}). Fetch it again."
                )
                continue
            if self.whole:
                patient = self.identify(header, "")[0]
                records.append(afx.Record(header.stem, afx.Source(header), patient, rhythms=rhythms))
                continue
            if not (episodes := [episode for episode in rhythms if episode[0] in self.rhythms]):
                skipped[header.stem] = f"It has no episode of {' or '.join(self.rhythms)}."
            for rhythm, start_s, end_s in episodes:
                # Named by its start, so that the name does not depend on the parameters.
                name = f"{header.stem}_{rhythm}_{start_s:.1f}s"
                if end_s - start_s < shortest_s:
                    skipped[name] = f"The episode is shorter than {shortest_s:g} s."
                    continue
                patient, label = self.identify(header, rhythm)
                record = afx.Record(
                    name, afx.Source(header, start_s=start_s, end_s=end_s), patient, label, rhythm, rhythms=rhythms
                )
                records += physionet.pieces(record, start_s, end_s, self.piece_s) if self.piece_s else [record]
        return afx.Cohort(records, skipped, credit=f"{credit}; {physionet.CREDIT}")


def annotated_episodes(header: Path) -> list[tuple[str, float, float]]:
    """The rhythm, start and end in seconds of each episode. They cover the record."""
    record, marks = parse_header(header), read_annotations(header.with_suffix(".atr"))
    fs = record.frame_hz or marks.fs
    changes = {0: "other"} | {
        int(sample): RHYTHMS.get(note.strip("\0 "), "other")
        for sample, note in zip(marks.sample, marks.aux_note)
        if note.startswith("(") and sample < record.frames
    }
    onsets = [(rhythm, next(samples) / fs) for rhythm, samples in groupby(sorted(changes), changes.__getitem__)]
    ends = [start_s for _, start_s in onsets[1:]] + [record.frames / fs]
    return [(rhythm, start_s, end_s) for (rhythm, start_s), end_s in zip(onsets, ends)]
