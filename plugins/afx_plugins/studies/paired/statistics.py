"""Statistics of one feature, measured twice in each patient. Patients lie along the last axis."""

import numpy as np
import scipy

from afx_plugins.studies._repeated import bootstrap, with_interval
from afx_plugins.studies.classify.scores import auc_interval

FEWEST_PAIRS = 3
MOST_ENUMERATED = 13


def auc(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The chance that a value after is above a value before, from any two patients; a tie counts half."""
    n = before.shape[-1]
    ranks = scipy.stats.rankdata(np.concatenate([before, after], axis=-1), axis=-1)
    return (ranks[..., n:].mean(-1) - (n + 1) / 2) / n


def direction(before: np.ndarray, after: np.ndarray) -> int:
    """Whether higher (1) or lower (-1) values point to the second condition."""
    return -1 if len(before) and auc(before, after) < 0.5 else 1


def widened(resampled: tuple[float, float], area: float, pairs: int) -> tuple[float, float]:
    """An AUC's interval. The bootstrap alone collapses to a point where the conditions do not overlap."""
    low, high = auc_interval(area, pairs, pairs)
    return min(low, resampled[0]), max(high, resampled[1])


def chance_auc(before: np.ndarray, after: np.ndarray, seed: int) -> float:
    """The mean AUC when each patient's two values swap at random and the better direction is taken."""
    n = len(before)
    ranks = scipy.stats.rankdata(np.r_[before, after])
    signs = np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), (1000, n))
    return 0.5 + float(np.abs(signs @ (ranks[n:] - ranks[:n])).mean()) / (2 * n * n)


def spread(values: np.ndarray) -> np.ndarray:
    """The range across patients: the 95th less the 5th percentile."""
    low, high = np.percentile(values, [5, 95], axis=-1)
    return high - low


def complete(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    both = ~np.isnan(before + after)
    return before[both], after[both]


def compare(before: np.ndarray, after: np.ndarray, seed: int) -> dict[str, float]:
    """Every figure of one feature, from complete pairs."""
    n, changes = len(before), after - before
    row: dict[str, float] = {"pairs": n}
    if n < FEWEST_PAIRS:
        return row
    for name, values in {"before": before, "after": after, "change": changes}.items():
        sd = values.std(ddof=1)
        half = scipy.stats.t.ppf(0.975, n - 1) * sd / np.sqrt(n)
        row |= with_interval(name, values.mean(), values.mean() + np.array([-half, half])) | {f"{name}_sd": sd}
    row |= _tests(changes, max(np.abs(before).max(), np.abs(after).max()))

    sign = direction(before, after)
    area = float(auc(sign * before, sign * after))
    resampled = bootstrap(lambda draw: auc(sign * before[draw], sign * after[draw]), n, seed)
    row |= with_interval("auc", area, widened(resampled, area, n))
    row |= {"chance_auc": chance_auc(before, after, seed), "direction": sign}
    return row | _range("range_before", before, seed) | _range("range_after", after, seed)


def correlation(first: np.ndarray, second: np.ndarray, seed: int) -> dict[str, float]:
    """Pearson's r between two arrays of conditions x patients."""
    both = np.array([first, second])[..., ~np.isnan(first + second).any(axis=0)]
    if (n := both.shape[-1]) < FEWEST_PAIRS:
        return with_interval("r", np.nan, (np.nan, np.nan))

    def pearson(draw: np.ndarray) -> np.ndarray:
        x, y = both[..., draw] - both[..., draw].mean((1, 3), keepdims=True)
        with np.errstate(invalid="ignore"):
            return (x * y).sum((0, 2)) / np.sqrt((x * x).sum((0, 2)) * (y * y).sum((0, 2)))

    return with_interval("r", pearson(np.arange(n)[None])[0], bootstrap(pearson, n, seed))


def wilcoxon_p(changes: np.ndarray) -> float:
    """SciPy's p-value. For a few pairs it tries every sign as here, but takes a hundred times as long."""
    if len(changes) > MOST_ENUMERATED:
        return float(scipy.stats.wilcoxon(changes).pvalue)
    moved = changes[changes != 0]
    ranks = scipy.stats.rankdata(np.abs(moved))
    signs = 1 - 2 * (np.arange(2 ** len(moved))[:, None] >> np.arange(len(moved)) & 1)
    return float(np.mean(np.abs(signs @ ranks) >= abs(np.sign(moved) @ ranks)))


def _range(name: str, values: np.ndarray, seed: int) -> dict[str, float]:
    return with_interval(name, float(spread(values)), bootstrap(lambda draw: spread(values[draw]), len(values), seed))


def _tests(changes: np.ndarray, size: float) -> dict[str, float]:
    # Changes that are equal but for rounding must tie.
    changes = np.round(changes / (size or 1), 12)
    if not changes.any():
        return {"t": 0.0, "p": 1.0, "wilcoxon_p": 1.0} | with_interval("effect_size", 0, (np.nan, np.nan))
    n, tests = len(changes), {"wilcoxon_p": wilcoxon_p(changes)}
    if not np.ptp(changes):
        return tests
    effect = changes.mean() / changes.std(ddof=1)
    t = effect * np.sqrt(n)
    tests = {"t": t, "p": 2 * scipy.stats.t.sf(abs(t), n - 1)} | tests
    return tests | with_interval("effect_size", effect, scipy.special.nctdtrinc(n - 1, [0.975, 0.025], t) / np.sqrt(n))
