import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import numpy as np
import pytest

import afx
from afx import fetch as module
from afx.cli import main
from afx.fetch import fetch

SIGNAL = np.random.default_rng(0).bytes(100_000)
FILES = {"RECORDS": b"n01\n", "learning-set/n01.dat": SIGNAL, "a #1 é.txt": b"", "big.zip": b"zip"}


class Mirror(ThreadingHTTPServer):
    """A publisher's folder on loopback, with the faults of a real one."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/set/1.0.0"
        self.requests, self.ranges, self.drops, self.refusals = [], True, 0, {}
        self.publish(FILES)

    def publish(self, files):
        listing = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
        self.files = {**files, "SHA256SUMS.txt": listing.encode()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name, wanted = self.server, unquote(self.path).removeprefix("/set/1.0.0/"), self.headers["Range"]
        server.requests.append((name, wanted))
        if name not in server.files:
            return self.send_error(404)
        if answers := server.refusals.get(name):
            status, wait = answers.pop(0)
            self.send_response(status)
            self.send_header("Retry-After", wait)
            return self.end_headers()
        body, start = server.files[name], int(wanted[6:-1]) if wanted and server.ranges else 0
        if start and start >= len(body):
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        drop = name.endswith(".dat") and server.drops > 0
        server.drops -= drop
        return self.wfile.write(body[start : start + 20_000 if drop else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setattr(module, "PAUSES_S", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def ranges_asked(mirror):
    return [wanted for name, wanted in mirror.requests if name.endswith(".dat")]


def test_brings_every_file_and_then_only_the_damaged_one(mirror, tmp_path):
    fetch(afx.Download(mirror.url), tmp_path / "new")
    assert contents(tmp_path / "new") == FILES
    (tmp_path / "new/RECORDS").write_bytes(b"n02\n")
    mirror.requests.clear()
    fetch(afx.Download(mirror.url + "/"), tmp_path / "new")
    assert contents(tmp_path / "new") == FILES
    assert [name for name, _ in mirror.requests] == ["SHA256SUMS.txt", "RECORDS"]


def test_patterns_choose_the_files(mirror, tmp_path):
    fetch(afx.Download(mirror.url, ("*.dat", "RECORDS")), tmp_path)
    assert set(contents(tmp_path)) == {"RECORDS", "learning-set/n01.dat"}
    with pytest.raises(afx.InputError, match="lists no file"):
        fetch(afx.Download(mirror.url, ("*.hea",)), tmp_path)


def test_a_broken_download_resumes_where_it_stopped(mirror, tmp_path):
    mirror.drops = 3
    with pytest.raises(afx.InputError, match="same command resumes"):
        fetch(afx.Download(mirror.url), tmp_path)
    assert not (tmp_path / "learning-set/n01.dat").exists()
    have = (tmp_path / "learning-set/n01.dat.part").stat().st_size
    fetch(afx.Download(mirror.url), tmp_path)
    assert have > 40_000
    assert ranges_asked(mirror)[-1] == f"bytes={have}-"
    assert contents(tmp_path) == FILES


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("part", [SIGNAL[:10], b"wrong", SIGNAL, SIGNAL + b"more"], ids=len)
def test_any_partial_file_ends_right(mirror, tmp_path, part, ranges):
    mirror.ranges = ranges
    (tmp_path / "learning-set").mkdir()
    (tmp_path / "learning-set/n01.dat.part").write_bytes(part)
    fetch(afx.Download(mirror.url), tmp_path)
    assert contents(tmp_path) == FILES


def test_a_busy_server_is_asked_again_when_it_says(mirror, tmp_path, caplog):
    caplog.set_level("INFO", "afx")
    mirror.refusals = {"SHA256SUMS.txt": [(503, "soon")], "learning-set/n01.dat": [(429, "1"), (503, "")]}
    fetch(afx.Download(mirror.url), tmp_path)
    assert contents(tmp_path) == FILES and "Trying again in 1 s" in caplog.text
    mirror.refusals = {"SHA256SUMS.txt": [(429, "7200")]}
    with pytest.raises(afx.InputError, match="answered 429"):
        fetch(afx.Download(mirror.url), tmp_path)


def test_a_file_with_the_wrong_checksum_is_not_kept(mirror, tmp_path):
    mirror.files["learning-set/n01.dat"] = SIGNAL[::-1]
    with pytest.raises(afx.InputError, match=r"n01\.dat does not match its checksum"):
        fetch(afx.Download(mirror.url), tmp_path)
    assert not list(tmp_path.glob("learning-set/*"))


@pytest.mark.parametrize("name", ["../outside", "a/../../outside", "{top}/outside", "..\\outside", "link/outside", "."])
def test_nothing_is_written_outside_the_folder(mirror, tmp_path, name):
    (tmp_path / "set").mkdir()
    (tmp_path / "set/link").symlink_to(tmp_path)
    mirror.publish(FILES | {name.format(top=tmp_path): b"text"})
    with pytest.raises(afx.InputError, match="lies outside"):
        fetch(afx.Download(mirror.url), tmp_path / "set")
    assert [path.name for path in tmp_path.iterdir()] == ["set"]
    assert len(mirror.requests) == 1


def test_each_failure_names_its_cause(mirror, tmp_path):
    with pytest.raises(afx.InputError, match=r"SHA256SUMS\.txt answered 404"):
        fetch(afx.Download(mirror.url + "/other"), tmp_path)
    with pytest.raises(afx.InputError, match="not a web address"):
        fetch(afx.Download("a folder"), tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(afx.InputError, match="Cannot write to"):
        fetch(afx.Download(mirror.url), tmp_path / "file")
    del mirror.files["RECORDS"]
    with pytest.raises(afx.InputError, match="RECORDS answered 404"):
        fetch(afx.Download(mirror.url), tmp_path)
    mirror.files["SHA256SUMS.txt"] = b"<html>Sign in</html>"
    with pytest.raises(afx.InputError, match="not a list of checksums"):
        fetch(afx.Download(mirror.url), tmp_path)


def test_the_command_fetches_a_data_set_that_then_opens(mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mirror.publish({"learning-set/n01.hea": b"n01 2 128 7680\n"})
    assert main(["fetch", "aftdb", "--url", mirror.url]) == 0
    assert [record.name for record in afx.create("dataset", "aftdb")(tmp_path / "afx-data/aftdb").records] == ["n01"]
