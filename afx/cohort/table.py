"""Join what the pipeline measured with what only a study may know."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.errors import InputError
from afx.cohort.copies import among, subject_of
from afx.cohort.flags import check_excluded, exclusion
from afx.cohort.measurer import Measurer
from afx.cohort.rows import FeatureRow, Window, lead_of
from afx.cohort.sources import HashedSource
from afx.cohort.trainer import Patients, Trainer
from afx.config.settings import Settings, flatten
from afx.contracts.blame import blaming
from afx.contracts.cohort import Cohort
from afx.contracts.measurements import IDENTITY, Measurements, is_feature
from afx.contracts.studies import LearningStudy
from afx.contracts.weights import key_of, uses_weights
from afx.files.reading.doubts import MARKS
from afx.pipeline.analysis import PipelineAnalysis

if TYPE_CHECKING:
    from pandas import DataFrame

SEEN = "exclude_seen leaves it out: weights of this run saw its patient in training."


class NothingUsable(InputError):
    """Every recording was skipped."""


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A cohort, measured under one choice of settings."""

    measurer: Measurer
    settings: Settings
    records: DataFrame
    """The identity columns and the subgroups of every record, as the study is to see them."""
    rows: Mapping[str, FeatureRow]
    excluded: Mapping[str, str] = field(default_factory=dict)
    """The records that are left out for their flags, with the reason."""
    excluded_leads: Mapping[str, set[str]] = field(default_factory=dict)
    """Of records with several leads that stay, the leads whose features are left out for their flags."""
    fitted: Settings | None = None
    """With the weights that this run has learnt, if any method had to."""
    is_quiet: bool = False
    cross_fitted: Mapping[str, Settings] = field(default_factory=dict)
    """The records that were measured with the weights of a fold, to those settings."""

    @classmethod
    def measure(cls, measurer: Measurer, settings: Settings, *, for_study: bool = True) -> FeatureTable:
        """Only a study needs to know whose each recording is, and only a study can train a method."""
        if settings["windows"].episodes_as_records:
            measurer = measurer.by_episode(settings)
        names = sorted((record.name for record in measurer.cohort.records), key=str)
        learns = for_study and bool(settings.unfitted)
        if settings.options.shuffle_labels:
            identities(measurer.cohort, settings)  # a study that cannot shuffle says so before any work
        rows = measurer.inspect(settings, names) if learns else measurer.measure(settings, names)
        if for_study:
            measurer.join_copies(rows)
        table = cls(measurer, settings, identities(measurer.cohort, settings), rows)
        table = table._learning() if learns else table._with_rows(rows)
        return table.excluding(settings.options.exclude_flags)

    def under(self, settings: Settings, records: DataFrame | None = None) -> FeatureTable:
        """Under other settings. The same records stay excluded, or a variant could win by flagging hard ones."""
        table = replace(self, settings=settings, records=self.records if records is None else records, is_quiet=True)
        if settings.unfitted:
            return table._learning()
        return table._with_rows(self.measurer.measure(settings, table.records["record"], progress=False))

    def refitted(self, splits: Sequence[tuple[Patients, Patients]]) -> Iterator[FeatureTable]:
        """For each pair of training and test patients, their table after learning from the first alone."""
        trainer = Trainer(self.measurer, self.settings, self.records, not self.is_quiet)
        for fitted, rows, cross_fitted in trainer.rows(splits, all_held_out=self.scores_every_row):
            records = self.records[self.records["record"].isin(rows)].reset_index(drop=True)
            yield replace(self._with_rows(rows, fitted), records=records, cross_fitted=cross_fitted)

    @property
    def scores_every_row(self) -> bool:
        """A study without folds of its own scores every row, so none may come from weights that saw its patient."""
        return not isinstance(self.settings.study, LearningStudy)

    @cached_property
    def trained(self) -> FeatureTable:
        """The table that the study's final model learns from."""
        if not self.settings.unfitted or self.scores_every_row:
            return self
        with blaming("study", self.settings["study"]):
            training = self.settings.scored_study().training(replace(self.measurements, _refit=None))
        return next(self.refitted([(frozenset(training.all_records["patient"]), frozenset())]))

    @property
    def final_settings(self) -> Settings:
        """Those that measure a new recording."""
        return self.fitted or self.settings

    def _learning(self) -> FeatureTable:
        """No row's values may rest on its own label, or on a test patient of the cohort's own split."""
        everyone = frozenset(self.records["patient"])
        return next(self.refitted([(training_side(self.records), everyone)]))

    def _with_rows(self, rows: Mapping[str, FeatureRow], fitted: Settings | None = None) -> FeatureTable:
        table = replace(self, rows=rows, fitted=fitted, cross_fitted={})
        if self.settings.options.exclude_seen and (seen := set().union(*table.seen_by.values())):
            return replace(table, rows={name: FeatureRow(reason=SEEN) if name in seen else rows[name] for name in rows})
        return table

    @property
    def learners_with_weights(self) -> list[Any]:
        """The methods whose weights the rows rest on. Episodes are looked for in long recordings alone."""
        has_episodes = self.settings["windows"].episodes_as_records or any(
            row.episodes is not None or row.long_s for row in self.rows.values()
        )
        used = (each for each in self.settings.learners if has_episodes or key_of(each) != "episodes")
        return [each for each in used if uses_weights(each)]

    @cached_property
    def seen_by(self) -> dict[str, set[str]]:
        """For each method that came with weights, by its config key: the recordings of the patients that those saw."""
        seen = {key_of(each): each.learnt.past.seen for each in self.learners_with_weights}
        if not any(seen.values()):
            return {}
        records = [record for record in self.cohort.records if record.name in self.rows]
        subjects = {record.name: subject_of(record.source) for record in records}
        fingerprints = {name: row.fingerprint for name, row in self.rows.items()}
        # A recording that cannot be measured now may have been trained on, and its patient may have others.
        measured = {record.patient for record in records if self.rows[record.name].reason is None}
        if failed := [r.name for r in records if not fingerprints[r.name] and r.patient in measured]:
            fingerprints |= {
                name: row.fingerprint for name, row in self.measurer.inspect(self.settings, failed).items()
            }
        found = {}
        for key, own in seen.items():
            known = among(frozenset([*fingerprints.values(), *subjects.values()]), own or ())
            patients = {r.patient for r in records if fingerprints[r.name] in known or subjects[r.name] in known}
            found[key] = {record.name for record in records if record.patient in patients}
        if "episodes" in found and not self.settings["windows"].episodes_as_records:  # short ones are not searched
            searched = {
                r.patient for r in records if self.rows[r.name].episodes is not None or self.rows[r.name].long_s
            }
            found["episodes"] &= {record.name for record in records if record.patient in searched}
        return found

    def excluding(self, flags: Sequence[str]) -> FeatureTable:
        if flags and any(row.reason is None for row in self.rows.values()):
            check_excluded(flags, self.settings, self.flag_names)
        records = {record.name: record for record in self.cohort.records}
        found = {name: exclusion(row, records[name], flags) for name, row in self.rows.items() if flags}
        excluded = {name: own.reason for name, own in found.items() if own.reason}
        flagged_leads = {name: set(own.leads) for name, own in found.items() if own.leads}
        return replace(self, excluded=excluded, excluded_leads=flagged_leads)

    @property
    def cohort(self) -> Cohort:
        return self.measurer.cohort

    @property
    def subgroups(self) -> tuple[str, ...]:
        return tuple(self.records.columns[len(IDENTITY) :])

    @cached_property
    def data_hashes(self) -> dict[str, str]:
        found = self.measurer.sources.whole(self.settings, (record.name for record in self.cohort.records))
        return {name: item.data_hash for name, item in found.items() if not isinstance(item, str)}

    @cached_property
    def flag_names(self) -> list[str]:
        """Each once, however many leads have it."""
        columns = (name[5:] for name in self.measured if name.startswith("flag_") and name not in self.subgroups)
        return list(dict.fromkeys(name.removesuffix(f"_{lead_of(name, self.leads)}") for name in columns))

    @cached_property
    def leads(self) -> tuple[str, ...]:
        """Those that have columns of their own."""
        return tuple(dict.fromkeys(lead for row in self.rows.values() for lead in row.flags_by_lead))

    @cached_property
    def measured(self) -> DataFrame:
        """A row for each record that could be measured, flagged or not."""
        import pandas as pd

        usable = [self.rows[name].reason is None for name in self.records["record"]]
        identities = self.records.loc[usable].reset_index(drop=True)
        rows = [self.rows[name] for name in identities["record"]]
        values = pd.DataFrame([row.values for row in rows], dtype=float)
        values = values.fillna({mark: 0.0 for mark in MARKS if mark in values})
        if clash := {*identities, "lead", "flags"} & set(values):
            raise InputError(f"The cohort's column '{min(clash)}' has the name of a feature. Rename the column.")
        return pd.concat([identities, pd.Series([row.lead for row in rows], name="lead", dtype=object), values], axis=1)

    @cached_property
    def measurements(self) -> Measurements:
        """What a study gets."""
        table, features = self.measured, self.measured.columns[self.records.shape[1] + 1 :]
        reasons = {name: row.reason or self.excluded.get(name) for name, row in self.rows.items()}
        features = tuple(filter(is_feature, features))
        if self.excluded_leads:
            table = table.copy()
            for lead in self.leads:
                rows = [lead in self.excluded_leads.get(name, ()) for name in table["record"]]
                table.loc[rows, [name for name in features if lead_of(name, self.leads) == lead]] = np.nan
        arrays = self._arrays(table["record"].tolist())
        table = table.assign(**arrays) if arrays else table
        return Measurements(
            arrays=tuple(arrays),
            _refit=self._refit if self.settings.unfitted else None,
            table=table[~table["record"].isin(self.excluded)].reset_index(drop=True) if self.excluded else table,
            features=features,
            leads=self.leads,
            subgroups=self.subgroups,
            headings=self.cohort.headings,
            sheet=self.cohort.sheet,
            simulated=self.cohort.simulated,
            seed=self.settings.options.seed,
            classifier=self.settings["classifier"],
            config=flatten(self.settings.tree),
            skipped={name: reason for name, reason in reasons.items() if reason is not None},
            planned=self.records,
            _remeasure=lambda values, records: self.under(self.settings.with_values(values), records).measurements,
            _analyse=self.analysis,
        )

    def _refit(self, splits: Sequence[tuple[Patients, Patients]]) -> Iterator[Measurements]:
        return (table.measurements for table in self.refitted(splits))

    def _arrays(self, names: Sequence[str]) -> dict[str, np.ndarray]:
        """The features that are arrays, as columns of objects."""
        columns = {}
        for feature in dict.fromkeys(feature for name in names for feature in self.rows[name].arrays):
            own = {name: x for name in names if (x := self.rows[name].arrays.get(feature)) is not None}
            if len(shapes := {x.shape: name for name, x in own.items()}) > 1:
                found = ", and ".join(f"{shape} for {name}" for shape, name in list(shapes.items())[:2])
                raise InputError(f"The feature {feature} must have one shape, and has {found}. Cut or resample it.")
            lead = lead_of(feature, self.leads)
            kept = (None if lead in self.excluded_leads.get(name, ()) else own.get(name) for name in names)
            columns[feature] = np.fromiter(kept, object, len(names))
        return columns

    @property
    def skipped(self) -> dict[str, str]:
        return {**self.cohort.skipped, **self.measurements.skipped}

    def analysis(self, name: str, window: Window | None = None) -> PipelineAnalysis:
        """Of a long recording, the given window or else the first of the best."""
        settings = self.cross_fitted.get(name, self.final_settings)
        return self.measurer.analysis_of(settings, window.part if window else self.shown_part(name))

    def shown_part(self, name: str) -> HashedSource:
        """What is measured of a recording; of a long one, the first of its best windows."""
        window = min(self.rows[name].windows, key=lambda window: window.rank, default=None)
        return window.part if window else self.measurer.part(self.settings, name)

    def features_csv(self) -> DataFrame:
        """The flags in words too, and no identity column that says nothing."""
        table = self.measured
        empty = [name for name in IDENTITY[1:] if table[name].isna().all() or table[name].equals(table["record"])]
        table = table.drop(columns=[name for name in empty if name != "patient" or "label" in empty])
        if self.flag_names:
            flags = [" ".join(self.rows[name].flags) for name in table["record"]]
            table.insert(list(table).index("lead") + 1, "flags", flags)
        if self.leads:
            flagged = (self.rows[name].flags_by_lead.items() for name in table["record"])
            texts = [" ".join(lead for lead, flags in own if flags) for own in flagged]
            table.insert(list(table).index("flags") + 1, "flagged_leads", texts, allow_duplicates=True)
        if any(warnings := [" ".join(self.rows[name].warnings) for name in table["record"]]):
            table.insert(table.shape[1], "warnings", warnings, allow_duplicates=True)
        return table

    def windows_csv(self) -> DataFrame:
        import pandas as pd

        return pd.DataFrame(
            {"record": name, "start_s": w.part.source.start_s, "end_s": w.part.source.end_s}
            | ({"time_of_day": row.time_of_day(w.part.span[0])} if self._has_clock else {})
            | {"lead": w.row.lead, "flags": " ".join(w.row.flags), "skipped": w.row.reason}
            | ({} if w.is_af is None else {"af": int(w.is_af)})
            | w.row.values
            for name, row in self.rows.items()
            for w in row.windows
        )

    def episodes_csv(self) -> DataFrame:
        import pandas as pd

        rows = [
            (name, start_s, end_s, row.time_of_day(start_s))
            for name, row in self.rows.items()
            for start_s, end_s in row.episodes or ()
        ]
        episodes = pd.DataFrame(rows, columns=["record", "start_s", "end_s", "time_of_day"]).round(3)
        return episodes if self._has_clock else episodes.drop(columns="time_of_day")

    @cached_property
    def _has_clock(self) -> bool:
        return any(row.start_time_s is not None for row in self.rows.values())

    def require_any(self) -> None:
        """Refuse a cohort of which nothing could be measured, with the commonest reason."""
        if not len(self.measurements.table):
            reasons = Counter((self.measurements.skipped or self.cohort.skipped).values())
            if not reasons:
                raise InputError("The data set holds no recording. Check --data.")
            reason, count = reasons.most_common(1)[0]
            which = "" if count == reasons.total() else f" The reason for {count} of the {reasons.total()}:"
            raise NothingUsable(f"No usable recording.{which} {reason}")


def identities(cohort: Cohort, settings: Settings) -> DataFrame:
    """Whose each record is and what is said of it; for a control, shuffled."""
    import pandas as pd

    subgroups = list(dict.fromkeys(key for record in cohort.records for key in record.subgroups))
    rows = [
        (r.name, r.patient, r.label, r.condition, r.split, *map(r.subgroups.get, subgroups)) for r in cohort.records
    ]
    # In the order of their names, so that the order of a manifest's rows changes no number.
    records = pd.DataFrame(sorted(rows, key=lambda row: str(row[0])), columns=[*IDENTITY, *subgroups], dtype=object)
    if not settings.options.shuffle_labels:
        return records
    with blaming("study", settings["study"]):
        return settings.study.shuffled(records, np.random.default_rng([settings.options.seed, 1]))


def training_side(records: DataFrame) -> Patients:
    """Everyone but the test patients of the cohort's own split."""
    return frozenset(records["patient"]) - frozenset(records["patient"][records["split"] == "test"])
