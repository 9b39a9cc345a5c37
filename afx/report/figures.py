"""Draw a plot in the house style and save it as vector files."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.contracts.findings import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES, TRACES = "figures", "traces"  # folders of a run; only the second shows ECG samples
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#882255"]  # colour-blind safe
_STYLE: dict[Any, Any] = {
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


def file_stem(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII).strip("._")[:100] or "_"


def save(plot: Plot, folder: Path) -> Path:
    """Write the plot below a run's folder, and return its SVG file."""
    place = folder / (TRACES if plot.traces else FIGURES)
    place.mkdir(exist_ok=True)
    for format, content in render(plot).items():
        (place / f"{file_stem(plot.name)}.{format}").write_bytes(content)
    return place / f"{file_stem(plot.name)}.svg"


def render(plot: Plot) -> dict[str, bytes]:
    """As SVG and, unless it shows an ECG, as PDF."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    formats = {"svg": {"Date": None, "Creator": None}} | ({} if plot.traces else {"pdf": {"CreationDate": None}})
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=plot.size, layout="constrained")
        plot.draw(figure)
        _plain_log_ticks(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)  # or each format would first be drawn once more, to lay it out again
        files = {format: io.BytesIO() for format in formats}
        for format, metadata in formats.items():
            figure.savefig(files[format], format=format, metadata=metadata)
    return {format: file.getvalue() for format, file in files.items()}


def _plain_log_ticks(figure: Figure) -> None:
    """Matplotlib's own are mathtext, which is turned off."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext, StrMethodFormatter

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(LogFormatter())
