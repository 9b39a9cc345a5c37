"""Figures to check a recording by eye."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.errors import InputError
from afx.basics.words import time_of_day
from afx.cohort.rows import FeatureRow, lead_of
from afx.contracts.analysis import Analysis
from afx.contracts.blame import MethodFailed
from afx.contracts.drawing import COLOURS, draw_map, draw_spectrum, draw_waves
from afx.contracts.findings import Plot
from afx.contracts.measurements import BURDEN, is_feature
from afx.pipeline.analysis import PipelineAnalysis, column_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHOWN_S = 10.0
_TREND_FEATURES = 5
_DAY_S = 86400
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080)
_MOST_TICKS = 10


def trace_plot(name: str, title: str, analyse: Callable[[], Analysis], row: FeatureRow, start_s: float) -> Plot:
    """The ECG with its beats, the f-waves, their spectrum and their time-frequency map."""

    def draw(figure: Figure) -> None:
        if row.reason is not None or not row.has_signals:
            figure.text(0.5, 0.5, "No f-waves could be extracted.", ha="center", va="center")
            return
        analysis = analyse()
        grid = figure.add_gridspec(3, 2, width_ratios=(1, 2), height_ratios=(1, 1, 1.35), left=0.085, right=0.985)
        grid.update(top=0.98, bottom=0.09, hspace=0.45, wspace=0.2)
        figure.set_layout_engine("none")  # fixed margins draw twice as fast, and there may be many of these
        ecg_axes = figure.add_subplot(grid[0, :])
        _draw_signals(ecg_axes, figure.add_subplot(grid[1, :], sharex=ecg_axes), analysis, start_s)
        for axes, panel in (
            (figure.add_subplot(grid[2, 0]), _draw_spectrum),
            (figure.add_subplot(grid[2, 1]), _draw_map),
        ):
            try:
                panel(axes, analysis, peak_hz(row.values, analysis.lead), start_s)
            except (InputError, MethodFailed) as error:  # no feature needed this stage, or it would have been skipped
                axes.text(0.5, 0.5, textwrap.fill(str(error), 40), ha="center", va="center", transform=axes.transAxes)
                axes.set_axis_off()

    flags = ", ".join(flag.replace("_", " ") for flag in row.flags)
    caption = f"{title}: ECG with beats, extracted f-waves, their spectrum and time-frequency map."
    return Plot(name, caption + (f" Flagged: {flags}." if flags else ""), draw, size=(8.6, 4.8), traces=True)


def leads_plot(name: str, title: str, analyse: Callable[[], PipelineAnalysis], row: FeatureRow, start_s: float) -> Plot:
    """The f-waves of several leads, on one scale."""
    leads = list(row.flags_by_lead)

    def draw(figure: Figure) -> None:
        atrials = {column_name(lead): atrial for lead, atrial in analyse().chosen_atrials.items()}
        shown = {lead: np.where(a.masked, np.nan, a.signal)[: round(SHOWN_S * a.fs)] for lead, a in atrials.items()}
        fs, spans = (
            next(iter(atrials.values())).fs,
            [2 * np.percentile(np.abs(np.nan_to_num(x)), 99) for x in shown.values()],
        )
        gap = max(0.1, round(1.2 * float(np.quantile(spans, 0.8)), 1))
        axes, numbers = figure.add_subplot(), []
        for place, lead in enumerate(leads):
            x = shown.get(lead, np.empty(0))
            colour = "0.6" if row.flags_by_lead[lead] else COLOURS[0]
            axes.plot(start_s + np.arange(len(x)) / fs, x / gap - place, color=colour, linewidth=0.6)
            hz, mv = peak_hz(row.values, lead), row.values.get(f"amplitude_mv_{lead}", np.nan)
            numbers.append(", ".join(text for text in (f"{hz:.1f} Hz", f"{mv:.3f} mV") if "nan" not in text))
        axes.set_yticks(-np.arange(len(leads)), leads)
        axes.set(xlabel=f"time (s); the leads stand {gap:g} mV apart", ylim=(0.2 - len(leads), 0.8))
        axes.margins(x=0)
        right = axes.secondary_yaxis("right")
        right.set_yticks(-np.arange(len(leads)), numbers)
        right.tick_params(length=0)

    caption = f"{title}: the f-waves of each lead, with their frequency and amplitude. A grey lead has a flag."
    return Plot(name, caption, draw, size=(8.6, 0.7 + 0.42 * len(leads)), traces=True)


def peak_hz(features: Mapping[str, float], lead: str) -> float:
    return features.get("dominant_frequency_hz", features.get(f"dominant_frequency_hz_{column_name(lead)}", np.nan))


def trend_plot(name: str, title: str, row: FeatureRow) -> Plot:
    """The features of a long recording, window by window, with its episodes of AF."""
    windows = row.windows
    measured = [window for window in windows if window.row.reason is None]
    first = measured[0].row if measured else FeatureRow()  # a recording without AF may have no usable window
    leads = first.flags_by_lead
    lead = "V1" if "V1" in leads else next(iter(leads), "")
    features = [key for key in first.values if is_feature(key) and lead_of(key, leads) in ("", lead)][:_TREND_FEATURES]
    end_s = windows[-1].part.source.end_s or 0.0
    unit, per_unit = ("h", 3600) if end_s > 7200 else ("min", 60)
    times = np.array([sum(window.part.span) for window in measured]) / 2 / per_unit
    clean = np.array([window.is_clean for window in measured], bool)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(max(1, len(features)), sharex=True, squeeze=False)[:, 0]
        for axes, feature in zip(panels, features):
            values = np.array([window.row.values.get(feature, np.nan) for window in measured])
            for rows, colour, label in ((~clean, "0.7", "flagged"), (clean, COLOURS[0], "clean")):
                axes.plot(times[rows], values[rows], ".", color=colour, label=label, rasterized=len(times) > 200)
            if row.episodes:
                bars = [(start / per_unit, (end - start) / per_unit) for start, end in row.episodes]
                axes.broken_barh(
                    bars, (0, 1), transform=axes.get_xaxis_transform(), color="#FBE7C6", zorder=0, label="AF"
                )
            axes.set_title(feature, loc="left")
        panels[-1].set(
            xlabel=f"time ({unit})", xlim=((windows[0].part.source.start_s or 0) / per_unit, end_s / per_unit)
        )
        if row.start_time_s is not None:
            _label_with_clock(panels[-1], row.start_time_s, per_unit)
        if features:
            figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)

    caption = (
        f"{title}: trend over {len(windows)} windows; {clean.sum()} are clean, {len(windows) - len(clean)} unusable."
    )
    if row.episodes is not None:
        caption += f" AF, shaded, is {row.values[BURDEN]:.1f} % of the time."
    return Plot(name, caption, draw, size=(8.6, 0.9 + 1.15 * max(1, len(features))))


def _label_with_clock(axes: Axes, start_time_s: float, unit_s: float) -> None:
    """Put ticks at round times of day on an axis that counts units of `unit_s` from the start of the file."""
    first_s, last_s = (start_time_s + unit_s * limit for limit in axes.get_xlim())
    fitting = (60 * minutes for minutes in _TICK_MINUTES if last_s - first_s <= _MOST_TICKS * 60 * minutes)
    step_s = next(fitting, 60 * _TICK_MINUTES[-1])
    ticks_s = step_s * np.arange(np.ceil(first_s / step_s), np.floor(last_s / step_s) + 1)
    labels = [time_of_day(tick_s)[:5] for tick_s in ticks_s]
    if last_s - first_s > _DAY_S or first_s > _DAY_S:
        labels = [f"{label}\nday {1 + tick_s // _DAY_S:.0f}" for label, tick_s in zip(labels, ticks_s)]
    axes.set_xticks((ticks_s - start_time_s) / unit_s, labels)
    axes.set_xlabel("time of day")


def _draw_signals(ecg_axes: Axes, atrial_axes: Axes, analysis: Analysis, start_s: float) -> None:
    ecg, atrial = analysis.ecg, analysis.atrial
    x = ecg.lead(analysis.lead)[: round(SHOWN_S * ecg.fs)]
    beats = analysis.beats.samples[analysis.beats.samples < len(x)]
    ecg_axes.plot(start_s + np.arange(len(x)) / ecg.fs, x, color="0.15", linewidth=0.7)
    ecg_axes.plot(start_s + beats / ecg.fs, x[beats], "o", color=COLOURS[1], markersize=3)
    ecg_axes.set(ylabel=f"{analysis.lead} (mV)", xlim=(start_s, start_s + len(x) / ecg.fs))
    ecg_axes.tick_params(labelbottom=False)

    shown = slice(round(SHOWN_S * atrial.fs))
    draw_waves(atrial_axes, atrial.signal[shown], atrial.masked[shown], atrial.fs, start_s)


def _draw_spectrum(axes: Axes, analysis: Analysis, peak_hz: float, _: float) -> None:
    draw_spectrum(axes, analysis.spectrum.freqs, analysis.spectrum.power, peak_hz)


def _draw_map(axes: Axes, analysis: Analysis, _: float, start_s: float) -> None:
    found = analysis.time_frequency
    draw_map(axes, start_s + found.times, found.freqs, found.power)
