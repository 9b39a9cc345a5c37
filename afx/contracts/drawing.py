"""Figures in afx's style, for reports and for each object's `plot`."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TOP_HZ = 20.0
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#882255"]  # colour-blind safe
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,  # else each drawing measures every axis to place its title
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
    "svg.hashsalt": "afx",
    "text.parse_math": False,  # a label with dollar signs is text
    "axes.formatter.useoffset": False,
}
_MAP_COLUMNS = 600


def user_figure(draw: Callable[[Figure], object], size: tuple[float, float]) -> Figure:
    """Known to pyplot, so that `plt.show()` and a notebook show it."""
    import matplotlib.pyplot as plt

    # Outside the style, which would undo what a notebook's backend sets when it starts.
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=_shown_once())
    with plt.rc_context(STYLE):
        draw(figure)
    return figure


def on_axes(ax: Axes | None, draw: Callable[[Axes], object], size: tuple[float, float]) -> Figure:
    if ax is None:
        return user_figure(lambda figure: draw(figure.subplots()), size)
    draw(ax)
    return ax.figure  # type: ignore[return-value]


def draw_leads(axes: Axes, signal: np.ndarray, fs: float, leads: Sequence[str], start_s: float) -> None:
    heights = np.nan_to_num(np.fmax.reduce(signal, initial=np.nan) - np.fmin.reduce(signal, initial=np.nan))
    gap = max(0.5, np.ceil(2 * np.quantile(heights, 0.7)) / 2)
    axes.plot(start_s + np.arange(len(signal)) / fs, signal - gap * np.arange(len(leads)), color="0.15", linewidth=0.7)
    axes.set(xlabel="time (s)", ylabel=f"{leads[0]} (mV)", xmargin=0)
    if leads[1:]:
        axes.set_yticks(-gap * np.arange(len(leads)), leads)
        axes.set_ylabel(f"leads, {gap:g} mV apart")


def draw_waves(axes: Axes, x: np.ndarray, masked: np.ndarray, fs: float, start_s: float) -> None:
    axes.plot(start_s + np.arange(len(x)) / fs, x, color=COLOURS[0], linewidth=0.7)
    edges = start_s + np.flatnonzero(np.diff(masked, prepend=False, append=False)) / fs
    for begin, end in edges.reshape(-1, 2):
        axes.axvspan(begin, end, color="0.88", linewidth=0)
    axes.set(ylabel="f-waves (mV)", xmargin=0)
    axes.set_xlabel("time (s); grey is masked" if len(edges) else "time (s)", labelpad=0)


def draw_spectrum(axes: Axes, freqs: np.ndarray, power: np.ndarray, peak_hz: float = np.nan) -> None:
    axes.plot(freqs[freqs <= TOP_HZ], 1e6 * power[freqs <= TOP_HZ], color=COLOURS[0])
    if np.isfinite(peak_hz):
        axes.axvline(peak_hz, color=COLOURS[1], linestyle=":", label=f"{peak_hz:.2f} Hz")
        axes.legend(loc="upper right")
    axes.set(xlabel="frequency (Hz)", ylabel="power (µV²/Hz)", xlim=(0, TOP_HZ), ylim=(0, None))


def draw_map(axes: Axes, times: np.ndarray, freqs: np.ndarray, power: np.ndarray) -> None:
    every = max(1, len(times) // _MAP_COLUMNS)
    power = np.clip(power[:, ::every], 0, None)
    top = np.percentile(power, 99.5) or 1.0
    mesh = axes.pcolormesh(times[::every], freqs, power / top, cmap="magma_r", vmin=0, vmax=1, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="relative power", ticks=[0, 1], pad=0.015, fraction=0.07)
    axes.set(xlabel="time (s)", ylabel="frequency (Hz)")


@cache
def _shown_once() -> type[Figure]:
    from matplotlib.figure import Figure

    class ShownOnce(Figure):
        def _ipython_display_(self) -> None:
            """As a cell's value, a plain figure would be shown twice."""
            import matplotlib.pyplot as plt
            from IPython.display import display_png

            plt.close(self)
            self.savefig(picture := io.BytesIO(), format="png")
            display_png(picture.getvalue(), raw=True)

    return ShownOnce
