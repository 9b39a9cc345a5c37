"""From typing `afx view` to an ECG on the page, with an empty cache and a browser that is already open."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import row
from holter import write_holter
from scaling import write_cohort

import afx
from support.viewing import browser


def seconds_to_open(page, path, scratch):
    own = tempfile.mkdtemp(dir=scratch)
    command, start = [Path(sys.executable).with_name("afx"), "view", path], time.perf_counter()
    options = {"cwd": own, "env": os.environ | {"AFX_CACHE": own}, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as viewer:
        try:
            page.goto(next(found[0] for line in viewer.stdout if (found := re.search(r"http://127\S+/", line))))
            page.wait_for_selector("#ecg .lead", state="attached")
            return time.perf_counter() - start
        finally:
            page.goto("about:blank")
            viewer.terminate()


def rows(data, scratch):
    write_cohort(data, folder := scratch / "ecgs", 1000)
    for manifest in folder.glob("*.csv"):
        manifest.unlink()
    holter = write_holter(afx.read(data / "mitdb/221"), 24, scratch / "holter")
    with browser() as page:
        for what, path in {"a 24 h Holter": holter, "a folder of 1,000 ECGs": folder}.items():
            taken = statistics.median(seconds_to_open(page, path, scratch) for _ in range(3))
            yield row(f"`afx view` of {what}, until the ECG shows", "", f"{taken:.1f} s", "", "5 s", taken < 5)
