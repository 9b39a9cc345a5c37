import os
import subprocess
import sys

import pytest

from afx.basics.scratch import scratch_folder
from support.systems import WINDOWS, needs_links

HOLDER = """
import sys, pathlib
from afx.basics.scratch import scratch_folder
with scratch_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "features.csv").write_text("a patient's")
    print(folder, flush=True)
    sys.stdin.read()
"""


def sweep(parent):
    with scratch_folder(parent) as folder:
        assert not any(folder.iterdir()) and (WINDOWS or folder.parent.stat().st_mode & 0o077 == 0)
    return sorted(path.name for path in parent.rglob("*.csv"))


def abandoned(parent):
    with subprocess.Popen(
        [sys.executable, "-c", HOLDER, parent], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        assert sweep(parent) == ["features.csv"]  # it lives
        holder.kill()
    [top] = parent.iterdir()
    return top


def test_what_a_killed_process_left_is_removed(tmp_path):
    abandoned(tmp_path)
    assert sweep(tmp_path) == [] and not any(tmp_path.iterdir())


def test_a_folder_that_may_not_be_written_to_is_tried_once(tmp_path, monkeypatch):
    def refuse(*arguments):
        tries.append(arguments)
        raise PermissionError

    tries = []
    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(PermissionError), scratch_folder(tmp_path):
        pass
    assert len(tries) == 1


@needs_links
def test_only_a_dead_process_of_this_user_and_machine_loses_its_folder(tmp_path, monkeypatch):
    (parent := tmp_path / "tmp").mkdir()
    (own := tmp_path / "own").mkdir()
    (own / "mine.csv").touch()
    top = abandoned(parent)
    (top / "files/link").symlink_to(own)
    for name, other in {"os.getuid": os.getuid() + 1, "socket.gethostname": "elsewhere"}.items():
        with monkeypatch.context() as patch:
            patch.setattr(name, lambda other=other: other)
            assert sweep(parent) == ["features.csv"]

    top.symlink_to(moved := top.rename(tmp_path / "moved"))
    sweep(parent)
    assert (moved / "files/features.csv").exists()
    top.unlink()
    moved.rename(top)
    (parent / "afx-scratch-of-a-user").mkdir()
    assert sweep(parent) == [] and (own / "mine.csv").exists()
    assert [path.name for path in parent.iterdir()] == ["afx-scratch-of-a-user"]


def test_a_folder_outlives_others_of_its_own_process_but_not_an_error(tmp_path):
    with pytest.raises(KeyError), scratch_folder(tmp_path) as folder:
        (folder / "features.csv").touch()
        assert sweep(tmp_path) == ["features.csv"]
        raise KeyError
    assert not any(tmp_path.iterdir())
