import shutil

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afx
from support.ecg_files import STEP_MV, heartbeats, sample_file

files = afx.create("dataset", "files")
MANIFEST = """path,patient,label,condition,split,fs,unit,lead,start_s,end_s,site
ecg/a.npy,007,AF,before,train,250,mV,V1,0.5,4.5,Zürich
ecg/é b=[1].npy,7,=1+1,after,test,512.4,µV,II,,,Bern
record,007,NA,after,train,,,,,,
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "ecg").mkdir()
    for gain, name in enumerate(["a", "é b=[1]", "c"], 1):
        np.save(tmp_path / "ecg" / f"{name}.npy", gain * heartbeats() * STEP_MV)
    sample_file(tmp_path, "record.hea")
    return tmp_path


def cohort(folder, text, encoding="utf-8"):
    (folder / "cohort.csv").write_bytes(text.encode(encoding))
    return files(folder / "cohort.csv")


def test_a_manifest(folder):
    first, second, third = cohort(folder, MANIFEST).records
    source = afx.Source(folder / "ecg/a.npy", 250, "mV", "V1", 0.5, 4.5)
    assert first == afx.Record("a", source, "007", "AF", "before", "train", {"site": "Zürich"})
    assert (second.name, second.patient, second.label, second.source.fs) == ("é b=[1]", "7", "=1+1", 512.4)
    assert third == afx.Record("record", afx.Source(folder / "record.hea"), "007", "NA", "after", "train")


VARIANTS = {
    "semicolons": MANIFEST.replace(",", ";").replace(".5", ",5").replace(".4", ",4"),
    "tabs": MANIFEST.replace(",", "\t"),
    "case": MANIFEST.replace("path,patient", "PATH,Patient ID")
    .replace("train", "Train")
    .replace("V1", "v1")
    .replace("ecg/a", "ECG/A"),
    "blank rows": "\n,,,\n" + MANIFEST.replace("\n", "\r\n\r\n,,,\r\n"),
    "title": "AF study; files, 2024\nFile\n\n" + MANIFEST,
    "blanks": MANIFEST.replace(",", " , "),
    "backslashes": MANIFEST.replace("/", "\\"),
    "R": MANIFEST.replace("train,,,,,", "train,NA,NA,NA,NA,NA"),
    "clock": MANIFEST.replace("4.5", "0:00:04.5").replace("250", "250 Hz"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_layouts(folder, variant):
    assert cohort(folder, VARIANTS[variant]).records == cohort(folder, MANIFEST).records


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(folder, encoding):
    assert cohort(folder, MANIFEST, encoding) == cohort(folder, MANIFEST)


def test_a_workbook(folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes on another sheet"])
    sheet = book.create_sheet()
    for row in (
        ["Title"],
        [],
        ["Path", "Patient", "fs"],
        ["ecg/a.npy", 7, 250.0],
        ["ecg/c.npy", 7, 512.4],
        ["record", "008"],
    ):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    book.save(folder / "cohort.xlsx")
    records = files(folder / "cohort.xlsx").records
    assert [(record.patient, record.source.fs) for record in records] == [("007", 250), ("7", 512.4), ("008", None)]


def test_all_problems_are_told_at_once_by_row(folder):
    shutil.copy(folder / "ecg/a.npy", folder / "copy.npy")
    text = """Title
path,patient,split,fs,unit,start_s,end_s,lable
ecg/a.npy,p1,train
gone.npy,p2,train,fast
copy.npy,p3,train

ecg/c.npy,P1,test,,miles,5,2
record.hea,p4,maybe
record.dat,p5,train
ecg/a.npy,p1,train,,,"1,200"
,,train,,,,,,x
"""
    with pytest.raises(afx.InputError) as error:
        cohort(folder, text)
    expected = [
        "2: is the column `lable` meant to be `label`",
        "4: there is no file 'gone.npy'",
        "4: `fs` is 'fast'",
        "5: its recording is that of row 3, under another patient",
        "7: patient 'p1' is in both splits",
        "7: `unit` is 'miles'",
        "7: `end_s` is not after",
        "8: `split` is 'maybe'",
        "9: its recording is that of row 8",
        "10: `start_s` is '1,200'",
        "10: it repeats the recording of row 3",
        "11: it has more cells",
        "11: `patient` is empty",
    ]
    head, *lines = str(error.value).split("\n")
    assert head == "cohort.csv has 13 problems:"
    assert [line.strip()[4:][: len(start)] for line, start in zip(lines, expected)] == expected


def test_parts_of_one_recording_are_one_patient(folder):
    records = cohort(folder, "path,start_s,end_s\nrecord,0,3\nrecord,3,\n").records
    assert [record.name for record in records] == ["record@0-3s", "record@3-end"]
    assert records[0].patient == records[1].patient
    with pytest.raises(afx.InputError, match="row 3: its recording is in both splits"):
        cohort(folder, "path,start_s,split\nrecord,0,train\nrecord,3,test\n")


@pytest.mark.parametrize(
    ("start", "end", "seconds"), [("1,200", "1,500.5", 1200), ("1,200", "1.500,5", 1.2), ("1.200", "1 500,5", 1200)]
)
def test_other_numbers_settle_a_thousands_mark(folder, start, end, seconds):
    assert cohort(folder, f"path;start_s;end_s\nrecord;{start};{end}").records[0].source.start_s == seconds


def test_a_damaged_manifest_gives_a_cohort_or_a_message(folder):
    @given(st.integers(0, len(MANIFEST)), st.integers(0, 30), st.text(',;"\n\0/\\.1a', max_size=3))
    def check(at, removed, inserted):
        try:
            names = [
                record.name for record in cohort(folder, MANIFEST[:at] + inserted + MANIFEST[at + removed :]).records
            ]
        except afx.InputError as error:
            assert str(error).startswith("cohort.csv")
        else:
            assert len(set(names)) == len(names) > 0

    check()


def test_a_folder_has_its_labels_in_subfolders(folder):
    (folder / "sinus").mkdir()
    shutil.copy(folder / "ecg/c.npy", folder / "sinus/a.npy")
    assert [(record.name, record.label, record.patient) for record in files(folder).records] == [
        ("ecg/a", "ecg", "ecg/a"),
        ("c", "ecg", "c"),
        ("é b=[1]", "ecg", "é b=[1]"),
        ("record", None, "record"),
        ("sinus/a", "sinus", "c"),
    ]


def test_one_file_and_nothing(folder):
    assert [record.name for record in files(folder / "ecg/a.npy").records] == ["a"]
    (folder / "empty").mkdir()
    for data in (None, folder / "gone", folder / "empty"):
        with pytest.raises(afx.InputError, match="--data"):
            files(data)


@pytest.mark.parametrize("column", ["ID", "MRN", "patinet"])
def test_a_column_that_may_hold_the_patient_is_queried(folder, column):
    with pytest.raises(afx.InputError, match="meant to be `patient`"):
        cohort(folder, f"path,{column}\necg/a.npy,1\necg/c.npy,1\n")


def test_a_cohort_without_patients_carries_a_caution(folder):
    assert "patient of its own" in cohort(folder, "path,patient_age\necg/a.npy,61\n").caution
    assert "patient of its own" in files(folder / "ecg").caution
    assert not cohort(folder, "path,patient,id\necg/a.npy,1,x\n").caution


@pytest.mark.parametrize(
    "header",
    ["Patient ID,ECG file,AF type", "Pat. no.;Filename;Diagnosis", "pid,Where it is,Group", "Subject,Datei,Class"],
)
def test_the_usual_names(folder, header):
    found = cohort(
        folder,
        f"Study of 2024\n{header}\n" + "7,ecg/a.npy,x\n8,ecg/c.npy,y\n".replace(",", ";" if ";" in header else ","),
    )
    assert [(r.patient, r.name, r.label) for r in found.records] == [("7", "a", "x"), ("8", "c", "y")]
    assert any("was taken as `label`" in text for text in found.warnings)


def test_any_column_can_be_mapped_and_the_columns_are_listed(folder):
    (sheet := folder / "cohort.csv").write_text("Nr,Record,Recurrence (1 y),label,id\n1,record,yes,old,5\n")
    with pytest.raises(afx.InputError, match=r"Nr, Record, Recurrence \(1 y\), label, id.*dataset.columns.path"):
        files(sheet)
    columns = {"path": "record", "label": "recurrence_1_y", "patient": "NR"}
    [record] = afx.create("dataset", "files", columns=columns)(sheet).records
    assert (record.patient, record.label, record.subgroups) == ("1", "yes", {"recurrence_1_y": "yes", "id": "5"})
    with pytest.raises(afx.InputError, match=r"no such column\. Its columns are: Nr"):
        afx.create("dataset", "files", columns=columns | {"label": "outcome"})(sheet)


def test_labels_that_are_nearly_alike_and_another_code_page(folder):
    text = "path,label\necg/a.npy,long-standing\necg/c.npy,Long standing\nrecord,{}\n"
    assert "'long-standing' and 'Long standing' differ only" in cohort(folder, text.format("é"), "cp1252").warnings[0]
    assert "count as one" in cohort(folder, "path,label\necg/a.npy,AF\nrecord,af").warnings[0]
    for word, encoding in {"пароксизмальная": "cp1251", "utrwałona": "cp1250", "持续性房颤": "gbk"}.items():
        assert "another code page" in cohort(folder, text.format(word), encoding).warnings[0]
        assert "code page" not in " ".join(cohort(folder, text.format(word)).warnings)
