"""Each patient's first day against the second, as Xi et al. looked for a trend over 24 hours."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._intervals import range_of_change, skew_warnings
from afx_plugins.studies._metrics import by_feature, finite
from afx_plugins.studies._repeated import FEWEST_PATIENTS, changes_between, complete, visit_means

if TYPE_CHECKING:
    from pandas import Series

USUAL_COLUMN = "time"
DAY_2_H = (12, 36)  # after a patient's first recording; not by the calendar, so that a visit may span midnight


class Unreadable(ValueError):
    """The column holds no times. The rest of the study stands."""


def with_days(findings: afx.Findings, data: afx.Measurements, column: str, features: Sequence[str]) -> afx.Findings:
    import pandas as pd

    # A manifest's columns arrive in lower case, with underscores.
    name = next(
        (own for own in data.subgroups if own in (column, re.sub(r"\W+", "_", column.lower()).strip("_"))), None
    )
    if name is None and column == USUAL_COLUMN:
        return findings
    if name is None:
        raise afx.InputError(
            f"study.time names '{column}', but the other columns are {', '.join(data.subgroups) or 'none'}."
        )
    try:
        day = _day_of(data.table[name], data.table["patient"], 24.0 if "day" in name else 1.0)
    except Unreadable as error:
        return findings.extended(warnings=[f"Day 1 is not compared with day 2: the column `{name}` {error}."])

    rows, changes = [], {}
    for feature, both in zip(features, visit_means(data.table[day > 0], day[day > 0] == 2, features)):
        first, second = complete(*both)
        if len(first) >= FEWEST_PATIENTS:
            means = {"feature": feature, "patients": len(first), "day_1": first.mean(), "day_2": second.mean()}
            p = afx.stats.t_test(changes_between(first, second))[1]
            change = afx.stats.mean(second - first).within(*range_of_change(feature, np.r_[first, second]))
            rows.append(means | change.named("day_change") | {"day_p": p})
            changes[feature] = second - first
    if not rows:
        return findings.extended(
            warnings=[
                f"Day 1 is not compared with day 2: by the column `{name}`, fewer than {FEWEST_PATIENTS} patients "
                f"have a recording {DAY_2_H[0]} to {DAY_2_H[1]} hours after their first. Plain numbers count as hours."
            ]
        )
    frame = pd.DataFrame(rows)
    frame["day_p_holm"] = afx.stats.holm(frame["day_p"])
    caption = "Day 1 against day 2: the mean change in a patient with Student's 95 % interval, and the paired t-test."
    significant = int((frame["day_p_holm"] < 0.05).sum())
    note = (
        f"The change from day 1 to day 2 is significant for {significant} of {len(frame)} features "
        "(p < 0.05 after Holm's correction). That does not show that the others are stable: see their intervals."
    )
    if outside := int((day == 0).sum()):
        note += f" It leaves out {outside} recordings that have no time, or a later one."
    return findings.extended(
        metrics=finite(by_feature(frame, frame.columns.drop(["feature", "patients"]))),
        tables=[afx.Table("days", caption, frame)],
        notes=[afx.Sentence(note, about="days")],
        methods=["Day 1 was compared with day 2 by the paired t-test, with Student's interval."],
        warnings=skew_warnings(changes, "That concerns the change from day 1 to day 2."),
    )


def _day_of(times: Series, patients: Series, hours_in_unit: float) -> np.ndarray:
    """1, 2, or 0 for neither."""
    days = []
    for hours in _readings(times.dropna().astype(str).str.strip(), hours_in_unit):
        since = (hours - hours.groupby(patients).transform("min")).reindex(times.index)
        days.append(np.select([since < DAY_2_H[0], since < DAY_2_H[1]], [1, 2], 0))
    if not all(np.array_equal(days[0], other) for other in days):
        raise Unreadable("has dates that read either as day/month or as month/day. Write them as 2024-03-01 09:30")
    return days[0]


def _readings(texts: Series, hours_in_unit: float) -> list[Series]:
    """Each way to read all of the texts as hours."""
    import pandas as pd

    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    if numbers.notna().all():
        return [numbers * hours_in_unit]
    dates = texts.str.extract(r"^(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)\b(.*)$")
    spellings = [texts.where(texts.str.match(r"\d{4}[-/.]\d\d?[-/.]\d"))]
    if dates[0].notna().all():
        year = dates[3].where(dates[3].str.len() == 4, "20" + dates[3])
        orders = [(2, 0)] if (dates[1] == ".").all() else [(2, 0), (0, 2)]
        spellings = [year + "-" + dates[month] + "-" + dates[day] + dates[4] for month, day in orders]
    moments = [pd.to_datetime(each, format="mixed", errors="coerce", utc=True) for each in spellings]
    if readable := [each for each in moments if each.notna().all()]:
        return [(each - each.min()).dt.total_seconds() / 3600 for each in readable]
    raise Unreadable(f"has '{texts[moments[0].isna()].iloc[0]}'. Write 2024-03-01 09:30, or a number of hours")
