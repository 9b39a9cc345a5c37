"""Several cancellers on one cohort: what was measured, and the tables and sentences made of it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._intervals import skew_warnings
from afx_plugins.studies.cancellation.scores import (
    ERROR,
    CohortScore,
    Score,
    paired_tests,
    patients_needed,
    scores_for,
    tested,
)

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_LEVELS = 8
TIMED_RECORDS = 5


@dataclass(frozen=True)
class Benchmark:
    runs: Mapping[str, afx.Measurements]
    """By canceller. One that declined every record has an empty table."""
    configured: str

    @property
    def data(self) -> afx.Measurements:
        return self.runs[self.configured]

    @cached_property
    def scores(self) -> tuple[Score, ...]:
        return scores_for(self.data.table)

    @cached_property
    def rows(self) -> dict[str, DataFrame]:
        """The records of each canceller that measured any, the best first."""
        tables = {name: run.table for name, run in self.runs.items() if len(run.table)}
        return dict(sorted(tables.items(), key=lambda item: np.nan_to_num(self.scores[0].of(item[1]), nan=np.inf)))

    @cached_property
    def estimates(self) -> dict[str, dict[Score, CohortScore]]:
        return {name: self._estimate(rows) for name, rows in self.rows.items()}

    @cached_property
    def tests(self) -> DataFrame:
        return paired_tests(self.rows, self.configured)

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """The levels of each subgroup that is worth a table, with numbers in their order."""
        found = {name: set(self.data.table[name].dropna()) - {""} for name in self.data.subgroups}
        return {name: sorted(levels, key=_in_order) for name, levels in found.items() if 1 < len(levels) <= MOST_LEVELS}

    @cached_property
    def by_subgroup(self) -> DataFrame:
        import pandas as pd

        cells = [
            (subgroup, level, name, score.name, *estimate)
            for subgroup, levels in self.levels.items()
            for level in levels
            for name, rows in self.rows.items()
            for score, estimate in self._estimate(rows[rows[subgroup] == level]).items()
        ]
        return pd.DataFrame(cells, columns=["subgroup", "level", "canceller", "score", *CohortScore._fields])

    @property
    def headline(self) -> str:
        score, own = self.scores[0], self.estimates[self.configured][self.scores[0]]
        value = _number(score, own.value) or "undefined"
        result = f"a mean error of {value} µV" if score is ERROR else f"a median QRS error of {value}"
        interval = f"95 % interval {_interval(score, own)}; " if np.isfinite(own.low) else ""
        text = f"The canceller {self.configured} has {result} ({interval}patients: {own.patients})."
        tests = self.tests[self.tests["score"] == score.name]
        needed = patients_needed(len(self.tests))
        if len(tests) and tests["patients"].max() < needed:
            return (
                f"{text} The cohort is too small for any corrected test to succeed, however large a difference is: "
                f"with {len(self.tests)} tests, that needs {needed} patients."
            )
        phrases = {"worse": "It beats", "unclear": "It shows no clear difference from", "better": "It is beaten by"}
        for verdict, phrase in phrases.items():
            if names := list(tests.loc[tests["verdict"] == verdict, "canceller"]):
                text += f" {phrase} {in_prose(names)}."
        return text

    @property
    def metrics(self) -> dict[str, float]:
        """The configured canceller's intervals, and each canceller's scores under its name."""
        metrics: dict[str, float] = {}
        for score, estimate in self.estimates[self.configured].items():
            metrics |= {f"{score.name}_low": estimate.low, f"{score.name}_high": estimate.high}
        metrics |= {f"loss_{end}": metrics[f"{self.scores[0].name}_{end}"] for end in ("low", "high")}
        for name, estimates in self.estimates.items():
            metrics |= {f"{name}.{score.name}": estimate.value for score, estimate in estimates.items()}
        return metrics

    def warnings(self) -> list[str]:
        means = {
            f"the {score.title} of {name}": score.by_patient(rows).to_numpy(float)
            for name, rows in self.rows.items()
            for score, estimate in self.estimates[name].items()
            if score.percentile is None and np.isfinite(estimate.low)
        }
        return skew_warnings(means, "The tests in cancellation_tests.csv go by ranks, and are not affected.")

    def summary(self) -> DataFrame:
        import pandas as pd

        first, *others = self.scores
        lines = [
            [name, len(self.rows[name]), _number(first, found[first].value), _interval(first, found[first])]
            + [_number(score, found[score].value) for score in others]
            + [f"{self._cpu_ms_per_minute(name):.0f}"]
            for name, found in self.estimates.items()
        ]
        lines += [[name, 0, "declined"] + [""] * (len(others) + 2) for name in self.runs if name not in self.rows]
        titles = [first.title, "95 % interval", *(score.title for score in others)]
        frame = pd.DataFrame(lines, columns=["canceller", "records", *titles, "CPU (ms/min)"])
        methods = [self.runs[label].config.get("canceller", label) for label in frame["canceller"]]
        frame.insert(4, "follows", ["a summary of its paper" * _follows_summary(name) for name in methods])
        return frame

    def verdicts(self) -> DataFrame:
        import pandas as pd

        by_name = {score.name: score for score in tested(self.scores)}
        lines: dict[str, dict[str, str]] = {}
        for test in self.tests.itertuples():
            score, p = by_name[test.score], "<0.001" if test.p_holm < 0.001 else f"={test.p_holm:.3f}"
            line = lines.setdefault(test.canceller, {"canceller": test.canceller})
            line[score.title] = f"{test.verdict} ({test.difference:+.{score.decimals}f}, p{p})"
        return pd.DataFrame(lines.values())

    def ranking_by_subgroup(self) -> DataFrame:
        import pandas as pd

        score, lines = self.scores[0], []
        for (subgroup, level), cells in self.by_subgroup.groupby(["subgroup", "level"], sort=False):
            cells = cells[cells["score"] == score.name]
            values = {cell.canceller: _number(score, cell.value) for cell in cells.itertuples()}
            lines.append({"subgroup": subgroup, "level": level, "patients": cells["patients"].max(), **values})
        return pd.DataFrame(lines)

    def intervals(self) -> DataFrame:
        import pandas as pd

        lines = [(name, s.name, *found[s]) for name, found in self.estimates.items() for s in self.scores]
        return pd.DataFrame(lines, columns=["canceller", "score", *CohortScore._fields])

    def declined(self) -> DataFrame:
        """The records that a rival could not measure, and why. The run's own list has the configured canceller's."""
        import pandas as pd

        lines = [
            (name, record, reason)
            for name, run in self.runs.items()
            for record, reason in run.skipped.items()
            if record not in self.data.skipped
        ]
        return pd.DataFrame(lines, columns=["canceller", "record", "reason"])

    def _estimate(self, rows: DataFrame) -> dict[Score, CohortScore]:
        return {score: score.estimate(score.by_patient(rows)) for score in self.scores}

    def _cpu_ms_per_minute(self, name: str) -> float:
        """Timed here and not as a feature, so that it is never a cached figure from another machine."""
        records, costs = self.rows[name]["record"], []
        for record in records.iloc[np.linspace(0, len(records) - 1, TIMED_RECORDS).astype(int)]:
            analysis = self.runs[name].analysis(record)
            costs.append(60_000 * analysis.extract(analysis.raw)[1] / analysis.raw.duration_s)
        return float(np.median(costs))  # the first call may also load libraries


def citation_of_canceller(name: str) -> afx.Citation | None:
    with suppress(afx.InputError):  # one from a notebook is not installed
        return getattr(afx.create("canceller", name), "citation", None)
    return None


def _follows_summary(name: str) -> bool:
    return getattr(citation_of_canceller(name), "from_summary", False)


def in_prose(names: list[str]) -> str:
    """A bare "none" in a sentence would read as "nobody"."""
    return ", ".join("no cancellation" if name == "none" else name for name in names)


def _number(score: Score, value: float) -> str:
    return f"{value:.{score.decimals}f}" if np.isfinite(value) else ""


def _interval(score: Score, estimate: CohortScore) -> str:
    return f"{_number(score, estimate.low)}–{_number(score, estimate.high)}" if np.isfinite(estimate.low) else ""


def _in_order(level: str) -> tuple[float, str]:
    return float(level) if re.fullmatch(r"-?\d+(\.\d*)?(e[+-]?\d+)?", level) else np.inf, level
