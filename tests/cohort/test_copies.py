from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

import afx
from afx.cohort.copies import Known, fingerprint
from support.command_line import QUICK


def fingerprint_of(ecg):
    return fingerprint(ecg.duration_s, lambda a, b: ecg.with_signal(ecg.signal[round(a * ecg.fs) : round(b * ecg.fs)]))


def test_real_ecgs_are_known_again_after_rounding_and_are_no_copies_of_each_other(data):
    ecgs = [afx.read(path) for path in sorted((data / "chapman").rglob("*.hea"))[:150]]
    ecgs += [afx.read(path) for path in sorted((data / "cinc2017").rglob("*.hea"))[:150]]
    known = Known()
    for ecg in ecgs:
        known.add(fingerprint_of(ecg))
    copies = [afx.Recording(np.round(0.9 * ecg.signal[:, ::-1][:, :8] + 0.3, 3), ecg.fs) for ecg in ecgs]
    assert [known.find(fingerprint_of(copy)) for copy in copies] == list(range(300))


def test_flat_lines_and_calibration_waves_are_nobodys():
    square = np.sign(np.sin(2 * np.pi * (np.arange(2500) + 0.5) / 250))
    assert fingerprint_of(afx.Recording(np.column_stack([square, 0 * square]), 250)) == ""
    assert "" not in Known([""])


@pytest.fixture
def twice(cli):
    """Twelve ECGs as text in mV, and again as EDF in uV."""
    rows = []
    for number, record in enumerate(afx.create("dataset", "simulated", patients=12, duration_s=8)(None).records):
        x, label = record.source.origin().lead("V1"), "ab"[number % 2]
        Path("ecgs", label).mkdir(parents=True, exist_ok=True)
        pd.DataFrame({"time_s": np.arange(len(x)) / 250, "V1": x.round(4)}).to_csv(
            f"ecgs/{label}/first{number}.csv", index=False
        )
        edfio.Edf([edfio.EdfSignal(1000 * x, 250, label="V1", physical_dimension="uV")]).write(
            f"ecgs/{label}/second{number}.edf"
        )
        rows += [(f"{name}{number}", f"{name}-{number}", label) for name in ("first", "second")]
    sheet = pd.DataFrame(rows, columns=["path", "patient", "label"])
    for name, part in {"both": sheet, "first": sheet[::2], "second": sheet[1::2]}.items():
        part.to_csv(f"{name}.csv", index=False)


def test_within_a_cohort_copies_are_refused_or_are_one_patient(cli, twice):
    assert "first0 and second0" in cli("run", "--data", "both.csv", *QUICK, status=2).err
    done = cli("run", "--data", "ecgs", *QUICK)
    assert "12 duplicates" in done.out and done.json("metrics")["scored_patients"] == 12


def test_copies_are_no_validation(cli, twice):
    done = cli("run", "--data", "first.csv", "--validate", "second.csv", *QUICK)
    assert "This is not a validation" in done.out
    assert "This is not a validation" in cli("predict", done.id, "second.csv", "--jobs", 1).out


def test_a_stem_must_name_one_file(cli, twice):
    Path("ecgs/b/first0.csv").write_bytes(Path("ecgs/a/first0.csv").read_bytes())
    assert "any of ecgs/a/first0.csv, ecgs/b/first0.csv" in cli("run", "--data", "first.csv", status=2).err
