"""Long records, cut into episodes by their rhythm annotations."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, MinLen

import afx
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.readers._wfdb_annotations import BEAT_SYMBOLS, read_annotations
from afx_plugins.readers._wfdb_header import parse_header

RHYTHMS = {"(AFIB": "AF", "(AFL": "flutter"}
UNKNOWN = "unannotated"
_LATE_S = 5.0  # the first rhythm is marked a beat or two into a record
_EARLY_S = 600.0  # no pause is that long
Episode = tuple[str, float, float]  # the rhythm, and its start and end in seconds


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

    def episodes(self, header: Path) -> list[Episode]:
        return annotated_episodes(header)

    def cohort(self, headers: list[Path], credit: str) -> afx.Cohort:
        records: list[afx.Record] = []
        skipped = {}
        shortest_s = max(self.shortest_s, self.piece_s or 0)
        for header in headers:
            try:
                if not ((described := parse_header(header)).signals or described.segments):
                    skipped[header.stem] = "It is published with annotations alone, and has no signals."
                    continue
                episodes = self.episodes(header)
            except Exception as error:  # wfdb raises all kinds on a damaged file
                skipped[header.stem] = (
                    f"Its .hea or .atr file is missing or damaged ({type(error).__name__}). Fetch it again."
                )
                continue
            for _, start_s, end_s in (episode for episode in episodes if episode[0] == UNKNOWN):
                skipped[f"{header.stem}_{UNKNOWN}_{start_s:.1f}s"] = (
                    f"These {end_s - start_s:.0f} s have no annotations."
                )
            if not (rhythms := tuple(episode for episode in episodes if episode[0] != UNKNOWN)):
                continue
            if self.whole:
                span = (rhythms[0][1], rhythms[-1][2]) if len(rhythms) < len(episodes) else (None, None)
                source = afx.Source(header, start_s=span[0], end_s=span[1])
                records.append(afx.Record(header.stem, source, self.identify(header, "")[0], rhythms=rhythms))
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


class HolterEpisodes(Episodes):
    """Of records that are each a patient, and whose annotations may start late or stop early."""

    def identify(self, header: Path, rhythm: str) -> tuple[str, str | None]:
        return header.stem, rhythm

    def episodes(self, header: Path) -> list[Episode]:
        return annotated_episodes(header, in_part=True)


def annotated_episodes(header: Path, *, in_part: bool = False) -> list[Episode]:
    """They cover the record. If it is annotated `in_part`, the time around the annotations is UNKNOWN."""
    record, marks = parse_header(header), read_annotations(header.with_suffix(".atr"))
    fs = record.frame_hz or marks.fs
    changes = {
        int(sample): RHYTHMS.get(note.strip("\0 "), "other")
        for sample, note in zip(marks.sample, marks.aux_note)
        if note.startswith("(") and sample < record.frames
    }
    is_late = in_part and min(changes, default=record.frames) > _LATE_S * fs
    changes.setdefault(0, UNKNOWN if is_late else "other")
    if in_part and (last := _last_beat(header, marks)) is not None and record.frames - last > _EARLY_S * fs:
        changes[max(last, *changes) + 1] = UNKNOWN
    onsets = [(rhythm, next(samples) / fs) for rhythm, samples in groupby(sorted(changes), changes.__getitem__)]
    ends = [start_s for _, start_s in onsets[1:]] + [record.frames / fs]
    return [(rhythm, start_s, end_s) for (rhythm, start_s), end_s in zip(onsets, ends)]


def _last_beat(header: Path, marks: Any) -> int | None:
    """An `.atr` file may hold rhythms alone, beside a `.qrs` file with the beats, or a corrected `.qrsc`."""
    files = [file for suffix in (".qrsc", ".qrs") if (file := header.with_suffix(suffix)).is_file()]
    if set(marks.symbol).isdisjoint(BEAT_SYMBOLS) and files:
        marks = read_annotations(files[0])
    return max((int(at) for at, symbol in zip(marks.sample, marks.symbol) if symbol in BEAT_SYMBOLS), default=None)
