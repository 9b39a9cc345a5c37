"""What a study returns, for the terminal, the report and the store."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, get_args

from afx.contracts.citations import Reference
from afx.contracts.predictor import Predictor

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Rank = Literal["grave", "usual", "minor"]


class Sentence(str):
    """A text for the `methods`, `notes` or `warnings` of `afx.Findings`, with what the report needs to place it.

    Args:
        text: The sentence.
        references: For the methods: the `afx.Reference`s that it cites.
        about: For a note: the name of the table or the plot that it stands beside.
        rank: For a warning: "grave" if the result may be false, or "minor" if it seldom changes how to read it.

    Example:
        >>> findings = afx.Findings("Done.", warnings=[afx.Sentence("One value is odd.", rank="minor")])
    """

    references: tuple[Reference, ...]
    about: str
    rank: Rank

    def __new__(
        cls, text: str, references: Iterable[Reference] = (), *, about: str = "", rank: Rank = "usual"
    ) -> Sentence:
        sentence = super().__new__(cls, text)
        sentence.references, sentence.about, sentence.rank = tuple(references), about, rank
        return sentence

    @classmethod
    def of(cls, text: str) -> Sentence:
        """Any text as a sentence. One that is a sentence already stays as it is."""
        return text if isinstance(text, Sentence) else cls(text)

    def reworded(self, text: str) -> Sentence:
        return Sentence(text, self.references, about=self.about, rank=self.rank)


@dataclass(frozen=True, eq=False)
class Table:
    """A table of a study. It is saved as `<name>.csv`, and shown in the report.

    Attributes:
        name, caption: Its file's name, and a sentence for the reader.
        frame: A DataFrame. A column's name ends in its unit.
        shown, private: Whether the report shows it, and whether it holds single patients' values.
        for_paper: The table as a journal prints it.

    Example:
        >>> table = afx.Table("rates", "Each recording's rate.", data.table[["record", "dominant_frequency_hz"]])
        >>> findings = afx.Findings("The rates were listed.", tables=[table])
    """

    name: str
    caption: str
    frame: DataFrame
    shown: bool = True
    """False for a table that is only saved."""
    private: bool = False
    """True if it shows single patients' covariates or outcomes, which stay out of a bundle unless asked for."""
    for_paper: Table | None = None
    """Its cells are text, and it goes into tables.docx and tables.tex as it is."""


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure of a study. It is saved as `figures/<name>.svg` and `.pdf`, or as `traces/<name>.svg`.

    Attributes:
        name, caption: Its file's name, and a sentence for the reader.
        draw: A function that draws on an empty Matplotlib figure.
        size: The width and height in inches.
        traces, private, record: What it shows of single patients.

    Example:
        >>> plot = afx.Plot("rr", "The RR intervals.", lambda figure: figure.subplots().hist(data.table["mean_rr_s"]))
        >>> findings = afx.Findings("The intervals were drawn.", plots=[plot])
    """

    name: str
    caption: str
    draw: Callable[[Figure], object]
    """Draws on an empty Matplotlib figure. It is called only when a report is written."""
    size: tuple[float, float] = (7.0, 3.6)
    """Width and height in inches."""
    traces: bool = False
    """True if it shows samples of an ECG, which stay out of a bundle unless asked for."""
    private: bool = False
    """True if it shows single patients' covariates or outcomes, which stay out of a bundle too."""
    record: str | None = None
    """The recording that it shows. That recording's rows in the report then link to it."""


@dataclass(frozen=True, eq=False)
class Findings:
    """The outcome of a study.

    Attributes:
        headline: The result in a sentence or two.
        metrics: Name to number.
        tables, plots: `afx.Table`s and `afx.Plot`s for the report.
        notes, warnings, methods, analysed: Sentences for the reader, as text or as `afx.Sentence`.
        skipped, ineligible, groups, evidence, model, private: What afx needs to list, check, compare, predict and
            export.

    Example:
        >>> afx.Findings("All is well.").extended(metrics={"patients": 16}).metrics
        {'patients': 16}
    """

    headline: str
    """The result in a sentence or two."""
    metrics: Mapping[str, float] = field(default_factory=dict)
    """Numbers that a rerun must reproduce, so no timings. An interval is `<name>_low` and `<name>_high`."""
    tables: Sequence[Table] = ()
    """The first one is the summary, and is printed in the terminal too."""
    plots: Sequence[Plot] = ()
    notes: Sequence[str] = ()
    """What a reader must know to interpret the result."""
    skipped: Mapping[str, str] = field(default_factory=dict)
    """Record name to the reason why the study left it out."""
    evidence: DataFrame | None = None
    """The rows that the study's `score` turns into its figures of merit. Runs are compared on them."""
    model: Predictor | None = None
    warnings: Sequence[str] = ()
    """What a reader must not miss. They stand under the headline."""
    methods: Sequence[str] = ()
    """Sentences for the report's methods paragraph, on what the settings alone do not say."""
    private: Sequence[str] = ()
    """The cohort's columns that the evidence and the model hold or betray. If there are any, a bundle leaves out
    these columns, the evidence, the model and the predictions."""
    ineligible: Collection[str] = ()
    """The records that the study's design leaves out; its other skipped ones count as incomplete. As a dict of name to
    reason, it may have records that were not measured too."""
    groups: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    """What the study compares, to each record's group in it. `afx.AnalysisSet.reported` sets it."""
    analysed: str = field(default="", repr=False)
    """Set by afx: how many recordings and patients the result rests on."""

    def __repr__(self) -> str:
        return f"<Findings: {self.headline}>"

    def extended(
        self,
        *,
        metrics: Mapping[str, float] | None = None,
        tables: Sequence[Table] = (),
        plots: Sequence[Plot] = (),
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        skipped: Mapping[str, str] | None = None,
        methods: Sequence[str] = (),
    ) -> Findings:
        """These findings, with more after each part."""
        return replace(
            self,
            metrics={**self.metrics, **(metrics or {})},
            tables=[*self.tables, *tables],
            plots=[*self.plots, *plots],
            notes=[*self.notes, *notes],
            warnings=[*self.warnings, *warnings],
            skipped={**self.skipped, **(skipped or {})},
            methods=[*self.methods, *methods],
        )


def ranked(warnings: Iterable[str]) -> list[Sentence]:
    """Each warning once, with the grave ones first and the minor ones last."""
    return sorted(map(Sentence.of, dict.fromkeys(warnings)), key=lambda warning: get_args(Rank).index(warning.rank))
