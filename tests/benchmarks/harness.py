"""Timing, and the rows of the table."""

import os
import statistics
import subprocess
import sys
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
    aim = ("", None) if target is None else (f"at most {target:g}x", ratio <= target)
    return row(work, beside, _times(ours, theirs), f"{ratio:.3g}x the time", *aim)


def _times(*values):
    return " / ".join(f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms" for value in values)


def command(scratch, name, *arguments, jobs=1):
    """Seconds, peak MB and the report's MB, with an empty cache."""
    flags = ["--jobs", str(jobs), "--store", scratch / "store", "--out", scratch / name]
    environment = os.environ | {"AFX_CACHE": str(scratch / f"{name}-cache")}
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(
        [sys.executable, "-c", WITH_PEAK, scratch / "peak", *arguments, *flags], env=environment, **quiet
    )
    assert process.wait() == 0
    elapsed = time.perf_counter() - start
    return elapsed, float((scratch / "peak").read_text("utf-8")), (scratch / name / "report.html").stat().st_size / 1e6


# VmHWM, since getrusage would count the memory of this process, from which the child is forked.
WITH_PEAK = """
import pathlib, re, sys
from afx.cli import program
peak, sys.argv[1:] = sys.argv[1], sys.argv[2:]
status = program()
peak_kb = re.search(r"VmHWM:\\s+(\\d+)", pathlib.Path("/proc/self/status").read_text("utf-8"))[1]
pathlib.Path(peak).write_text(str(int(peak_kb) * 1024 / 1e6))
sys.exit(status)
"""
