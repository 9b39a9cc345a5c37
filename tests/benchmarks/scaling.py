"""Whole commands at two sizes: time, peak memory and the size of the report."""

import os
import subprocess
import sys
import time

import numpy as np
from harness import row, within

import afx
from afx.tracking.store import Store


def command(scratch, name, *arguments):
    """Seconds, peak MB and the report's MB, with one job and an empty cache."""
    flags = ["--jobs", "1", "--store", scratch / "store", "--out", scratch / name]
    environment = os.environ | {"AFX_CACHE": str(scratch / f"{name}-cache")}
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(
        [sys.executable, "-c", WITH_PEAK, scratch / "peak", *arguments, *flags], env=environment, **quiet
    )
    assert process.wait() == 0
    elapsed = time.perf_counter() - start
    return elapsed, float((scratch / "peak").read_text()), (scratch / name / "report.html").stat().st_size / 1e6


# VmHWM, since getrusage would count the memory of this process, from which the child is forked.
WITH_PEAK = """
import pathlib, re, sys
from afx.cli import main
status = main(sys.argv[2:])
peak_kb = re.search(r"VmHWM:\\s+(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
pathlib.Path(sys.argv[1]).write_text(str(int(peak_kb) * 1024 / 1e6))
sys.exit(status)
"""


def write_holter(ecg, hours, stem):
    counts, length = np.rint(ecg.signal * 200).astype("<i2"), round(hours * 3600 * ecg.fs)
    with stem.with_suffix(".dat").open("wb") as file:
        for start in range(0, length, len(counts)):
            file.write(counts[: length - start].tobytes())
    signals = "".join(f"{stem.name}.dat 16 200/mV 16 0 0 0 0 {lead}\n" for lead in ecg.leads)
    stem.with_suffix(".hea").write_text(f"{stem.name} 2 {ecg.fs:g} {length}\n{signals}")
    return stem.with_suffix(".hea")


def rows(data, scratch):
    with Store(scratch / "store"):
        ecg = afx.read(data / "mitdb/221")
    short, long = (
        command(scratch, f"h{hours}", "analyze", write_holter(ecg, hours, scratch / "holter")) for hours in (2.4, 24)
    )
    yield within("`afx analyze`, 24 h, two leads, 360 Hz", "2.4 h", long[0], short[0], 12)
    yield row("the same, peak memory", "2.4 h", f"{long[1]:.0f} / {short[1]:.0f} MB", "", "under 600 MB", long[1] < 600)

    simulated = ("run", "dataset.duration_s=10")
    few, many = (command(scratch, f"p{count}", *simulated, f"dataset.patients={count}") for count in (200, 2000))
    yield within("`afx run`, 2,000 simulated ECGs", "200", many[0], few[0], 12)
    yield row("the same, peak memory", "200", f"{many[1]:.0f} / {few[1]:.0f} MB", "", "", None)

    report = max(long[2], many[2], command(scratch, "all", "analyze", data / "chapman", "canceller=average")[2])
    yield row(
        "the largest report: these, and `afx analyze` of 400 ECGs",
        "",
        f"{report:.1f} MB",
        "",
        "under 10 MB",
        report < 10,
    )
