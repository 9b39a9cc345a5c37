"""The figures of one feature, measured twice in each patient."""

import numpy as np
import scipy

import afx
from afx_plugins.studies._intervals import range_of, range_of_change
from afx_plugins.studies._repeated import FEWEST_PATIENTS, change_unit, changes_between

RANGE = (0.05, 0.95)


def auc(before: np.ndarray, after: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The chance that a value after is above a value before, from any two patients. `weights` are the patients'."""
    is_after = np.repeat([False, True], len(before))
    return afx.stats.auc(is_after, np.r_[before, after], None if weights is None else np.tile(weights, 2))


def direction(before: np.ndarray, after: np.ndarray) -> int:
    """Whether higher (1) or lower (-1) values point to the second condition."""
    return -1 if auc(before, after) < 0.5 else 1


def chance_auc(before: np.ndarray, after: np.ndarray, seed: int) -> float:
    """The mean AUC when each patient's two values swap at random and the better direction is taken."""
    n = len(before)
    ranks = scipy.stats.rankdata(np.r_[before, after])
    signs = np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), (1000, n))
    return 0.5 + float(np.abs(signs @ (ranks[n:] - ranks[:n])).mean()) / (2 * n * n)


def spread(values: np.ndarray) -> afx.stats.Estimate:
    """The range across patients: the 95th less the 5th percentile."""
    return afx.stats.quantile_range(values, *RANGE)


def describe(feature: str, before: np.ndarray, after: np.ndarray, seed: int) -> dict[str, float]:
    """Every figure of one feature, from complete pairs."""
    n = len(before)
    row: dict[str, float] = {"pairs": n}
    if n < FEWEST_PATIENTS:
        return row
    for name, values in {"before": before, "after": after, "change": after - before}.items():
        limits = (range_of_change if name == "change" else range_of)(feature, np.r_[before, after])
        row |= afx.stats.mean(values).within(*limits).named(name) | {f"{name}_sd": values.std(ddof=1)}
        row |= {f"{name}_min": values.min(), f"{name}_max": values.max()}
    changes = changes_between(before, after)
    row |= dict(zip(("t", "p"), afx.stats.t_test(changes))) | {"wilcoxon_p": afx.stats.signed_rank_test(changes)[1]}
    row |= afx.stats.Estimate(*change_unit(before, after) * np.array(afx.stats.shift(changes))).named("shift")
    row |= (afx.stats.effect_size(changes) if changes.any() else afx.stats.Estimate(0.0)).named("effect_size")

    sign = direction(before, after)
    area = float(auc(sign * before, sign * after))
    row |= afx.stats.Estimate(area, *afx.stats.auc_interval(area, n, n)).named("auc")
    row |= {"chance_auc": chance_auc(before, after, seed), "direction": sign}
    return row | spread(before).named("range_before") | spread(after).named("range_after")
