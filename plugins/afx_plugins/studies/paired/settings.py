"""The grids of settings that Mora et al. compare, read off the names of the feature columns."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

GRIDS = {
    "main_frequency": re.compile(r"main_frequency_(?P<step_s>[\d.]+)s_hz"),
    "stability": re.compile(r"stability_(?P<step_s>[\d.]+)s_(?P<threshold_hz>[\d.]+)hz_percent"),
    "bandwidth": re.compile(r"bandwidth_(?P<level_percent>[\d.]+)pct_hz"),
}
NEARLY_WIDEST = 0.8


def setting_of(feature: str) -> dict[str, object]:
    """The measure that a column belongs to, and its setting. Any other column has neither."""
    setting: dict[str, object] = {"measure": "", "step_s": np.nan, "threshold_hz": np.nan, "level_percent": np.nan}
    for measure, pattern in GRIDS.items():
        if match := pattern.fullmatch(feature):
            setting |= {"measure": measure} | {name: float(value) for name, value in match.groupdict().items()}
    return setting


def recommended(frame: DataFrame) -> DataFrame:
    """For each measure, the setting with the highest AUC among those whose range is nearly the widest."""
    grids = frame[frame["measure"] != ""].dropna(subset="auc")
    # A setting that is undefined in some patients is not judged on the same ones as the rest.
    grids = grids[grids["pairs"] == grids.groupby("measure")["pairs"].transform("max")]
    width = grids["range_before"] + grids["range_after"]
    wide = grids.assign(width=width)[width >= NEARLY_WIDEST * width.groupby(grids["measure"]).transform("max")]
    best = wide.sort_values(["auc", "width"], ascending=False, kind="stable").drop_duplicates("measure")
    return frame.loc[best.index].sort_index()
