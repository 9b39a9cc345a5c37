"""Small files that claim gigabytes, each read in a process with a cap on its memory and processor time."""

import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from support.ecg_files import STEP_MV, heartbeats
from support.systems import needs_linux

X = heartbeats(5000, leads=1)[:, 0] * STEP_MV
CAPPED = """
import resource, sys, warnings
import afx, h5py, openpyxl, pandas, pyarrow.compute, pyarrow.parquet
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**31,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for path in sys.argv[1:]:
    try:
        print(afx.manifest_rows(afx.locate(path)[1][0]) or afx.read(path, 250))
    except afx.InputError as error:
        print(error)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10)
"""
READ, REFUSED = "<Recording: 20 s at 250 Hz; V1>", "over the limit"


def hdf5(**dataset):
    def write(path):
        with h5py.File(path, "w") as file:
            file.create_dataset("ecg", **dataset)

    return write


def parquet(kind, **options):
    def write(path):
        notes = pa.DictionaryArray.from_arrays(np.zeros(len(X), "i4"), pa.array(["x" * 2**21], kind))
        pyarrow.parquet.write_table(pa.table({"V1": X, "note": notes}), path, store_schema=False, **options)

    return write


def workbook(row, heading="V1"):
    def write(path):
        import openpyxl

        book = openpyxl.Workbook()
        book.active["A1"] = "y"
        book.save(plain := path.with_suffix(".zip"))
        head = f'<row r="1"><c r="A1" t="inlineStr"><is><t>{heading}</t></is></c></row>'
        body = "".join(f'<row r="{n + 2}">{row(n + 2, x)}</row>' for n, x in enumerate(X))
        space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
        own = {
            "xl/worksheets/sheet1.xml": f"<worksheet {space}><sheetData>{head}{body}</sheetData></worksheet>",
            "xl/sharedStrings.xml": f"<sst {space}><si><t>{'x' * 2**20}</t></si></sst>",
        }
        with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
            listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
            own["[Content_Types].xml"] = source.read("[Content_Types].xml").decode().replace("</Types>", listed)
            for name in {*source.namelist(), *own}:
                archive.writestr(name, own.get(name) or source.read(name))

    return write


def far_right(n, x):
    return f'<c r="A{n}"><v>{x}</v></c><c r="XFD{n}"><v>1</v></c>'


FILES = {
    "wide_texts.h5": (hdf5(shape=(4000,), dtype="S2000000"), REFUSED),
    "wide_numbers.h5": (hdf5(shape=(4000,), dtype=("f8", (500, 500))), REFUSED),
    "wide_records.h5": (hdf5(shape=(4000,), dtype=[("x", "f8", (500, 500))]), REFUSED),
    "wide_exams.h5": (hdf5(shape=(2, 4000, 2), dtype="S2000000"), REFUSED),
    "bytes_that_become_floats.h5": (hdf5(shape=(2**30,), dtype="i1"), REFUSED),
    "one_huge_chunk.h5": (hdf5(shape=(100,), dtype="f8", maxshape=(None,), chunks=(2**29 - 1,)), REFUSED),
    "one_text_in_every_row.parquet": (parquet(pa.string()), READ),
    "one_blob_in_every_row.parquet": (parquet(pa.binary()), READ),
    "one_far_cell.xlsx": (workbook(lambda n, x: far_right(n, x) if n == 9 else f'<c r="A{n}"><v>{x}</v></c>'), READ),
    "a_far_cell_in_every_row.xlsx": (workbook(far_right), READ),
    "one_text_in_every_row.xlsx": (
        workbook(lambda n, x: f'<c r="A{n}"><v>{x}</v></c><c r="B{n}" t="s"><v>0</v></c>'),
        READ,
    ),
    "manifest.xlsx": (workbook(lambda n, x: f'<c r="A{n}" t="s"><v>0</v></c>', heading="path"), REFUSED),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@needs_linux
def test_a_file_is_read_or_refused_within_its_limits(tmp_path):
    for name, (write, _) in FILES.items():
        write(tmp_path / name)
    done = subprocess.run([sys.executable, "-c", CAPPED, *FILES], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *lines, peak_mb = done.stdout.splitlines()
    assert {
        name: line for (name, (_, wanted)), line in zip(FILES.items(), lines, strict=True) if wanted not in line
    } == {}
    assert int(peak_mb) < 1000
