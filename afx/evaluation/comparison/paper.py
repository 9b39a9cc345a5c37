"""The tables of a sweep's variants and factors, with their forms for a paper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.words import in_words
from afx.contracts.findings import Table

if TYPE_CHECKING:
    from pandas import DataFrame


def variants_table(frame: DataFrame, keys: Sequence[str], metric: str, caption: str) -> Table:
    """`keys` are its columns of conditions and factors."""
    decimals = _decimals(frame[metric])
    columns = {f"{in_words(metric)} (95 % CI)": _intervals(frame, metric, "", decimals)}
    if frame["seed_sd"].notna().any():
        columns["SD over seeds"] = [_number(sd, decimals) for sd in frame["seed_sd"]]
    if frame["p_corrected"].notna().any():
        differences = zip(_intervals(frame, "difference", "difference_", decimals), frame["verdict"])
        columns["Difference from the best (95 % CI)"] = [
            "best" if verdict == "best" else text for text, verdict in differences
        ]
        columns["p"] = list(map(_p_value, frame["p_corrected"]))
    return Table("variants", caption, frame, for_paper=Table("variants", caption, frame[list(keys)].assign(**columns)))


def factors_table(frame: DataFrame, keys: Sequence[str], decimals_like: Sequence[float], caption: str) -> Table:
    """`keys` are its columns of conditions. The differences get as many decimals as the scores in `decimals_like`."""
    printed = frame[list(keys)].assign(Factor=frame["factor"], Level=frame["level"], Against=frame["reference"])
    printed["Difference (95 % CI)"] = _intervals(frame, "difference", "", _decimals(decimals_like))
    printed["p"] = list(map(_p_value, frame["p_corrected"]))
    return Table("factors", caption, frame, for_paper=Table("factors", caption, printed))


def _decimals(scores: Sequence[float]) -> int:
    """Enough for three digits of the smallest score, and the same in a whole column."""
    smallest = np.abs(scores).min()
    return 3 if np.abs(scores).max() <= 1 or smallest == 0 else int(np.clip(2 - math.floor(math.log10(smallest)), 0, 4))


def _number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else ""


def _intervals(frame: DataFrame, value: str, prefix: str, decimals: int) -> list[str]:
    rows = ([_number(x, decimals) for x in row] for row in frame[[value, f"{prefix}low", f"{prefix}high"]].to_numpy())
    return [f"{middle} ({low} to {high})" if low and high else middle for middle, low, high in rows]


def _p_value(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"
