"""The config keys that belong to afx itself, and not to a method."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Lt, MinLen

from afx.contracts.registry.parameters import Count, Formerly, NonNegative, Positive


@dataclass(frozen=True)
class Windows:
    above_s: Positive = 600.0
    """A recording longer than this is measured in windows."""
    length_s: Annotated[float, Ge(2)] = 60.0
    """The length of a window."""
    episodes_above_s: Positive = 90.0
    """In a recording longer than this, afx looks for episodes of AF, and measures those."""
    episodes_as_records: bool = False
    """Give the study each episode as a recording of its own."""
    without_af: Annotated[Literal["empty", "measure"], Formerly("measure")] = "empty"
    """The features of a long recording that has no AF: `empty` leaves them empty, and `measure` takes all of it."""


@dataclass(frozen=True)
class Excerpt:
    start_s: NonNegative = 0.0
    """Where the part to measure starts in each recording."""
    length_s: Positive | None = None
    """Its length; null for all the rest. A recording that is too short for it is skipped."""


@dataclass(frozen=True)
class Executor:
    backend: Literal["local", "dask"] = "local"
    """What runs the recordings."""
    jobs: Count | None = None
    """Worker processes; null for one a core. `--jobs` sets it."""
    address: str | None = None
    """A running Dask scheduler to use."""
    slurm: dict[str, Any] | None = None
    """Arguments of `dask_jobqueue.SLURMCluster`, to start the workers as Slurm jobs."""
    tls_ca_file: Path | None = None
    """For a Dask scheduler with TLS: the file of its authority's certificate."""
    tls_cert: Path | None = None
    """The file of your certificate."""
    tls_key: Path | None = None
    """The file of its key, unless `tls_cert` holds that too."""

    def __post_init__(self) -> None:
        files = (self.tls_ca_file, self.tls_cert, self.tls_key)
        if "PRIVATE KEY" in repr(self) or any(re.search(r"\n|-----BEGIN", str(file)) for file in files):
            raise ValueError("settings are stored with the run, so they must hold no key. Give the path of its file.")
        if any(files) and not all(files[:2]):
            raise ValueError("TLS needs both tls_ca_file and tls_cert.")


@dataclass(frozen=True)
class Tuning:
    trials: Count = 50
    """Trials in each search."""
    timeout_s: Positive | None = None
    """A budget in time, shared evenly among the searches."""
    sampler: Literal["tpe", "random", "grid", "nsga2"] = "tpe"
    """How trials are chosen."""
    pruner: Literal["none", "median"] = "none"
    """`median` ends a trial whose inner folds so far are worse than the median trial's."""
    folds: Annotated[int, Ge(2)] = 5
    """Inner folds of a classification; outer folds of any other study."""
    repeats: Count = 1
    """Repeats of the outer folds."""
    objectives: tuple[str, ...] = ()
    """The study's scores to search for, as in `[auc,brier]`; empty for the study's own. Write `NAME:max` or `NAME:min`
    for a score whose direction the study does not state."""
    space: dict[str, Any] = field(default_factory=dict)
    """What to search: a config key, to `auto`, a list of values, or `{low, high, step, log}`."""

    def __post_init__(self) -> None:
        if len(self.directions) < len(self.objectives):
            raise ValueError("objectives names a score twice. Give each once.")
        for name, direction in self.directions.items():
            if direction not in ("max", "min", ""):
                raise ValueError(f"'{name}:{direction}' is no objective. Write {name}, {name}:max or {name}:min.")

    @property
    def directions(self) -> dict[str, str]:
        """The score of each objective, to the direction that is written after it; empty where none is."""
        parts = (objective.partition(":") for objective in self.objectives)
        return {name: direction for name, _, direction in parts}


@dataclass(frozen=True)
class Published:
    source: str = ""
    """The paper that the experiment follows."""
    figures: dict[str, float] = field(default_factory=dict)
    """The paper's value for each metric, shown beside the run's."""


@dataclass(frozen=True)
class Options:
    experiment: str | None = None
    """The experiment file to start from: a name, or the path of a YAML file."""
    description: str = ""
    """A sentence for the top of the report."""
    lead: str | Annotated[tuple[str, ...], MinLen(1)] = "auto"
    """The lead to measure. `auto` takes V1, or else the lead with the clearest f-waves. `all` or a list
    measures each."""
    seed: Annotated[int, Ge(0), Lt(2**31)] = 0
    """Seeds the folds, the classifier, the control and the search."""
    shuffle_labels: bool = False
    """A control that must score at chance: the study shuffles what its question is about."""
    exclude_flags: tuple[str, ...] = ()
    """Leave out the recordings that have any of these quality flags, as in `[noise,gaps]`; `all` for every flag."""
    exclude_seen: bool = False
    """Leave out the recordings that any of the run's weights saw in training."""
    validation: dict[str, dict[str, Any] | None] = field(default_factory=dict)
    """Further cohorts to score on: a name, to the parameters of its data set. `--validate` adds one."""
    sheet_rules: Annotated[Literal[1, 2], Formerly(1)] = 2
    """The rules by which a manifest is read and checked. A run that was stored in format 3 or earlier has 1."""
    designed_on: tuple[str, ...] = ()
    """The data that the experiment was designed on: names of data sets, manifests or folders, or `NAME/RECORDS*`."""
    fs: Positive | None = None
    """The sampling rate of files that state none. `--fs` sets it."""
    overrule_fs: Positive | None = None
    """The true sampling rate in Hz, whatever the files state."""
    unit: str | None = None
    """The unit of files that state none. `--unit` sets it."""
    lead_names: tuple[str, ...] = ()
    """A name for each channel of files that name no lead; `-` leaves one out. `--leads` sets it."""
    traces: Annotated[int, Ge(0)] | None = None
    """How many recordings the report draws; null for 2 in a study and 40 in `analyze` and `predict`."""


SECTIONS: dict[str, type] = {
    "excerpt": Excerpt,
    "windows": Windows,
    "executor": Executor,
    "tune": Tuning,
    "published": Published,
}
