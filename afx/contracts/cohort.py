"""What a data set yields: where each ECG is, and apart from that, whose it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from afx.contracts.corrections import Correction
from afx.contracts.signals import Recording


@dataclass(frozen=True)
class Source:
    """How to get one ECG. This is all that the pipeline sees of a record, so no label can leak into it.

    Attributes:
        origin: A file's path, or a frozen dataclass that makes the ECG when it is called.
        fs, unit, leads: The rate in Hz, the unit and the lead names, for a file that states none.
        lead, exam: Which lead to measure, and which recording of a file that holds many.
        start_s, end_s: The part to measure, in seconds.
        overrule_fs: The true rate in Hz, for a file that states a wrong one.
        start_time_s: The time of day at which the file starts, in seconds after midnight.

    Example:
        >>> first_minute = afx.Source(Path("holter.edf"), lead="II", end_s=60)
    """

    origin: Path | Callable[[], Recording]
    """A file, or a frozen dataclass that makes the ECG when called. Its fields are its cache key (a Path among
    them counts by its content), so they must settle the ECG. It may have a `subject`: text that is the same for every
    ECG that is made from one heart, by which weights know their training patients."""
    fs: float | None = None
    unit: str | None = None
    lead: str | None = None
    """This record's own lead, which goes before the configured one."""
    start_s: float | None = None
    end_s: float | None = None
    leads: tuple[str, ...] = ()
    """A name for each of the file's channels, as `--leads` gives them."""
    exam: str | None = None
    """Which one, of a file that holds many recordings."""
    corrections: tuple[Correction, ...] = field(default=(), repr=False)
    """Set by afx, from `--corrections`."""
    overrule_fs: float | None = None
    """The true sampling rate in Hz, whatever the file states."""
    start_time_s: float | None = field(default=None, repr=False)
    """The time of day of the file's first sample, in seconds after midnight, whatever the file states."""


@dataclass(frozen=True)
class Record:
    """One ECG of a cohort, with what only a study may know of it.

    Attributes:
        name, patient: The record's own name, and whose it is.
        source: The `afx.Source` of its samples.
        label, condition, split, subgroups: Text, where it is known.
        rhythms: Each annotated rhythm with its start and end in seconds.

    Example:
        >>> afx.Record("a", afx.Source(Path("ecgs/a.csv")), patient="p1", label="persistent").label
        'persistent'
    """

    name: str
    source: Source
    patient: str
    label: str | None = None
    condition: str | None = None
    split: str | None = None
    """'train' or 'test', where the data set gives a split."""
    subgroups: Mapping[str, str] = field(default_factory=dict)
    rhythms: Sequence[tuple[str, float, float]] = ()
    """For a method that learns: 'AF', 'flutter' or 'other', and from when to when in the file."""


@dataclass(frozen=True)
class Sheet:
    """What a spreadsheet says beside its recordings. In a cohort that has one, a patient's rows share their values.

    Attributes:
        other_rows: The filled cells of each row that names no ECG, by column. They include the `patient`.
        conditions: The conditions in their order, where the sheet declares one.
        undecided: A role that several columns fit, to the message for a study that needs that role.
        filled: Set by afx. A column, to the records that took its value from another row.

    Example:
        >>> follow_up = afx.Sheet(other_rows=[{"patient": "p1", "recurrence": "2024-03-31"}])
    """

    other_rows: Sequence[Mapping[str, str]] = ()
    conditions: tuple[str, ...] = ()
    undecided: Mapping[str, str] = field(default_factory=dict)
    filled: Mapping[str, frozenset[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Cohort:
    """The records of a data set, as a `dataset` method returns them.

    Attributes:
        records: An `afx.Record` for each ECG.
        skipped: Record name to the reason why the data set leaves it out.
        simulated: Whether results on it are a demonstration.
        credit, caution, warnings, headings: What a report tells its reader.
        sheet: The `afx.Sheet`, if the records are the rows of a spreadsheet.
        corrections: Set by afx, from `--corrections`.

    Example:
        >>> afx.create("dataset", "simulated", patients=3, recordings=2)(None)
        <Cohort: 6 records of 3 patients, 0 skipped>
    """

    records: Sequence[Record]
    skipped: Mapping[str, str] = field(default_factory=dict)
    """Record name to the reason why the data set leaves it out."""
    simulated: bool = False
    credit: str = ""
    """Whom to cite for the data and its labels."""
    caution: str = ""
    """What a study's reader must be warned of."""
    warnings: Sequence[str] = ()
    """What may be wrong with the list of records. They are shown also where there is no study."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """A column's name, to its heading as the user typed it."""
    sheet: Sheet | None = None
    corrections: Mapping[str, tuple[Correction, ...]] = field(default_factory=dict)
    """Set by afx: the rows of `--corrections` that were applied, by record."""

    def __repr__(self) -> str:
        patients = len({record.patient for record in self.records})
        return f"<Cohort: {len(self.records)} records of {patients} patients, {len(self.skipped)} skipped>"


@dataclass(frozen=True)
class Download:
    """Where `afx fetch` finds a data set: a class variable `download` of its plugin.

    Attributes:
        url: A folder that lists its files with their checksums, as in SHA256SUMS.txt or MD5SUMS.
        patterns: Which of the listed files to take. A plain name is taken even if it is not listed.
        archive: A ZIP file in that folder to unpack in the place of the patterns with wildcards, if it is there.

    Example:
        >>> afx.create("dataset", "aftdb").download.url.startswith("https://physionet.org/")
        True
    """

    url: str
    patterns: tuple[str, ...] = ("*",)
    archive: str | None = None
