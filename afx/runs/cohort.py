"""Join what the pipeline measured with what only a study may know."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.batch.batch import Batch, Measured
from afx.batch.windows import Window, raised_flags
from afx.batch.workers import Workers
from afx.config.settings import Settings, flatten
from afx.data.cohort import Cohort
from afx.errors import InputError
from afx.pipeline.analysis import Analysis
from afx.pipeline.cache import Cache
from afx.pipeline.fingerprints import CodeDigests
from afx.studies.measurements import IDENTITY, QUALITY_PREFIXES, Measurements

if TYPE_CHECKING:
    from pandas import DataFrame


class OpenCohort:
    """A cohort that can be measured under any settings."""

    def __init__(self, cohort: Cohort, workers: Workers, code: CodeDigests, cache: Cache) -> None:
        names = Counter(record.name for record in cohort.records)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise InputError(f"The data set has two records named '{repeated[0]}'. Each needs a name of its own.")
        self.cohort = cohort
        self.batch = Batch({record.name: record.source for record in cohort.records}, workers, code, cache)

    def measure(self, settings: Settings) -> MeasuredCohort:
        planned = self._identities
        if settings.options.shuffle_labels:
            planned = _shuffled(planned, settings.options.seed)
        return MeasuredCohort(self, settings, planned, self.batch.measure(settings, planned["record"]))

    @cached_property
    def subgroups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(key for record in self.cohort.records for key in record.subgroups))

    @cached_property
    def _identities(self) -> DataFrame:
        import pandas as pd

        rows = [
            (r.name, r.patient, r.label, r.condition, r.split, *map(r.subgroups.get, self.subgroups))
            for r in self.cohort.records
        ]
        # In the order of their names, so that the order of a manifest's rows changes no number.
        return pd.DataFrame(
            sorted(rows, key=lambda row: str(row[0])), columns=[*IDENTITY, *self.subgroups], dtype=object
        )


@dataclass(frozen=True, eq=False)
class MeasuredCohort:
    source: OpenCohort
    settings: Settings
    planned: DataFrame
    measured: Measured

    @cached_property
    def data(self) -> Measurements:
        import pandas as pd

        outcomes = self.measured.outcomes
        skipped = {name: outcome.reason for name, outcome in outcomes.items() if outcome.reason is not None}
        identities = self.planned[~self.planned["record"].isin(skipped)].reset_index(drop=True)
        values = pd.DataFrame([outcomes[name].values for name in identities["record"]], dtype=float)
        if clash := {*identities, "lead", "flags"} & set(values):
            raise InputError(f"The cohort's column '{min(clash)}' has the name of a feature. Rename the column.")
        leads = pd.Series([outcomes[name].lead for name in identities["record"]], name="lead", dtype=object)
        return Measurements(
            table=pd.concat([identities, leads, values], axis=1),
            features=tuple(name for name in values if not name.startswith(QUALITY_PREFIXES)),
            subgroups=self.source.subgroups,
            simulated=self.source.cohort.simulated,
            seed=self.settings.options.seed,
            classifier=self.settings["classifier"],
            config=flatten(self.settings.tree),
            skipped=skipped,
            planned=self.planned,
            _remeasure=lambda values, planned: self.remeasure(self.settings.with_values(values), planned).data,
            _analyse=self.analysis,
        )

    def remeasure(self, settings: Settings, planned: DataFrame) -> MeasuredCohort:
        """Only these records, under other settings."""
        measured = self.source.batch.measure(settings, planned["record"], progress=False)
        return MeasuredCohort(self.source, settings, planned, measured)

    def analysis(self, name: str, window: Window | None = None) -> Analysis:
        """Of a long recording, the given window or else the first of the best."""
        window = window or min(self.measured.windows.get(name, ()), key=lambda window: window.rank, default=None)
        return self.source.batch.analysis(self.settings, name, window)

    def features_table(self) -> DataFrame:
        """As features.csv holds it: the flags in words too, and no identity column that says nothing."""
        table = self.data.table
        empty = [name for name in IDENTITY[1:] if table[name].isna().all() or table[name].equals(table["record"])]
        table = table.drop(columns=[name for name in empty if name != "patient" or "label" in empty])
        if any(name.startswith("flag_") for name in table):
            flags = [_in_words(self.measured.outcomes[name].values) for name in table["record"]]
            table.insert(list(table).index("lead") + 1, "flags", flags)
        return table

    def windows_table(self) -> DataFrame:
        import pandas as pd

        return pd.DataFrame(
            {"record": name, "start_s": w.item.source.start_s, "end_s": w.item.source.end_s, "lead": w.outcome.lead}
            | {"flags": _in_words(w.outcome.values), "skipped": w.outcome.reason}
            | w.outcome.values
            for name, windows in self.measured.windows.items()
            for w in windows
        )

    def require_any(self) -> None:
        """Refuse a cohort of which nothing could be measured, with the commonest reason."""
        if not len(self.data.table):
            reasons = Counter((self.data.skipped or self.source.cohort.skipped).values())
            if not reasons:
                raise InputError("The data set holds no recording. Check --data.")
            reason, count = reasons.most_common(1)[0]
            which = "" if count == reasons.total() else f" The reason for {count} of the {reasons.total()}:"
            raise NothingUsable(f"No usable recording.{which} {reason}")


class NothingUsable(InputError):
    """Every recording was skipped."""


def _in_words(values: Mapping[str, Any]) -> str:
    return " ".join(raised_flags(values))


def _shuffled(planned: DataFrame, seed: int) -> DataFrame:
    """Patients swap labels as wholes where each has one; otherwise the recordings do."""
    rng = np.random.default_rng([seed, 1])
    labelled = planned[planned["label"].notna()]
    unit = "patient" if (labelled.groupby("patient")["label"].nunique() == 1).all() else "record"
    labels = labelled.groupby(unit)["label"].first()
    return planned.assign(label=planned[unit].map(dict(zip(labels.index, rng.permutation(labels.to_numpy(object))))))
