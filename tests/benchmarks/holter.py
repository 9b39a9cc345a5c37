"""A 24 h Holter: the whole command, and the viewer."""

import io
import json
import os
import urllib.request
from contextlib import redirect_stdout
from functools import partial

import numpy as np
from harness import command, row, seconds, within
from signals import neurokit

import afx
from afx.store.tracking.store import Store
from support.viewing import viewer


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
        path = write_holter(afx.read(data / "mitdb/221"), 24, scratch / "holter")
    ours, peak, _ = command(scratch, "holter-run", "analyze", path)
    theirs = seconds(partial(neurokit, afx.read(path)))
    yield within("`afx analyze`, 24 h, two leads, 360 Hz, one job", "NeuroKit2 on one lead", ours, theirs, 9)
    yield row("the same, peak memory", "", f"{peak:.0f} MB", "", "under 600 MB", peak < 600)

    os.environ["AFX_CACHE"] = str(scratch / "holter-run-cache")
    with redirect_stdout(io.StringIO()), viewer(path, "--corrections", scratch / "corrections.csv") as server:

        def fetch(query):
            return json.load(urllib.request.urlopen(server.address + query))

        while "progress" in fetch("results?name=holter&wait=true"):
            pass
        starts = np.linspace(50, 86_000, 20)
        slowest = max(seconds(partial(fetch, f"traces?name=holter&start={at}&end={at + 20}")) for at in starts)
    yield row("the viewer's server, the slowest of 20 moments in it", "", f"{slowest:.2f} s", "", "1 s", slowest < 1)
