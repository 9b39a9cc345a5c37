from collections import Counter
from fnmatch import fnmatchcase

import numpy as np
import pytest
import wfdb

import afx

FOLDERS = {"aftdb": "aftdb", "chapman": "chapman", "mitdb": "mitdb", "cpsc2021": "cpsc2021", "ludb_hybrid": "ludb"}


def cohort(name, folder, **parameters):
    return afx.create("dataset", name, **parameters)(folder)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_annotated(folder, name, rhythms, comment=""):
    """A header of 100 s at 100 Hz, and its rhythm changes by second."""
    write(folder / f"{name}.hea", f"{name} 1 100 10000\n{name}.dat 16 200 16 0 0 0 0 II\n# {comment}\n")
    samples = 100 * np.array(list(rhythms))
    wfdb.wrann(name, "atr", samples, ["+"] * len(samples), aux_note=list(rhythms.values()), write_dir=str(folder))


def spans(made):
    return [(record.condition, record.source.start_s, record.source.end_s) for record in made.records]


@pytest.mark.parametrize("name", FOLDERS)
def test_a_missing_data_set_gets_the_command_that_fetches_it(name, tmp_path):
    for folder in (None, tmp_path, tmp_path / "absent"):
        with pytest.raises(afx.InputError, match=f"afx fetch {name}"):
            cohort(name, folder)


@pytest.mark.parametrize(("name", "folder"), FOLDERS.items())
def test_the_download_covers_a_whole_record(name, folder, data):
    patterns = afx.create("dataset", name).download.patterns
    header = min((data / folder).rglob("*.hea"))
    files = [path.relative_to(data / folder).as_posix() for path in header.parent.glob(f"{header.stem}.*")]
    assert len(files) > 1
    assert all(any(fnmatchcase(file, pattern) for pattern in patterns) for file in files)


def test_aftdb_pairs_s_with_t(data):
    made = cohort("aftdb", data / "aftdb")
    assert made == cohort("aftdb", data / "aftdb/learning-set")
    assert Counter((r.label, r.condition, r.split) for r in made.records) == {(g, g, None): 10 for g in "NST"}
    patient = {record.name: record.patient for record in made.records}
    assert patient["s03"] == patient["t03"] != patient["n03"]
    assert len(set(patient.values())) == 20


def test_aftdb_in_pieces(data):
    made = cohort("aftdb", data / "aftdb", groups="T", piece_s=25)
    assert spans(made) == [("T", 0, 25), ("T", 25, 50)] * 10
    assert [record.name for record in made.records[:3]] == ["t01_1", "t01_2", "t02_1"]


def test_aftdb_adds_its_test_sets_only_when_asked(tmp_path):
    starts = {"learning-set/n01": "", "test-set-a/a01": "", "test-set-a/a02": ""}
    starts |= {"test-set-b/b01": "1:00:30", "test-set-b/b02": "9:00:00", "test-set-b/b03": "0:59:29"}
    for name, start in starts.items():
        write(tmp_path / f"{name}.hea", f"{name[-3:]} 2 128 7680 {start}\n")
    assert [record.name for record in cohort("aftdb", tmp_path).records] == ["n01"]
    with pytest.raises(afx.InputError, match="event-1-answers"):
        cohort("aftdb", tmp_path, test_sets="a")
    write(tmp_path / "event-1-answers", "a01\tT\r\n")
    write(tmp_path / "event-2-answers", "b01\tT\nb02\tS\nb03\tS\n")
    made = cohort("aftdb", tmp_path / "learning-set", test_sets=["a", "b"])
    assert [(r.name, r.patient, r.label, r.split) for r in made.records] == [
        ("n01", "n01", "N", "train"),
        ("a01", "a01", "T", "test"),
        ("b01", "b01", "T", "test"),
        ("b02", "b02", "S", "test"),
        ("b03", "b03", "S", "test"),
    ]
    assert list(made.skipped) == ["a02"]


def test_test_set_b_is_paired_by_the_shape_of_its_beats(data, tmp_path):
    """The learning set's pairs, under the test set's names and without their start times."""
    names = np.random.default_rng(0).permutation([f"{group}{number:02}" for group in "st" for number in range(1, 11)])
    write(tmp_path / "learning-set/n01.hea", "")
    write(tmp_path / "event-2-answers", "".join(f"b{i:02}\t{name[0].upper()}\n" for i, name in enumerate(names, 1)))
    (tmp_path / "test-set-b").mkdir()
    for number, name in enumerate(names, 1):
        ecg = afx.read(data / f"aftdb/learning-set/{name}.hea")
        folder = str(tmp_path / "test-set-b")
        wfdb.wrsamp(f"b{number:02}", 128, ["mV"] * 2, ["ECG1", "ECG2"], ecg.signal, fmt=["16"] * 2, write_dir=folder)
    patients = [record.patient for record in cohort("aftdb", tmp_path, test_sets="b").records[1:]]
    assert len(set(patients)) == len(set(zip(patients, (name[1:] for name in names)))) == 10


def test_chapman_takes_shaoxing_unless_asked(tmp_path):
    for name in ("JS10646", "JS10647"):
        write(tmp_path / f"{name}.hea", "#Dx: 426783006\n")
    both = cohort("chapman", tmp_path, sites=["shaoxing", "ningbo"])
    assert [record.name for record in cohort("chapman", tmp_path).records] == ["JS10646"]
    assert [record.subgroups["site"] for record in both.records] == [
        "shaoxing",
        "ningbo",
    ] and "hospital" in both.caution


def test_chapman_leaves_flutter_out_or_makes_it_a_class(data):
    codes = Counter(
        "AF" if "164889003" in text else "flutter" if "164890007" in text else "other"
        for text in (path.read_text("utf-8") for path in (data / "chapman").rglob("*.hea"))
    )
    assert Counter(r.label for r in cohort("chapman", data / "chapman", flutter=True).records) == codes
    made = cohort("chapman", data / "chapman/WFDBRecords")
    assert len(made.skipped) == codes.pop("flutter") > 0
    assert Counter(record.label for record in made.records) == codes


def test_chapman_survives_broken_headers(tmp_path):
    write(
        tmp_path / "JS00001.hea", "JS00001 12 500 500000/mV 16 0 15 31255 0 I\n# Sex: Male\n# Dx: 59118001,164889003\n"
    )
    write(tmp_path / "JS00002.hea", "")
    write(tmp_path / "JS00003.hea", "#Dx: 164889003,164890007\n")
    (tmp_path / "JS00004.hea").write_bytes(b"\xff\x00\n#Sex: Unknown\n#Dx: 1648890031\n")
    made, site = cohort("chapman", tmp_path, flutter=True), {"site": "shaoxing"}
    assert [(r.label, r.subgroups) for r in made.records] == [("AF", {"sex": "male"} | site), ("other", site)]
    assert list(made.skipped) == ["JS00002", "JS00003"]


def test_episodes_follow_the_annotations(tmp_path):
    rhythms = {
        1: "(AFIB\0",
        20: "(AFIB",
        30: "(VT",
        32: "(N",
        45: "(AFL",
        60: "(AFIB",
        65: "(N",
        80: "(AFIB",
        100: "(N",
    }
    for name in ("201", "202"):
        write_annotated(tmp_path, name, rhythms)
    write_annotated(tmp_path, "100", {0: "(N"})
    write(tmp_path / "101.hea", "")

    made = cohort("mitdb", tmp_path)
    assert spans(made) == [("AF", 1, 30), ("AF", 80, 100)] * 2
    assert {record.patient for record in made.records} == {"201"}
    assert list(made.skipped) == ["100", "101", "201_AF_60.0s", "202_AF_60.0s"]
    others = spans(cohort("mitdb", tmp_path, rhythms=["flutter", "other"]))
    assert others[:4] == [("other", 0, 100), ("other", 30, 45), ("flutter", 45, 60), ("other", 65, 80)]
    assert spans(cohort("mitdb", tmp_path, piece_s=12))[:3] == [("AF", 1, 13), ("AF", 13, 25), ("AF", 80, 92)]


def test_cpsc2021_takes_its_class_from_the_header(tmp_path):
    write_annotated(tmp_path / "Training_set_I", "data_3_1", {50: "(AFIB"}, "paroxysmal atrial fibrillation")
    write_annotated(tmp_path / "Training_set_II", "data_60_12", {0: "(N"}, "non atrial fibrillation")
    made = cohort("cpsc2021", tmp_path, rhythms=["AF", "other"])
    assert [(r.patient, r.label) for r in made.records] == [("3", "paroxysmal")] * 2 + [("60", "non_AF")]
    assert spans(made) == [("other", 0, 50), ("AF", 50, 100), ("other", 0, 100)]


@pytest.mark.parametrize("name", ["mitdb", "cpsc2021"])
def test_real_episodes_are_irregular(name, data):
    variation = []
    for record in cohort(name, data / name, shortest_s=30).records:
        base = str(record.source.origin.with_suffix(""))
        marks = wfdb.rdann(base, "atr")
        times = marks.sample[np.isin(marks.symbol, list("NVaA/f"))] / marks.fs
        rr = np.diff(times[(times > record.source.start_s) & (times < record.source.end_s)])
        variation.append(np.median(np.abs(np.diff(rr))) / np.median(rr))
    assert min(variation) > 0.08


PTBXL = """ecg_id,patient_id,age,sex,report,scp_codes,strat_fold,filename_lr,filename_hr
1,15709.0,56.0,1,"sinus, normal","{'NORM': 100.0, 'SR': 0.0}",3,records100/00000/00001_lr,records500/00000/00001_hr
2,15709.0,57.0,1,vorhofflimmern,"{'AFIB': 0.0}",3,records100/00000/00002_lr,records500/00000/00002_hr
3,20372.0,37.0,0,vorhofflattern,"{'AFLT': 100.0}",5,records100/00000/00003_lr,records500/00000/00003_hr
4,17014.0,24.0,0,,"{'LAFB': 100.0}",3,records100/00000/00004_lr,records500/00000/00004_hr
"""


def test_ptbxl_in_its_publishers_layout(tmp_path):
    write(tmp_path / "1.0.3/ptbxl_database.csv", PTBXL)
    for number in (1, 2, 3):
        write(tmp_path / f"1.0.3/records100/00000/0000{number}_lr.hea", "")
        write(tmp_path / f"1.0.3/records500/00000/0000{number}_hr.hea", "")
    made = cohort("ptbxl", tmp_path)
    assert [(r.name, r.patient, r.label, r.subgroups["sex"]) for r in made.records] == [
        ("00001_hr", "15709", "other", "female"),
        ("00002_hr", "15709", "AF", "female"),
    ]
    assert "flutter" in made.skipped["00003_hr"] and "missing" in made.skipped["00004_hr"] and not made.caution
    assert cohort("ptbxl", tmp_path, fs=100, flutter=True).records[2].name == "00003_lr"


@pytest.mark.parametrize("folder", ["training/A00", "training2017"])
def test_cinc2017_in_its_publishers_layouts(tmp_path, folder):
    write(tmp_path / "REFERENCE-v3.csv", "A00001,N\nA00002,A\nA00003,~\n")
    write(tmp_path / folder / "REFERENCE.csv", "A00001,A\n")
    write(tmp_path / "validation/A00001.hea", "")
    for number in range(1, 5):
        write(tmp_path / folder / f"A0000{number}.hea", "")
    made = cohort("cinc2017", tmp_path)
    assert [r.label for r in made.records] == ["other", "AF", "other"] and list(made.skipped) == ["A00004"]
    assert len(cohort("cinc2017", tmp_path, noisy=False).records) == 2


def test_the_copies_of_ptbxl_and_cinc2017(data):
    ptbxl, cinc = cohort("ptbxl", data / "ptbxl"), cohort("cinc2017", data / "cinc2017")
    assert Counter(r.label for r in ptbxl.records) == {"other": 929, "AF": 48} and "not known" in ptbxl.caution
    assert Counter(r.label for r in cinc.records) == {"other": 901, "AF": 99}


@pytest.mark.parametrize("above", ["", "sep=;\n", "Labels, as exported\n\n"])
def test_a_listing_that_a_spreadsheet_saved(tmp_path, above):
    write(tmp_path / "a.hea", "")
    write(tmp_path / "labels.csv", f"{above}Path;Label\na.hea;af\n")
    assert [(r.name, r.label) for r in cohort("ptbxl", tmp_path).records] == [("a", "AF")]
