"""Check that each patient's start, event, death and last contact come in a possible order."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

import afx
from afx_plugins.studies._wording import first_few

_LATEST_DAYS = 5 * 365  # after the last contact; a later date is no event's
_NO_CHANCE = 0.001
_OF_THE_ECG = re.compile(r"ecg|ekg|recording")


def in_own_follow_up(competing: afx.Column, start: afx.Column, data: afx.Measurements) -> afx.Column:
    """A patient's date of death ends the follow-up that began last before it, whichever row it is typed in."""
    if competing.kind != "date" or data.table["patient"].is_unique:
        return competing
    dates, starts = competing.values.copy(), start.values
    for rows in data.table.groupby("patient").indices.values():
        for date in np.unique(competing.values[rows[~competing.missing[rows]]]):
            if len(begun := rows[starts[rows] < date]):
                is_latest = starts[begun] == starts[begun].max()
                dates[begun[~is_latest & (dates[begun] == date)]] = np.nan
                dates[begun[is_latest]] = np.fmin(dates[begun[is_latest]], date)
    return replace(competing, values=dates)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The moments of each recording's follow-up, all on one axis of days or of the cohort's own unit."""

    data: afx.Measurements
    start: afx.Column | None
    times: Sequence[afx.Column]
    """The columns of `study.time`. The last one is the last contact."""
    event: afx.Column
    event_times: np.ndarray
    """When the event happened, or NaN if it did not."""
    competing: Sequence[afx.Column]

    def checked(self, times: np.ndarray, events: np.ndarray) -> list[str]:
        """Raise an error for an order that is impossible, and return a warning for each that is doubtful.

        `times` and `events` are the outcomes as they were read, with 0 for no event.
        """
        is_censored = events == 0
        self._require_start_first()
        if not self.data.has_first_rules:
            self._require_event_before_death()
            self._require_event_before_next_start()
        warnings = self._about_several_times(is_censored) if len(self.times) > 1 else self._about_undated_events()
        for column in self._dated:
            warnings += self._about_dates(column)
        if (is_empty := is_censored & (times == 0)).any():
            warnings.append(
                f"In {self._whom(is_empty)}, the follow-up has no length and no event, so they add nothing."
            )
        if self.event.kind != "date":
            warnings += self._about_late_events(times, is_censored)
        for column in self._other_columns():
            warnings += self._about_ecg_dates(column) + self._about_further_events(column, is_censored)
        return warnings

    def _other_columns(self) -> Iterator[afx.Column]:
        used = {column.name for column in (self.start, *self.times, self.event, *self.competing) if column}
        for name in (name for name in self.data.subgroups if name not in used):
            with suppress(afx.InputError):  # a column that is not used need not be readable
                yield self.data.column(name)

    def _about_late_events(self, times: np.ndarray, is_censored: np.ndarray) -> list[str]:
        """An event ends a follow-up early. If those with one were followed for longer, yes may mean none."""
        known = ~np.isnan(times) & (is_censored | ~np.isnan(self.event_times))
        area = float(afx.stats.auc(~is_censored[known], times[known]))
        low, _ = afx.stats.auc_interval(area, int(np.sum(known & ~is_censored)), int(np.sum(known & is_censored)))
        if not (area > 0.7 and low > 0.5):
            return []
        return [
            f"The patients with an event in `{self.event.name}` were followed for longer than the others, which is "
            "unusual. If that value means no event, name the one that marks an event with study.positive=VALUE."
        ]

    def _about_ecg_dates(self, column: afx.Column) -> list[str]:
        """A prediction needs an ECG from its start. Each patient's earliest counts, which may be a baseline."""
        if column.kind != "date" or self.start is None or self.start.kind != "date":
            return []
        if not _OF_THE_ECG.search(column.name):
            return []
        dates = self.data.table[["patient"]].assign(date=column.values)
        earliest = dates.groupby("patient")["date"].transform("min").to_numpy()
        if (is_late := earliest >= self.event_times).any():
            return [
                f"In {self._whom(is_late)}, the date in `{column.name}` is not before the event. If that is the ECG's "
                "date, it cannot predict the event, and the result is too good."
            ]
        if (is_late := np.floor(earliest) > self.start.values).any():
            return [
                f"In {self._whom(is_late)}, the date in `{column.name}` is after the start in `{self.start.name}`. If "
                "that is the ECG's date, it is no baseline, and the time before it is credited to it wrongly. Leave "
                f"those patients out, or count from the ECG with study.start={column.name}."
            ]
        return []

    def _about_further_events(self, column: afx.Column, is_censored: np.ndarray) -> list[str]:
        """A column that says yes for every dated event, and for a few others, may show events without a date."""
        if self.event.kind != "date" or len((column := column.as_categories()).levels) != 2:
            return []
        with_event = column.values[~np.isnan(self.event_times) & ~column.missing]
        if len(set(with_event)) != 1:
            return []
        is_known = is_censored & ~column.missing
        is_undated = is_known & (column.values == with_event[0])
        counts = np.array([[len(with_event), 0], [is_undated.sum(), np.sum(is_known & ~is_undated)]])
        if not (0 < counts[1, 0] <= counts[1, 1] and afx.stats.homogeneity_p(counts) < _NO_CHANCE):
            return []
        return [
            f"The column `{column.name}` has '{with_event[0]}' for every event, and also for {self._whom(is_undated)} "
            f"with no date in `{self.event.name}`. They count as no event. If they had one, give its date."
        ]

    @property
    def _dated(self) -> list[afx.Column]:
        return [column for column in (self.event, *self.competing) if column.kind == "date"]

    def _require_start_first(self) -> None:
        begin, began = (self.start.values, f"its start in `{self.start.name}`") if self.start else (0, "time 0")
        has_event = ~np.isnan(self.event_times)
        for column in (*self._dated, *self.times):
            is_early = column.values < begin
            if self.data.has_first_rules and column.kind == "date":
                is_early &= ~has_event  # those rules looked at the end of a follow-up alone
            if is_early.any():
                raise afx.InputError(
                    f"In {self._whom(is_early)}, the follow-up ends before it begins: `{column.name}` is before "
                    f"{began}. Correct one of the two, or write `unknown`."
                )

    def _require_event_before_death(self) -> None:
        name = (self.event if self.event.kind == "date" else self.times[0]).name
        for death in (column for column in self.competing if column.kind == "date"):
            if (is_late := self.event_times > death.values).any():
                raise afx.InputError(
                    f"In {self._whom(is_late)}, the event's date in `{name}` is after the one in `{death.name}`, which "
                    "prevents it. Correct one of the two. If both are true, empty the later one."
                )

    def _require_event_before_next_start(self) -> None:
        """An event that is typed once for a patient with two follow-ups may stand in the row of the wrong one."""
        if self.start is None or self.data.table["patient"].is_unique:
            return
        starts, patients = self.start.values, self.data.table["patient"].to_numpy(object)
        is_late = np.zeros(len(starts), bool)
        for rows in self.data.table.groupby(patients).indices.values():
            for row in rows:
                later = rows[(starts[rows] > starts[row]) & (starts[rows] < self.event_times[row])]
                is_late[row] = np.isnan(self.event_times[later]).any()
        if is_late.any():
            raise afx.InputError(
                f"In {self._whom(is_late)}, the event in `{self.event.name}` is after a later start in "
                f"`{self.start.name}`, whose follow-up has no event. Put each event into the row of its own follow-up."
            )

    def _about_dates(self, dates: afx.Column) -> list[str]:
        last, found = self.times[-1], []
        if (undated := dates.undated()).any():
            found.append(
                f"The column `{dates.name}` has '{np.array(dates.cells)[undated][0]}' or the like for "
                f"{undated.sum()} of the recordings. They are left out, since an event with no date is not the same as "
                "no event. Leaving out events lowers the estimated risk: give each its likeliest date."
            )
        if dates is not self.event and (is_dead := last.values > dates.values).any():
            found.append(
                f"In {self._whom(is_dead)}, the last contact in `{last.name}` is after the date in `{dates.name}`. "
                f"The follow-up ends at `{dates.name}`. Check both dates."
            )
        if not (is_late := dates.values > last.values).any():
            return found
        what = f"In {self._whom(is_late)}, the date in `{dates.name}` is after the last contact in `{last.name}`."
        late = set(zip(self.data.table["patient"][is_late], dates.values[is_late]))
        repeats = np.unique([date for _, date in late], return_counts=True)[1].max()
        if repeats > max(2, len(late) / 2) or (dates.values - last.values)[is_late].max() > _LATEST_DAYS:
            raise afx.InputError(
                f"{what} If it stands for no event, write `no`. Otherwise correct one of the two dates."
            )
        return [
            *found,
            f"{what} The event counts at its date. Check both dates, and that all were followed as closely.",
        ]

    def _about_undated_events(self) -> list[str]:
        last = self.times[0]
        if self.event.kind == "date" or last.kind != "date":
            return []
        return [
            f"`{self.event.name}` does not say when an event happened, so each event is placed at the date in "
            f"`{last.name}`. If that is the last contact, the events are too late and the result is wrong. Name the "
            "column of the events' dates in study.event."
        ]

    def _about_several_times(self, is_censored: np.ndarray) -> list[str]:
        """The earlier columns should have the events' times, and the last one the last contact."""
        first, last = self.times[0], self.times[-1]
        is_timed = np.any([~column.missing for column in self.times[:-1]], axis=0)
        found = []
        if is_timed.all():
            found.append(
                f"`{first.name}` is always filled, so `{last.name}` is never used. The first column of study.time "
                "must have the event's time, and be empty where there was no event."
            )
        if self.event.kind != "date" and (is_untimed := ~np.isnan(self.event_times) & ~is_timed).any():
            found.append(
                f"In {self._whom(is_untimed)}, an event has no time in `{first.name}`, and is placed at the last "
                f"contact in `{last.name}`. Give each its likeliest time."
            )
        if (is_cut_short := is_censored & ~first.missing & ~last.missing & (first.values != last.values)).any():
            found.append(
                f"In {self._whom(is_cut_short)}, `{first.name}` is filled although `{self.event.name}` has no event. "
                f"The follow-up ends there, and not at `{last.name}`. Empty those cells, or correct the event."
            )
        if (is_late := first.values > last.values).any():
            found.append(
                f"In {self._whom(is_late)}, `{first.name}` is after the last contact in `{last.name}`. Check both."
            )
        return found

    def _whom(self, rows: np.ndarray) -> str:
        patients = sorted(set(self.data.table["patient"][rows]))
        return f"{len(patients)} of the patients ({first_few(patients, 3)})"
