"""What the report of `afx analyze` says first of long recordings: burden, episodes, f-waves and flagged windows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from afx.basics.errors import counted
from afx.basics.words import clock, first_few, time_of_day
from afx.cohort.flags import Flags
from afx.cohort.holter.day import DAY_FROM_HOUR, FEWEST_HOURS, FREQUENCY, HOUR_S, NIGHT_FROM_HOUR, has_course
from afx.cohort.holter.interval import BATCHES, FEWEST_WINDOWS, median_of_series
from afx.cohort.rows import FeatureRow
from afx.cohort.table import FeatureTable
from afx.contracts.findings import Findings, Table
from afx.contracts.measurements import BURDEN, EPISODE_COUNT, LONGEST_EPISODE, PEAK_HOUR, READABLE
from afx.report.tables import EPISODES_TABLE, HOLTERS_TABLE
from afx.stats.estimates import Estimate

_NAMED = 5  # recordings in a note
_BY_BATCHES, _BY_ESTIMATOR = "95 % CI", "estimator's range"
_INTERVALS = {
    _BY_BATCHES: (
        f"A 95 % CI is that of the median over the windows. Neighbouring windows are alike, so it is Student's "
        f"interval from the medians of {BATCHES} consecutive batches of them. It covers the variation in time, and no "
        "error that all windows share, such as that of steady noise. With only an hour or two of AF, a slow drift "
        "can make it too narrow."
    ),
    _BY_ESTIMATOR: (
        f"With fewer than {FEWEST_WINDOWS} windows, or none that differ, the interval is the estimator's range for a "
        "single measurement, as in features.csv. That should hold the value of a cleaner recording nine times in ten."
    ),
}


class _Quantity(NamedTuple):
    """A feature that the report leads with."""

    stem: str
    unit: str
    title: str
    printed_unit: str
    decimals: int

    def column(self, lead: str, end: str = "") -> str:
        """Return the name of its column, or of the `low` or `high` end. `lead` is empty if one lead was measured."""
        return "_".join(filter(None, [self.stem, end, self.unit, lead]))


_QUANTITIES = (
    _Quantity("dominant_frequency", "hz", "Dominant frequency", "Hz", 2),
    _Quantity("amplitude", "mv", "Amplitude", "mV", 3),
)


def led_by_holters(findings: Findings, table: FeatureTable) -> Findings:
    """Put the results of the long recordings before the other findings, which are unchanged if there are none."""
    rows = {name: table.rows[name] for name in table.measurements.table["record"]}
    holters = {name: row for name, row in rows.items() if row.episodes is not None}
    findings = findings.extended(tables=_flagged_windows(rows, Flags.of(table.settings)))
    notes = [
        *_interval_notes(holters),
        *_day_notes(holters),
        *_flag_notes(rows, Flags.of(table.settings)),
        *findings.notes,
    ]
    if not holters:
        return replace(findings, notes=notes)
    leading = [_overview(holters), *_episode_list(holters)]
    if len(rows) == 1:
        [(name, row)] = holters.items()
        headline = " ".join(filter(None, [f"{name}: {_burden_text(row)}", _f_wave_text(row), _day_text(row)]))
    else:
        headline = f"{_cohort_text(holters)} {findings.headline}"
    # The first table is printed in the terminal, and only the usual summary has the short recordings.
    tables = [*leading, *findings.tables] if len(holters) == len(rows) else [*findings.tables, *leading]
    return replace(findings, headline=headline, tables=tables, notes=notes)


def _shown_lead(row: FeatureRow) -> str:
    """Return V1 or else the first of several leads; empty if one lead was measured."""
    return "V1" if "V1" in row.flags_by_lead else next(iter(row.flags_by_lead), "")


def _estimate(row: FeatureRow, quantity: _Quantity) -> tuple[Estimate, str]:
    """Return the row's value with its interval, and the name of the interval's method; empty if it has none."""
    lead = _shown_lead(row)
    value = row.values.get(quantity.column(lead), np.nan)
    if not np.isfinite(value):
        return Estimate(np.nan), ""
    series = np.array([window.values.get(quantity.column(lead), np.nan) for window in row.summed])
    if len(series) and np.isfinite((median := median_of_series(series[np.isfinite(series)])).low):
        return median.within(0, np.inf), _BY_BATCHES
    low, high = (row.values.get(quantity.column(lead, end), np.nan) for end in ("low", "high"))
    return Estimate(value, low, high), _BY_ESTIMATOR if np.isfinite(low + high) else ""


def _burden_text(row: FeatureRow) -> str:
    readable = f"{_duration(row.values[READABLE])} that could be read"
    if not row.values[READABLE]:
        return "none of it could be read, so its AF burden is unknown."
    if not row.episodes:
        return f"no AF was found in the {readable}, so its burden is 0 %."
    return (
        f"AF burden {row.values[BURDEN]:.3g} % of the {readable}, in {counted(len(row.episodes), 'episode')}; the "
        f"longest lasted {_duration(row.values[LONGEST_EPISODE])}."
    )


def _f_wave_text(row: FeatureRow) -> str:
    sentences = []
    for quantity in _QUANTITIES if row.episodes else ():
        (value, low, high), method = _estimate(row, quantity)
        if np.isfinite(value):
            digits = f".{quantity.decimals}f"
            interval = f" ({method} {low:{digits}} to {high:{digits}})" if method else ""
            lead = _shown_lead(row) or row.lead
            sentences.append(f"{quantity.title} in {lead} {value:{digits}} {quantity.printed_unit}{interval}.")
    return " ".join(sentences)


def _day_text(row: FeatureRow) -> str:
    suffix = f"_{lead}" if (lead := _shown_lead(row)) else ""
    if PEAK_HOUR + suffix not in row.values:
        return ""
    names = ("dominant_frequency_day_hz", "dominant_frequency_night_hz", "cosinor_amplitude_hz", PEAK_HOUR)
    day_hz, night_hz, amplitude_hz, peak_hour = (row.values[name + suffix] for name in names)
    return (
        f"The frequency is {day_hz:.2f} Hz by day and {night_hz:.2f} Hz by night; its cosinor has an amplitude of "
        f"{amplitude_hz:.2f} Hz and peaks at {time_of_day(HOUR_S * peak_hour)[:5]}."
    )


def _cohort_text(holters: Mapping[str, FeatureRow]) -> str:
    with_af = [row.values[BURDEN] for row in holters.values() if row.episodes]
    text = f"AF was found in {len(with_af)} of {counted(len(holters), 'long recording')}"
    return f"{text}, with a median burden of {np.median(with_af):.3g} % among those." if with_af else f"{text}."


def _duration(seconds: float) -> str:
    if round(seconds) < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def _overview(holters: Mapping[str, FeatureRow]) -> Table:
    import pandas as pd

    lines = []
    for name, row in holters.items():
        line: dict[str, object] = {"record": name}
        line |= {column: row.values[column] for column in (BURDEN, EPISODE_COUNT, LONGEST_EPISODE)}
        line["lead"] = _shown_lead(row) or row.lead
        for quantity in _QUANTITIES:
            (value, low, high), method = _estimate(row, quantity)
            digits = f".{quantity.decimals}f"
            line[quantity.column("")] = value
            line[f"{quantity.stem}_interval"] = f"{low:{digits}} to {high:{digits}} ({method})" if method else ""
        lines.append(line | {"flags": " ".join(row.flags)})
    return Table(HOLTERS_TABLE, "Each long recording's time in AF, and its f-waves.", pd.DataFrame(lines))


def _episode_list(holters: Mapping[str, FeatureRow]) -> list[Table]:
    import pandas as pd

    lines = [
        (name, row.time_of_day(start_s), clock(start_s), clock(end_s), clock(end_s - start_s))
        for name, row in holters.items()
        for start_s, end_s in row.episodes or ()
    ]
    frame = pd.DataFrame(lines, columns=["record", "time_of_day", "start", "end", "duration"])
    caption = "The episodes of AF. Start and end are h:mm:ss from the start of the file."
    return [Table(EPISODES_TABLE, caption, frame.dropna(axis="columns", how="all"))] if lines else []


def _interval_notes(holters: Mapping[str, FeatureRow]) -> list[str]:
    used = {_estimate(row, quantity)[1] for row in holters.values() for quantity in _QUANTITIES}
    return [text for method, text in _INTERVALS.items() if method in used]


def _day_notes(holters: Mapping[str, FeatureRow]) -> list[str]:
    """Say what day and night are, and why a recording that is long enough for them has neither."""
    described = [name for name, row in holters.items() if has_course(row)]
    lacking = [
        name
        for name, row in holters.items()
        if name not in described and row.episodes and row.values[READABLE] >= FEWEST_HOURS * HOUR_S
    ]
    notes = []
    if described:
        notes.append(
            f"Day is {DAY_FROM_HOUR:02}:00 to {NIGHT_FROM_HOUR}:00. The cosinor is a cosine of 24 hours, fitted by "
            "least squares to the clean windows in AF, or to all in AF if most have a flag. "
            "Its peak hour means little where its amplitude is small."
        )
    if without_clock := [name for name in lacking if holters[name].start_time_s is None]:
        notes.append(
            f"{first_few(without_clock, _NAMED)}: the time of day is not known, so there are no values by day and "
            "night. Give the start in a manifest's column `clock_start`."
        )
    if too_few := [name for name in lacking if name not in without_clock]:
        notes.append(
            f"{first_few(too_few, _NAMED)}: values by day and night need {FREQUENCY} from a clean window in AF in "
            f"{FEWEST_HOURS} of the clock's 24 hours."
        )
    return notes


def _window_faults(row: FeatureRow, flags: Flags) -> tuple[int, Counter[tuple[str, str]]]:
    """Count the windows in AF, or all if AF was not looked for, and those with each cause of a flag and its meaning."""
    windows = [window for window in row.windows if window.is_af or row.episodes is None]
    faults: Counter[tuple[str, str]] = Counter()
    for window in windows:
        if window.row.reason is not None:
            faults["Unusable", "It gave no values; the column `skipped` of windows.csv says why."] += 1
        for flag in (flags[name] for name in window.row.flags):
            faults[flag.title, f"{flag.meaning} {flag.remedy}"] += 1
    return len(windows), faults


def _flagged_windows(rows: Mapping[str, FeatureRow], flags: Flags) -> list[Table]:
    import pandas as pd

    lines = []
    for name, row in rows.items():
        windows, faults = _window_faults(row, flags)
        lines += [(name, cause, count, windows, meaning) for (cause, meaning), count in faults.most_common()]
    frame = pd.DataFrame(lines, columns=["record", "cause", "windows", "out_of", "meaning"])
    caption = "Why windows are flagged. Those outside AF are not counted, and a window may have several causes."
    return [Table("flagged_windows", caption, frame)] if lines else []


def _flag_notes(rows: Mapping[str, FeatureRow], flags: Flags) -> list[str]:
    windows = 0
    faults: Counter[tuple[str, str]] = Counter()
    for count, of_row in (_window_faults(row, flags) for row in rows.values()):
        windows += count
        faults += of_row
    if not faults:
        return []
    causes = "; ".join(f"{cause}: {count}" for (cause, _), count in faults.most_common())
    return [f"Causes of flags among {counted(windows, 'window')}, which flagged_windows.csv explains. {causes}."]
