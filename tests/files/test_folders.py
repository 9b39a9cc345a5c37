import pytest

import afx
from support.ecg_files import sample_file
from support.systems import WINDOWS


def test_one_path_for_each_recording_damaged_ones_too(tmp_path):
    for name in ("record.hea", "record.csv", "record.dcm"):
        sample_file(tmp_path, name)
    (tmp_path / "record.dcm").rename(tmp_path / "IM0001")
    damaged = ["empty.edf", "orphan.dat", "sub/cut.xml", "sub/lonely.hea", "out/mine.csv"]
    others = ["record.atr", "record.v1", "README.txt", "RECORDS", "LICENSE.txt", ".hidden.csv", ".git/a.csv", "a.pdf"]
    own = ["out/features.csv", "out/fwaves/a.hea", "out/run.json", "out/config.yaml", "afx-store/a.csv"]
    own += ["store/1/run.json", "store/1/config.yaml", "store/1/features.csv"]
    for name in damaged + others + own:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "out/.afx-files").write_text("features.csv\nfwaves/a.hea")
    (tmp_path / "cohort.csv").write_text("path,patient\nrecord,1\n")
    if not WINDOWS:
        (tmp_path / "sub/loop").symlink_to(tmp_path)
    expected = sorted(tmp_path / name for name in [*damaged, "IM0001", "record.csv", "record.hea"])
    assert afx.find_recordings(tmp_path) == expected


def test_segments_are_no_recordings_of_their_own(tmp_path):
    sample_file(tmp_path, "record.hea")
    (tmp_path / "whole.hea").write_text("whole/2 2 250 3000\nrecord 1500\nrecord 1500")
    assert afx.find_recordings(tmp_path) == [tmp_path / "whole.hea"]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["/d/a.hea", "/d/x/b.1.edf"], ["a", "b.1"]),
        (["/d/Example.dcm", "/d/Example.scp", "/d/example1.xml"], ["Example.dcm", "Example.scp", "example1"]),
        (["/d/af/1.csv", "/d/sr/1.csv", "/d/sr/2.csv"], ["af/1", "sr/1", "2"]),
        (["/d/p1/ecg/a.csv", "/d/p2/ecg/a.csv"], ["p1/ecg/a", "p2/ecg/a"]),
        (["/d/a.csv", "/d/a.csv"], ["a", "a#2"]),
    ],
)
def test_names_are_short_and_unique(paths, names):
    assert afx.record_names(paths) == names


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("path\na.csv", True),
        ("My cohort\n\nFile name;Patient\na.csv;1", True),
        ("time,V1\n0,1", False),
        ("File,a.ecg\nPath,C:\\ecg\\a.ecg\ntime,V1\n0,1", False),
    ],
)
def test_a_manifest_is_told_from_a_signal(tmp_path, text, expected):
    (tmp_path / "t.csv").write_text(text)
    assert afx.files.reading.is_manifest(tmp_path / "t.csv") is expected


def test_an_ecg_is_not_taken_for_paperwork_by_its_name(tmp_path):
    for name in ("records-01.csv", "ecg.log", "RECORDS-shorter"):
        (tmp_path / name).write_text("0.125\n" * 100)
    assert [path.name for path in afx.find_recordings(tmp_path)] == ["ecg.log", "records-01.csv"]
