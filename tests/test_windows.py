"""afx as a clinic uses it on Windows."""

import ctypes
import re
import subprocess
import sys
from pathlib import Path
from urllib.request import Request, urlopen

import pandas as pd
import pytest

from afx.store.tracking.store import Store
from support.cohorts import write_cohort
from support.command_line import QUICK, SMALL, finish, spawn, start, wait_for
from support.systems import only_windows, open_in_excel
from support.third_party import install
from support.viewing import write_ecg

pytestmark = only_windows

# A canceller that names its process, and then waits for as long as the file `wait` exists.
WAITER = """
import os, time
from pathlib import Path
import afx

@afx.method("canceller", "waiter")
class Waiter:
    'Average beat subtraction, when it may go on.'
    def __call__(self, ecg, beats, lead):
        Path(f"worker-{os.getpid()}").touch()
        while Path("wait").exists():
            time.sleep(0.1)
        return afx.create("canceller", "average")(ecg, beats, lead)
"""
# Runs afx in a console of its own, and presses Ctrl-C there once both workers are busy.
CTRL_C = """
import ctypes, pathlib, signal, subprocess, sys, time
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
signal.signal(signal.SIGINT, lambda *_: None)
afx = subprocess.Popen([sys.executable, "-m", "afx", *sys.argv[1:]], stdout=sys.stdout, stderr=sys.stderr)
while len(list(pathlib.Path().glob("worker-*"))) < 2 and afx.poll() is None:
    time.sleep(0.1)
ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)
sys.exit(afx.wait())
"""
WAITING = [*SMALL, "canceller=waiter", "--jobs", "2"]


@pytest.fixture
def waiter(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(install(tmp_path / "site", "waiter", WAITER)))
    monkeypatch.setenv("AFX_CACHE", str(tmp_path / "cache"))
    Path("wait").touch()


def workers():
    return [int(path.name.removeprefix("worker-")) for path in Path().glob("worker-*")]


def is_alive(process_id):
    import _winapi

    handle = ctypes.windll.kernel32.OpenProcess(_winapi.SYNCHRONIZE, False, process_id)
    return bool(handle) and _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_TIMEOUT


def statuses():
    with Store() as store:
        return [run.status for run in store.runs()]


def test_two_commands_on_a_new_store_with_accents_workers_and_labels_outside_the_code_page(tmp_path, monkeypatch):
    (folder := tmp_path / "Études de Łódź").mkdir()
    monkeypatch.chdir(folder)
    sheet = pd.read_csv(path := write_cohort(Path("mes ECG"), 12))
    sheet.assign(label=["持续性", "napadowe ś"] * 6).to_csv(path, index=False)
    words = "run", "--data", path, *QUICK, "study.positive=持续性"
    first, second = map(finish, [start(*words, "--jobs", 2, "--out", "résultats"), start(*words)])
    assert "持续性 (positive) against napadowe ś" in first.out and first.json("metrics") == second.json("metrics")
    assert "持续性" in Path("résultats/report.html").read_text("utf-8") and statuses() == ["finished"] * 2


def test_ctrl_c_stops_the_workers_and_the_same_command_goes_on(waiter):
    command = [sys.executable, "-c", CTRL_C, "run", *WAITING]
    stopped = subprocess.run(command, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW, timeout=300)
    assert stopped.returncode == 130 and b"Stopped." in stopped.stderr and b"Traceback" not in stopped.stderr
    wait_for(lambda: not any(map(is_alive, workers())))
    Path("wait").unlink()
    assert len(spawn("run", *WAITING).csv("features")) == 12 and statuses() == ["finished", "killed"]


def test_workers_end_with_a_command_that_is_killed(waiter):
    process = start("run", *WAITING)
    wait_for(lambda: len(workers()) == 2)
    assert all(map(is_alive, workers()))
    process.kill()
    process.communicate(timeout=60)
    wait_for(lambda: not any(map(is_alive, workers())))
    assert statuses() == ["killed"]


def test_a_result_that_is_open_in_excel_stops_the_run_before_anything_is_replaced(cli):
    done = cli("run", *SMALL, "--out", "out")
    cli("export", done.id, "-o", "out/run.afx")
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    with open_in_excel("out/predictions.csv"), open_in_excel("out/run.afx"):
        for words in (["run", *SMALL, "seed=1", "--out", "out"], ["export", done.id, "-o", "out/run.afx"]):
            assert "cannot be replaced. If it is open in Excel" in cli(*words, status=2).err
    assert before == {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    assert statuses() == ["finished"]


def test_a_result_that_is_opened_during_the_run_loses_nothing(cli, monkeypatch):
    cli("run", *SMALL, "--out", "out")
    before = Path("out/metrics.json").read_bytes()
    monkeypatch.setattr("afx.store.runs.tracked.make_folder", lambda out: None)
    with open_in_excel("out/predictions.csv"):
        told = cli("run", *SMALL, "seed=1", "--out", "out", status=2).err
    assert "predictions.csv cannot be replaced" in told and "safe in the store" in told
    assert Path("out/metrics.json").read_bytes() == before and statuses() == ["finished"] * 2


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_sheet_that_is_open_in_excel_is_read_or_named(cli, suffix):
    sheet = write_cohort(Path("ecgs"), 12)
    pd.read_csv(sheet).to_excel(sheet.with_suffix(".xlsx"), index=False)
    sheet = sheet.with_suffix(suffix)
    with open_in_excel(sheet):
        assert len(cli("run", "--data", sheet, *QUICK).csv("features")) == 12
    with open_in_excel(sheet, may_be_read=False):
        for words in (["run", "--data", sheet], ["analyze", sheet]):
            assert "open in Excel" in cli(*words, "--jobs", 1, status=2).err


def test_the_viewer_saves_a_correction_once_excel_has_closed_the_file(cli):
    write_ecg("Zoë")
    viewer = start("view", "Zoë.npz", "canceller=average", "--jobs", 1)
    try:
        address = next(found[0] for line in viewer.stdout if (found := re.search(r"http://127\S+/", line)))
        assert b'"waves"' in urlopen(f"{address}traces?name=Zo%C3%AB&start=0&end=5").read()
        save = Request(f"{address}save?name=Zo%C3%AB", b'{"id": "a", "rows": [{"action": "accept"}]}')
        with open_in_excel("corrections.csv"), pytest.raises(OSError) as refusal:
            urlopen(save)
        assert b"open in Excel" in refusal.value.read()
        urlopen(save)
    finally:
        viewer.kill()
        viewer.communicate()
    assert pd.read_csv("corrections.csv")[["record", "action"]].values.tolist() == [["Zoë", "accept"]]
