"""Which other leads can help to cancel the named one."""

import numpy as np

INDEPENDENT = 1e-4  # the share of a lead's variance that the leads before it must leave unexplained
BURST = 3.0  # how many times more a lead's noise may rise than the named lead's does at that time
CLEAR = 10.0  # QRS slope over noise slope at which a lead is clear, however much clearer the named lead is


def helpful_leads(x: np.ndarray, fs: float, fewest: int, most: int) -> list[int]:
    """Rows of leads x samples, from the named lead (0) on. Unsteady leads are taken only to reach `fewest`."""
    clear, steady = _judge(x, fs)
    for usable, count in ((clear & steady, most), (clear, fewest)):
        taken = np.flatnonzero(usable)[_independent(x[usable], count)].tolist()
        if len(taken) >= fewest:
            break
    return taken


def steadiest_lead(x: np.ndarray, fs: float) -> int:
    """The row of a typical lead: a clear one, with its bursts of noise where the others have theirs."""
    if (levels := _levels(x, fs)) is None:
        return 0
    clarity, rise = levels
    return int(
        np.argmax(
            np.where(
                clarity >= min(CLEAR, np.median(clarity)),
                -np.abs(np.log(rise / np.median(rise, axis=0))).max(1),
                -np.inf,
            )
        )
    )


def _judge(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Whether each lead's QRS stands clear of its noise, and whether that noise is free of bursts.

    Noise in another lead would pass for changes of the beats.
    """
    if (levels := _levels(x, fs)) is None:
        return np.ones(len(x), bool), np.ones(len(x), bool)
    clarity, rise = levels
    return clarity >= min(CLEAR, clarity[0] / 2), np.quantile(rise / rise[0], 0.98, axis=1) < BURST


def _levels(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Each lead's QRS over its noise, and how far that noise rises in each second; None under a second."""
    step = max(1, int(fs // 100))
    slopes, second = np.abs(np.diff(x[:, ::step])), round(fs / step)
    if slopes.shape[1] < second:
        return None
    seconds = np.sort(slopes[:, : slopes.shape[1] // second * second].reshape(len(x), -1, second))
    # The lower third of a second's slopes lies between the beats even at a fast rate.
    noise, qrs = seconds[..., second // 3] + 1e-12, np.median(seconds[..., -1], axis=1)
    return qrs / (2 * np.median(noise, axis=1)), np.maximum(1, noise / np.quantile(noise, 0.2, axis=1, keepdims=True))


def _independent(x: np.ndarray, count: int) -> list[int]:
    """The first row, then each time the row that adds most to those taken. Flat and derived leads add nothing."""
    left = np.atleast_2d(np.cov(x[:, :: 1 + x.shape[1] // 4000]))
    variance, taken = left.diagonal() + 1e-8, [0]
    while len(taken) < count:
        last = left[taken[-1]]
        left = left - np.outer(last, last) / (last[taken[-1]] + 1e-30)
        share = left.diagonal() / variance
        share[taken] = 0
        if share.max() < INDEPENDENT:
            break
        taken.append(int(share.argmax()))
    return taken
