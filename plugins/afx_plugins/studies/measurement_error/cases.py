"""Each measurement beside its reference, in three ways."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame

REFERENCE = "_reference"  # ends the name of a feature's second column


def under_noise(
    data: afx.Measurements, inputs: Sequence[str], files: Sequence[Path], levels: Sequence[float]
) -> Iterator[DataFrame]:
    steps = ["noise", *(name for name in data.config.get("preprocess", ()) if name != "noise")]
    lead = data.config.get("lead", "auto")
    for number, (file, level) in enumerate((file, level) for file in files for level in levels):
        noise = {"file": str(file), "level": level, "lead": lead, "seed": data.seed + number}
        varied = data.vary({"preprocess": steps} | {f"preprocess.noise.{key}": value for key, value in noise.items()})
        yield _beside(data, varied, inputs, f"{file.stem} at {level:g}")


def in_pieces(data: afx.Measurements, inputs: Sequence[str], piece_s: float, count: int) -> Iterator[DataFrame]:
    for number in range(count):
        start_s = data.config.get("excerpt.start_s", 0) + number * piece_s
        varied = data.vary({"excerpt.start_s": start_s, "excerpt.length_s": piece_s})
        rows = _beside(data, varied, inputs, f"from {start_s:g} s")
        # A piece beyond a recording's end is no case, and no failure of the method.
        beyond = [name for name, reason in varied.skipped.items() if "excerpt" in reason]
        yield rows[~rows["record"].isin(beyond)]


def against_column(data: afx.Measurements, feature: str, column: str) -> Iterator[DataFrame]:
    import pandas as pd

    if column not in data.subgroups:
        others = ", ".join(data.subgroups) or "none"
        raise afx.InputError(f"study.column names '{column}', but the cohort's other columns are {others}.")
    planned = data.all_records.dropna(subset=column)
    values = pd.to_numeric(planned[column].astype(str).str.replace(",", "."), errors="coerce")
    if values.isna().any():
        raise afx.InputError(f"The column `{column}` has '{planned[column][values.isna()].iloc[0]}'. Give numbers.")
    reference = planned[["record", "patient"]].assign(**{feature: values})
    yield _paired(reference, data.table, [feature], column)


def is_flagged(table: DataFrame) -> np.ndarray:
    """A cohort's own columns are text, so one that is named like a flag is passed over."""
    return (table.select_dtypes(float).filter(regex="^flag_") > 0).any(axis=1).to_numpy()


def _beside(data: afx.Measurements, varied: afx.Measurements, inputs: Sequence[str], case: str) -> DataFrame:
    """Only a row without a flag can be a reference."""
    return _paired(data.table[~is_flagged(data.table)].dropna(subset=list(inputs)), varied.table, inputs, case)


def _paired(reference: DataFrame, measured: DataFrame, inputs: Sequence[str], case: str) -> DataFrame:
    """A recording that could not be measured counts as flagged."""
    own = measured.reindex(columns=["record", *inputs]).assign(passed=~is_flagged(measured)).set_index("record")
    rows = reference[["record", "patient"]].assign(case=case, passed=reference["record"].map(own["passed"]).eq(True))
    for name in inputs:
        rows[name], rows[name + REFERENCE] = reference["record"].map(own[name]).astype(float), reference[name]
    return rows
