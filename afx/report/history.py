"""The curves that a method's `fit` returned as `history.NAME`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from afx.contracts.findings import Findings, Plot, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE = "history"


def with_history(findings: Findings, curves: Mapping[str, np.ndarray], whose: str) -> Findings:
    """Add a figure for each curve, and one table of them all. `whose` names the fit in the captions."""
    import pandas as pd

    if not curves:
        return findings
    rows = [(name, step, value) for name, values in curves.items() for step, value in enumerate(values.tolist())]
    table = Table(
        TABLE, f"The history of {whose}.", pd.DataFrame(rows, columns=["curve", "step", "value"]), shown=False
    )
    plots = [
        Plot(
            f"{TABLE}-{name}", f"The history of {whose}: {name} at each step.", partial(_draw, name, values), (5.0, 3.0)
        )
        for name, values in curves.items()
    ]
    return findings.extended(tables=[table], plots=plots)


def _draw(name: str, values: np.ndarray, figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(values, marker="." if len(values) < 30 else "")
    axes.locator_params("x", integer=True)
    axes.set(xlabel="step", ylabel=name)
