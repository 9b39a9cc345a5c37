"""Timing, and the rows of the table."""

import statistics
import time


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(*works, rounds=7):
    """The median time of each, taken in turns after one round to warm up."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*times)]


def row(work, beside, measured, figure, target, met):
    return work, beside, measured, figure, target, "" if met is None else "yes" if met else "NO"


def faster(work, beside, ours, theirs, target):
    ratio = theirs / ours
    return row(work, beside, _times(ours, theirs), f"{ratio:.3g}x as fast", f"{target:g}x", ratio >= target)


def within(work, beside, ours, theirs, target):
    ratio = ours / theirs
    return row(work, beside, _times(ours, theirs), f"{ratio:.3g}x the time", f"at most {target:g}x", ratio <= target)


def _times(*values):
    return " / ".join(f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms" for value in values)
