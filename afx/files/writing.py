"""Save extracted f-waves for other tools, piece by piece, so that a Holter takes no more memory than a minute."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

import numpy as np

from afx.basics.errors import InputError, unknown
from afx.basics.names import short_hash
from afx.basics.scratch import scratch_folder
from afx.contracts.signals import Atrial
from afx.files.reading.labels import ATRIAL_MARK

FULL_SCALE = 32767
MISSING = -32768
BLOCK = 2**16
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no file on Windows has such a name


def write_fwaves(
    pieces: Iterable[Atrial | Sequence[Atrial]], folder: Path, name: str, format: Literal["wfdb", "edf", "csv"]
) -> Path:
    """Write the successive pieces of one recording, and return the path that `afx.read` takes.

    A piece is one lead, or several side by side. Each lead gets a channel, which is missing where a piece lacks it.
    """
    if format not in _WRITERS:
        raise unknown("format", format, _WRITERS)
    folder.mkdir(parents=True, exist_ok=True)
    # Headers need the length and the range, which are known only at the end.
    with scratch_folder(folder) as scratch, (scratch / "spool").open("w+b") as spool:
        return _WRITERS[format](_Waves.spooled(pieces, spool), folder / _safe(name))


def _safe(name: str) -> str:
    """A name that WFDB and every file system take. If it had to change, a hash keeps it apart from others."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^\w-]+", "_", plain).strip("_-")[:80]
    if plain == name and plain and not _DEVICES.fullmatch(plain):
        return name
    return f"{plain or 'record'}_{short_hash(name)}"


@dataclass
class _Waves:
    spool: IO[bytes]
    fs: float
    runs: list[tuple[int, list[str]]]
    """Each piece's length and leads."""
    peak_mv: float

    @classmethod
    def spooled(cls, pieces: Iterable[Atrial | Sequence[Atrial]], spool: IO[bytes]) -> _Waves:
        waves = cls(spool, 0.0, [], 0.0)
        for piece in pieces:
            atrials = [piece] if isinstance(piece, Atrial) else piece
            if waves.fs not in (0, atrials[0].fs):
                raise ValueError("the pieces of one recording must have one rate")
            x = np.column_stack([np.where(atrial.masked, np.nan, atrial.signal) for atrial in atrials])
            waves.fs, waves.peak_mv = atrials[0].fs, max(waves.peak_mv, np.abs(np.nan_to_num(x)).max(initial=0))
            waves.runs.append((len(x), ["" if atrial.masked.all() else atrial.lead for atrial in atrials]))
            spool.write(x.astype("f4").tobytes())
        if not waves.length:
            raise InputError("There are no f-waves to write.")
        return waves

    @property
    def length(self) -> int:
        return sum(length for length, _ in self.runs)

    @property
    def leads(self) -> list[str]:
        return list(dict.fromkeys(lead for _, leads in self.runs for lead in leads if lead)) or [""]

    @property
    def labels(self) -> list[str]:
        plain = [re.sub(r"[^A-Za-z0-9_]", "", lead).lstrip("_")[:8] or "ECG" for lead in self.leads]
        return [lead + ATRIAL_MARK for lead in plain]

    @property
    def range_mv(self) -> int:
        return max(1, int(np.ceil(self.peak_mv)))

    def blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Samples x leads, NaN where missing."""
        leads = self.leads
        waiting = np.empty((0, len(leads)))
        self.spool.seek(0)
        for length, own in self.runs:
            for count in np.diff([*range(0, length, size), length]):
                block = np.full((count, len(leads)), np.nan)
                for lead, x in zip(
                    own, np.frombuffer(self.spool.read(4 * count * len(own)), "f4").reshape(count, -1).T
                ):
                    if lead in leads:
                        block[:, leads.index(lead)] = x
                if len(waiting := np.vstack([waiting, block])) >= size:
                    yield waiting[:size]
                    waiting = waiting[size:]
        if len(waiting):
            yield waiting


def _write_wfdb(waves: _Waves, stem: Path) -> Path:
    gain = FULL_SCALE / waves.range_mv
    firsts, sums = None, np.zeros(len(waves.leads), np.int64)
    with stem.with_suffix(".dat").open("wb") as file:
        for block in waves.blocks():
            counts = np.nan_to_num(np.rint(block * gain), nan=MISSING).astype("<i2")
            firsts = counts[0] if firsts is None else firsts
            sums += counts.sum(axis=0, dtype=np.int64)
            file.write(counts.tobytes())
    assert firsts is not None
    lines = [f"{stem.name} {len(sums)} {waves.fs:.12g} {waves.length}"] + [
        f"{stem.name}.dat 16 {gain:.12g}(0)/mV 16 0 {first} {checksum} 0 {label}"
        for first, checksum, label in zip(firsts, sums.astype(np.int16), waves.labels)
    ]
    stem.with_suffix(".hea").write_text("\n".join(lines) + "\n", "ascii")
    return stem.with_suffix(".hea")


def _write_csv(waves: _Waves, stem: Path) -> Path:
    row = "%.6f" + ",%.6g" * len(waves.leads) + "\n"
    with stem.with_suffix(".csv").open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["time_s", *(f"{label} (mV)" for label in waves.labels)]) + "\n")
        for number, block in enumerate(waves.blocks()):
            table = np.column_stack([(number * BLOCK + np.arange(len(block))) / waves.fs, block])
            file.write((row * len(table) % tuple(table.ravel().tolist())).replace("nan", ""))
    return stem.with_suffix(".csv")


def _write_edf(waves: _Waves, stem: Path) -> Path:
    """EDF+. It has no missing value, so such time is zero, under an annotation `BAD_masked` and the lead."""
    # A record holds whole samples, and its duration has eight characters.
    samples = next((n for s in range(1, 11) if abs((n := round(s * waves.fs)) - s * waves.fs) < 1e-9), round(waves.fs))
    seconds = round(samples / waves.fs, 6)
    note_bytes = max(len(note) for _, notes in _edf_records(waves, samples, seconds) for note in notes) // 2 * 2 + 2
    with stem.with_suffix(".edf").open("wb") as file:
        file.write(_edf_header(waves, samples, seconds, note_bytes))
        for records, notes in _edf_records(waves, samples, seconds):
            counts = np.rint(np.nan_to_num(records) * (FULL_SCALE / waves.range_mv)).astype("<i2")
            file.writelines(record.tobytes() + note.ljust(note_bytes, b"\0") for record, note in zip(counts, notes))
    return stem.with_suffix(".edf")


def _edf_records(waves: _Waves, samples: int, seconds: float) -> Iterator[tuple[np.ndarray, list[bytes]]]:
    """Blocks of records x leads x samples, with each record's annotations."""
    labels, first = waves.labels, 0

    def note(record: int, start: int, stop: int, text: str) -> bytes:
        onset, duration = (first + record + start / samples) * seconds, (stop - start) / samples * seconds
        return f"+{onset:.6f}\x15{duration:.6f}\x14{text}\x14\0".encode()

    for block in waves.blocks(samples * max(1, BLOCK // samples)):
        padding = -len(block) % samples
        records = np.pad(block, ((0, padding), (0, 0))).reshape(-1, samples, len(labels)).swapaxes(1, 2)
        notes = [f"+{(first + record) * seconds:.6f}\x14\x14\0".encode() for record in range(len(records))]
        edges = np.argwhere(np.diff(np.isnan(records), prepend=False, append=False))
        for record, lead, start, _, _, stop in edges.reshape(-1, 6).tolist():
            notes[record] += note(record, start, stop, f"BAD_masked {labels[lead]}")
        if padding:
            notes[-1] += note(len(records) - 1, samples - padding, samples, "BAD_padding")
        yield records, notes
        first += len(records)


def _edf_header(waves: _Waves, samples: int, seconds: float, note_bytes: int) -> bytes:
    scale = (-waves.range_mv, waves.range_mv, -FULL_SCALE, FULL_SCALE)
    signals = [(label, "", "mV", *scale, "", samples, "") for label in waves.labels]
    signals.append(("EDF Annotations", "", "", -1, 1, MISSING, FULL_SCALE, "", note_bytes // 2, ""))
    anonymous = ("0", "X X X X", "Startdate X X X afx", "01.01.85", "00.00.00")
    sizes = (256 * (len(signals) + 1), "EDF+C", -(-waves.length // samples), f"{seconds:.7g}", len(signals))
    fields = list(zip(anonymous + sizes, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for values, width in zip(zip(*signals), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(value, width) for value in values]
    return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")


_WRITERS: dict[str, Callable[[_Waves, Path], Path]] = {"wfdb": _write_wfdb, "edf": _write_edf, "csv": _write_csv}
