"""What a tracked run gives back to Python."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from afx.basics.errors import InputError, unknown
from afx.contracts.drawing import user_figure
from afx.contracts.findings import Plot
from afx.report.figures import draw
from afx.report.tables import cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from afx.evaluation.search.sampling import Study
    from afx.store.tracking.location import Location

_SHOWN_ROWS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished, tracked run. In Jupyter it shows its headline and its summary.

    Attributes:
        id: The run's id, for `afx.load` and for the command line.
        headline: The result in a sentence or two, with any warnings.
        metrics: Name to number. The ends of an interval are `NAME_low` and `NAME_high`.
        features: A DataFrame with a row for each measured recording, as in features.csv; None for a sweep.
        skipped: Record name to the reason.
        report: The path or address of report.html.
        tables: Every table of the run as a DataFrame, by the name of its CSV file. The first is `table`.
        children: A sweep's runs.

    Example:
        >>> result.features.shape[0], "auc_low" in result.metrics
        (12, True)
        >>> result.figure("roc").savefig("roc.png")
    """

    id: str
    headline: str
    metrics: dict[str, float]
    features: DataFrame
    skipped: dict[str, str]
    report: str
    tables: Mapping[str, DataFrame] = field(default_factory=dict)
    children: Sequence[Result] = ()
    _draw_again: Callable[[], Sequence[Plot]] = tuple
    _store: Location | None = None
    _journal: str | None = None

    @property
    def table(self) -> DataFrame:
        """The summary: a study's scores, a sweep's ranking of the variants, or a prediction for each recording."""
        return self._table(
            "predictions"
            if "scored_records" in self.metrics and "records" in self.metrics
            else next(iter(self.tables), "")
        )

    @property
    def trials(self) -> DataFrame:
        """A search's trials, with their settings and their own, optimistic, scores."""
        return self._table("trials")

    @cached_property
    def optuna_study(self) -> Study:
        """A search's trials as an `optuna.Study`, for Optuna's plots and importances. Its values are optimistic."""
        from afx.evaluation.search.sampling import study_from

        if self._journal is not None:
            return study_from(self._journal)
        if "trials" in self.tables:
            raise InputError(f"This search was stored without an Optuna study. `afx rerun {self.id[:8]}` makes one.")
        raise InputError("This run is no search, so it has no Optuna study. Search with afx.tune.")

    @property
    def figures(self) -> list[str]:
        """The names of the report's figures."""
        return list(self._plots)

    def figure(self, name: str) -> Figure:
        """One figure of the report, as a Matplotlib figure that you may change and save."""
        if name not in self._plots:
            raise unknown("figure", name, self._plots)
        return user_figure(lambda figure: draw(self._plots[name], figure), self._plots[name].size)

    def plot(self, name: str | None = None) -> Figure:
        """The figure of this name, or else the report's first."""
        return self.figure(name or next(iter(self._plots), ""))

    @cached_property
    def _plots(self) -> dict[str, Plot]:
        return {plot.name: plot for plot in self._draw_again()}

    def _table(self, name: str) -> DataFrame:
        if name not in self.tables:
            raise InputError(f"This run has no table '{name}'. It has: {', '.join(self.tables)}.")
        return self.tables[name]

    def __repr__(self) -> str:
        return f"<Result {self.id[:8]}: {self.headline}>"

    def _repr_html_(self) -> str:
        summary = self.table.head(_SHOWN_ROWS).map(cell).to_html(index=False, border=0) if self.tables else ""
        where = f"Run {self.id[:8]}. Report: {self.report}"
        return f"<p>{html.escape(self.headline)}</p>{summary}<p><small>{html.escape(where)}</small></p>"
