"""What a data set yields: where each ECG is, and apart from that, whose it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from afx.contracts.signals import Recording


@dataclass(frozen=True)
class Source:
    """How to get one ECG. This is all that the pipeline sees of a record, so no label can leak into it."""

    origin: Path | Callable[[], Recording]
    """A file, or a frozen dataclass that makes the ECG when called. Its fields are its cache key (a Path among
    them counts by its content), so they must settle the ECG."""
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


@dataclass(frozen=True)
class Record:
    """One ECG of a cohort, with what only a study may know of it."""

    name: str
    source: Source
    patient: str
    label: str | None = None
    condition: str | None = None
    split: str | None = None
    """'train' or 'test', where the data set gives a split."""
    subgroups: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Cohort:
    """The records of a data set."""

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


@dataclass(frozen=True)
class Download:
    """Where `afx fetch` finds a data set: a class variable `download` of its plugin."""

    url: str
    """A folder that lists its files in SHA256SUMS.txt, as PhysioNet's do."""
    patterns: tuple[str, ...] = ("*",)
    """The listed files to take."""
