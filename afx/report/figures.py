"""Draw a plot in the house style and save it as vector files."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from afx.basics.words import NAME_IN_TEXT, in_words
from afx.contracts.drawing import STYLE
from afx.contracts.findings import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES, TRACES = "figures", "traces"  # folders of a run; only the second shows ECG samples


def file_stem(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII).strip("._")[:100] or "_"


def save(plot: Plot, folder: Path) -> Path:
    """Write the plot's files below a run's folder, and return its SVG file."""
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
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=plot.size, layout="constrained")
        draw(plot, figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)  # or each format would first be drawn once more, to lay it out again
        files = {format: io.BytesIO() for format in formats}
        for format, metadata in formats.items():
            figure.savefig(files[format], format=format, metadata=metadata)
    return {format: file.getvalue() for format, file in files.items()}


def draw(plot: Plot, figure: Figure) -> None:
    plot.draw(figure)
    _plain_log_ticks(figure)
    _names_in_words(figure)


def _names_in_words(figure: Figure) -> None:
    """A study labels its axes with the names of columns, and a reader gets words with units.

    Legends, ticks and a title with `gid="verbatim"` may hold a user's text, and stay as they are.
    """

    def worded(text: str) -> str:
        return in_words(text) if text.isidentifier() else NAME_IN_TEXT.sub(lambda name: in_words(name[0]), text)

    for text in figure.texts:
        text.set_text(worded(text.get_text()))
    for axes in figure.axes:
        for text in (axes.xaxis.label, axes.yaxis.label, axes.title, axes._left_title):  # type: ignore[attr-defined]
            if text.get_gid() != "verbatim":
                text.set_text(worded(text.get_text()))


def _plain_log_ticks(figure: Figure) -> None:
    """Matplotlib's own are mathtext, which is turned off."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext, StrMethodFormatter

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(LogFormatter())
