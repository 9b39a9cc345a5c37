"""The measured cohort, as a study gets it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.columns.cells import find_column
from afx.basics.columns.column import Column
from afx.basics.errors import InputError, unknown
from afx.basics.words import in_words
from afx.contracts.analysis import Analysis
from afx.contracts.cohort import Sheet
from afx.contracts.kinds import Classifier
from afx.contracts.splits import Split, patient_folds

if TYPE_CHECKING:
    from pandas import DataFrame

Judge = Callable[["Measurements", "Measurements"], "DataFrame"]

IDENTITY = ("record", "patient", "label", "condition", "split")
QUALITY_PREFIXES = ("flag_", "quality_")  # features that describe the measurement, not the heart
BURDEN = "af_burden_percent"
EPISODE_COUNT, LONGEST_EPISODE = "af_episodes", "af_longest_episode_s"
PEAK_HOUR = "cosinor_peak_hour"
OF_A_HOLTER = (
    *(BURDEN, EPISODE_COUNT, LONGEST_EPISODE),
    *("dominant_frequency_day_hz", "dominant_frequency_night_hz"),
    *("cosinor_mean_hz", "cosinor_amplitude_hz", PEAK_HOUR, "cosinor_cos_hz", "cosinor_sin_hz"),
)
READABLE = "quality_readable_s"  # the time over which the burden is taken
# The ends of intervals, and what only flutter has.
_NO_INPUT = re.compile(r"(dominant_frequency|amplitude)_(low|high)_(hz|mv)|flutter_(rate_per_min|conduction_ratio)$")


def is_feature(column: str) -> bool:
    """Whether studies take a measured column by default.

    They leave out flags, quality, the ends of an interval, and what only a long recording has.
    """
    return not (column.startswith((*QUALITY_PREFIXES, *OF_A_HOLTER)) or _NO_INPUT.match(column))


def _unavailable(*_: Any) -> Any:
    raise InputError("These measurements were not made by a run, so they cannot be made again.")


@dataclass(frozen=True, eq=False)
class Measurements:
    """A table of features with each record's patient and label, as a study gets it.

    Attributes:
        table: A DataFrame with a row for each measured recording.
        features, subgroups: The names of its measured columns, and of the manifest's other ones.
        arrays: The names of the features that are arrays.
        seed, classifier, config: The run's settings.

    Example:
        >>> data.of({"p0", "p1"})
        <Measurements: 2 features of 4 recordings>
    """

    table: DataFrame
    """A row for each measured recording: record, patient, label, condition, split (text, or missing), the
    subgroups (text), lead, and the features."""
    features: tuple[str, ...] = ()
    """The measured columns, without those named flag_* and quality_*, the ends of intervals and a Holter's own."""
    subgroups: tuple[str, ...] = ()
    simulated: bool = False
    seed: int = 0
    classifier: Classifier | None = None
    config: Mapping[str, Any] = field(default_factory=dict)
    """The settings, under the keys that `vary` takes."""
    skipped: Mapping[str, str] = field(default_factory=dict)
    """Record name to the reason why it could not be measured."""
    planned: DataFrame | None = None
    """The identity columns of every record, skipped or not. Folds drawn from it are the same for every method."""
    _remeasure: Callable[[Mapping[str, Any], DataFrame], Measurements] = field(default=_unavailable, repr=False)
    _analyse: Callable[[str], Analysis] = field(default=_unavailable, repr=False)
    leads: tuple[str, ...] = ()
    """With `lead=all` or a list of leads, those that end the names of columns, as in `amplitude_mv_V1`."""
    _cohort: DataFrame | None = field(default=None, repr=False)
    headings: Mapping[str, str] = field(default_factory=dict, repr=False)
    """A column's name, to its heading as the user typed it."""
    is_trial: bool = False
    """True in a trial of a search for the study's own objectives. The study may leave out whatever they do not need."""
    arrays: tuple[str, ...] = ()
    """The features whose values are arrays of one shape. Their cells in `table` hold those, or None."""
    _refit: Callable[[Sequence[tuple[frozenset[str], frozenset[str]]]], Iterator[Measurements]] | None = field(
        default=None, repr=False
    )
    sheet: Sheet | None = field(default=None, repr=False)
    """What the cohort's spreadsheet says beside its recordings, if it has one."""

    def __repr__(self) -> str:
        return f"<Measurements: {len(self.features)} features of {len(self.table)} recordings>"

    def inputs(self, names: Iterable[str] = ()) -> tuple[str, ...]:
        """The columns that `study.inputs` means: all features if it is empty, and each lead's for a feature's name."""
        measured = [name for name, kind in self.table.dtypes.items() if kind.kind == "f" or name in self.arrays]
        found = []
        for name in names:
            own = [column for column in (name, *(f"{name}_{lead}" for lead in self.leads)) if column in measured]
            if not (own := own or [column for column in self.features if fnmatchcase(column, name)]):
                nearest = "".join(f" Did you mean '{near}'?" for near in get_close_matches(name, self.features, 1))
                raise InputError(
                    f"study.inputs names '{name}', which was not measured.{nearest} Measured: "
                    f"{', '.join([*self.arrays, *self.features][:40])}. Add its method with +features=NAME, or set "
                    "study.inputs=[] to use all."
                )
            found += own
        for name in found:
            if name in (BURDEN, EPISODE_COUNT) and self.config.get("windows.episodes_as_records"):
                raise InputError(
                    f"With windows.episodes_as_records, each recording is one episode, so {name} says nothing. "
                    "Leave that option out, or choose other study.inputs."
                )
            if name.startswith(PEAK_HOUR):
                _require_half_a_day(name, self.table[name].to_numpy(float))
        if not (found or self.features):
            for name in self.arrays:
                raise InputError(f"The features are arrays, which are no inputs by default. Set study.inputs=[{name}].")
            raise InputError("No feature was measured. Choose some with features=[NAME,...].")
        return tuple(dict.fromkeys(found or self.features))

    def column(self, name: str, *, categories: bool = False) -> Column:
        """A feature, or one of the cohort's own columns as numbers, dates or categories, for each row of `table`.

        With `categories`, the cells of the cohort's column are codes even if they look like numbers.
        """
        if name in self.features:
            values = self.table[name].to_numpy(float)
            return Column(name, "number", np.where(np.isfinite(values), values, np.nan), title=in_words(name))
        cohort = self._whole
        own = [column for column in cohort if column not in ("record", "patient", "lead")]
        key = find_column(name, own)
        if key is None or cohort[key].isna().all():
            raise unknown("column of the cohort", name, (column for column in own if cohort[column].notna().any()))
        cells, whole = self.table[key].tolist(), cohort[key].tolist()
        return Column.of(key, cells, whole, cohort["record"], self.headings.get(key, ""), categories=categories)

    def vary(self, overrides: Mapping[str, Any]) -> Measurements:
        """The same records under other settings, such as `{"canceller": "pca", "canceller.components": 2}`."""
        return replace(self._remeasure(overrides, self.all_records), _cohort=self._cohort, is_trial=self.is_trial)

    def analysis(self, record: str) -> Analysis:
        """Every stage of one record, to draw from."""
        if record not in set(self.table["record"]):
            raise unknown("record", record, self.table["record"].head(20))
        return self._analyse(record)

    def of(self, patients: Collection[str]) -> Measurements:
        """These patients' records, and no trace of the others."""
        table = _rows_of(self.table, patients)
        planned = table if self.planned is None else _rows_of(self.planned, patients)
        records = set(planned["record"]) if self.skipped else set()
        skipped = {record: reason for record, reason in self.skipped.items() if record in records}
        # How a column is spelt is judged on the whole cohort, so that every fold reads it alike.
        return replace(self, table=table, planned=planned, skipped=skipped, _cohort=self._whole)

    def folds(self, count: int, repeats: int = 1) -> list[Split]:
        """Stratified folds by patient. They depend on the seed and the cohort, not on what a method skipped."""
        return patient_folds(self.all_records, count, repeats, self.seed)

    def refitted(self, splits: Sequence[Split]) -> Iterator[Measurements]:
        """For each split, the measurements after any method that learns was fitted on its training patients alone."""
        if self._refit is None:
            return iter([self] * len(splits))
        fresh = self._refit([(split.train, split.test) for split in splits])
        return (replace(each, _cohort=self._whole, is_trial=self.is_trial) for each in fresh)

    def cross_validate(self, judge: Judge, splits: Iterable[Split]) -> DataFrame:
        """The rows of `judge(train, test)` for each split, with the columns `repeat` and `fold` added."""
        import pandas as pd

        splits = list(splits)
        parts = [judge(own.of(split.train), own.of(split.test)) for split, own in zip(splits, self.refitted(splits))]
        repeat, fold = np.repeat([(split.repeat, split.fold) for split in splits], list(map(len, parts)), axis=0).T
        return pd.concat(parts, ignore_index=True).assign(repeat=repeat, fold=fold)

    @property
    def all_records(self) -> DataFrame:
        """The identity columns of these patients' records, measured or not."""
        return self.table if self.planned is None else self.planned

    @property
    def whole_cohort(self) -> Measurements:
        """What the data set says of every record, without features: for what every fold must settle alike."""
        return Measurements(
            self._whole,
            subgroups=self.subgroups,
            config=self.config,
            headings=self.headings,
            sheet=self.sheet,
            _cohort=self._whole,
        )

    @property
    def is_whole(self) -> bool:
        """Whether these are the measurements as the study got them, and not a fold of them. They are checked once."""
        return self._cohort is None

    @property
    def has_first_rules(self) -> bool:
        """Whether a stored run is repeated with `sheet_rules=1`, which no later check may stop."""
        return self.config.get("sheet_rules") == 1

    def is_of_cohort(self, other: Measurements) -> bool:
        """Whether both are parts of one cohort."""
        return self._whole is other._whole

    @property
    def _whole(self) -> DataFrame:
        return self.all_records if self._cohort is None else self._cohort


def _require_half_a_day(name: str, hours: np.ndarray) -> None:
    """Refuse hours of the clock of which any two are nearer across midnight than their numbers say."""
    known = hours[np.isfinite(hours)]
    if len(known) and np.ptp(known) > 12:
        raise InputError(
            f"{name} runs from {known.min():.1f} to {known.max():.1f} here. A study would take these hours as plain "
            "numbers, so that 23 and 1 average to noon. Name cosinor_cos_hz and cosinor_sin_hz in study.inputs instead."
        )


def _rows_of(table: DataFrame, patients: Collection[str]) -> DataFrame:
    """As `isin` would, in a fraction of its time: every fold of every trial comes here."""
    wanted = frozenset(patients)
    rows = table.take([row for row, patient in enumerate(table["patient"].tolist()) if patient in wanted])
    rows.index = range(len(rows))
    return rows
