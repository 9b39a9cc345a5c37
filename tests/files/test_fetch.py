import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import numpy as np
import pytest

import afx
from afx.cli import main
from afx.cli.completion import downloads
from afx.files.download import client
from afx.files.download.fetch import fetch
from support.systems import needs_links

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
    monkeypatch.setattr(client, "PAUSES_S", (0, 0))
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


@pytest.mark.parametrize(
    "name",
    [
        "../outside",
        "a/../../outside",
        "{top}/outside",
        "..\\outside",
        pytest.param("link/outside", marks=needs_links),
        ".",
    ],
)
def test_nothing_is_written_outside_the_folder(mirror, tmp_path, name):
    (tmp_path / "set").mkdir()
    if name.startswith("link"):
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


AF_THROUGHOUT = b"\x01\x70\x05\xfc(AFIB\0\0\0"  # an annotation file with one mark


def record(stem, *endings):
    name = stem.rpartition("/")[2]
    header = f"{name} 1 100 6000\n{name}.dat 16 200 16 0 0 0 0 II\n#Dx: 164889003\n".encode()
    return {f"{stem}.hea": header} | {stem + ending: AF_THROUGHOUT for ending in endings}


def md5sums(files, below=""):
    return "".join(f"{hashlib.md5(x).hexdigest()}  {name.removeprefix(below)}\n" for name, x in files.items()).encode()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, body in files.items():
            archive.writestr(name, body)
    return content.getvalue()


PTBXL = b"ecg_id,patient_id,sex,scp_codes,filename_lr,filename_hr\n1,7,1,{},records100/0/1_lr,records500/0/1_hr\n"
# What each data set needs of its publisher's folder, and what else lies there.
LAYOUTS = {
    "aftdb": (record("learning-set/n01", ".dat", ".qrs") | record("test-set-a/a01", ".dat"), []),
    "afdb": (record("04015", ".dat", ".atr", ".qrs") | record("00735", ".atr"), ["old/04015.atr", "04015.hea-"]),
    "ltafdb": (record("00", ".dat", ".atr", ".qrs") | record("100", ".dat", ".atr"), ["tables.shtml", "00.hea-"]),
    "mitdb": (record("201", ".dat", ".atr"), ["x_mitdb/x_108.hea", "201.xws", "102-0.atr"]),
    "cpsc2021": (record("Training_set_I/data_0_1", ".dat", ".atr"), ["python_entry/entry_2021.py"]),
    "chapman": (record("WFDBRecords/01/010/JS00001", ".mat"), []),
    "ptbxl": (
        {"ptbxl_database.csv": PTBXL} | record("records100/0/1_lr", ".dat") | record("records500/0/1_hr", ".dat"),
        ["example_physionet.py"],
    ),
    "iafdb": (record("iaf1_afw", ".dat"), ["iaf1_afw.qrs"]),
    "ludb_hybrid": (record("data/1", ".dat", ".ii") | {"ludb.csv": b"ID"}, []),
    "noise": (record("em", ".dat") | record("ma", ".dat"), ["118e00.dat", "old/oldem.dat"]),
}


def fetched(name, mirror, folder):
    assert main(["fetch", name, "--url", mirror.url, "--data", str(folder)]) == 0
    return contents(folder)


def test_every_download_has_a_layout_here():
    assert set(downloads()) == {*LAYOUTS, "cinc2017", "cinc2011"}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_command_fetches_a_data_set_that_then_opens(mirror, tmp_path, name):
    needed, others = LAYOUTS[name]
    mirror.publish(needed | dict.fromkeys(others, b"other"))
    assert fetched(name, mirror, tmp_path) == needed
    if name not in ("noise", "iafdb", "ludb_hybrid"):  # these read their signals to list them
        assert afx.create("dataset", name)(tmp_path).records


@pytest.mark.parametrize("layout", ["listed archive", "unlisted archive", "single files"])
def test_cinc2017_has_md5_sums_and_an_archive(mirror, tmp_path, layout):
    labels, single = {"REFERENCE-v3.csv": b"A00001,A\n"}, record("training/A00/A00001", ".mat")
    archive = {"training2017.zip": zipped(record("training2017/A00001", ".mat") | {"training2017/REFERENCE.csv": b""})}
    mirror.files = labels | single | {"training/MD5SUMS": md5sums(single, "training/")}
    mirror.files |= {} if layout == "single files" else archive
    mirror.files |= {"MD5SUMS": md5sums(labels | archive)} if layout == "listed archive" else {}
    whole = fetched("cinc2017", mirror, tmp_path)
    [only] = afx.create("dataset", "cinc2017")(tmp_path).records
    assert (only.name, only.label) == ("A00001", "AF")
    only.source.origin.write_bytes(b"damaged")
    mirror.requests.clear()
    assert fetched("cinc2017", mirror, tmp_path) == whole
    assert not mirror.files.keys() & {name for name, _ in mirror.requests} & archive.keys()


@pytest.mark.parametrize(
    ("archive", "told"),
    [(zipped({"../outside": b""}), "lies outside"), (zipped({"a": b"sound"}).replace(b"sound", b"wrong"), "damaged")],
    ids=["outside", "damaged"],
)
def test_a_bad_archive_is_not_unpacked(mirror, tmp_path, archive, told):
    mirror.files = {"all.zip": archive}
    with pytest.raises(afx.InputError, match=told):
        fetch(afx.Download(mirror.url, archive="all.zip"), tmp_path / "set")
    assert set(contents(tmp_path)) <= {"set/all.zip"}


@pytest.mark.parametrize("listing", ["SHA256SUMS.txt", "set-a/MD5SUMS", "set-a/RECORDS"])
def test_cinc2011_is_fetched_by_whichever_list_there_is(mirror, tmp_path, capsys, listing):
    needed = record("set-a/1002603", ".dat") | {
        "set-a/RECORDS-acceptable": b"1002603",
        "set-a/RECORDS-unacceptable": b"",
    }
    mirror.publish(needed)
    lists = {"set-a/MD5SUMS": md5sums(needed, "set-a/"), "set-a/RECORDS": b"1002603\n"}
    mirror.files = needed | {listing: (mirror.files | lists)[listing]}
    assert fetched("cinc2011", mirror, tmp_path) == needed and afx.create("dataset", "cinc2011")(tmp_path).records
    assert ("no checksum for 4 files" in capsys.readouterr().err) == listing.endswith("RECORDS")
