import re
import warnings

import numpy as np
import pandas as pd
import pytest

import afx
from afx.files.reading.doubts import HIGH_PASS, LOW_PASS, recorder_band
from afx.files.reading.recording import Hints, open_recording
from afx_plugins.readers._filters import filter_limits
from support import ecg_files as files
from support.cohorts import write_cohort
from support.heart import simulated

X = simulated(leads=("II", "V1"), duration_s=10.0).ecg.signal
SCALINGS = {
    "z-scored": (X - X.mean(0)) / X.std(0),
    "z-scored together": (X - X.mean()) / X.std(),
    "0 to 1": (X - X.min(0)) / np.ptp(X, axis=0),
    "0 to 1 together": (X - X.min()) / np.ptp(X),
    "-1 to 1": 2 * (X - X.min(0)) / np.ptp(X, axis=0) - 1,
    "by the peak": X / np.abs(X).max(0),
    "by the peak of all": X / np.abs(X).max(),
}


def quietly(path, **options):
    with warnings.catch_warnings(action="error"):
        return afx.read(path, **options)


def told(called):
    return " ".join((called.out + called.err).split())


def table(path, x, fs=250):
    pd.DataFrame(x, columns=["II", "V1"]).assign(time=np.arange(len(x)) / fs).round(6).to_csv(path, index=False)
    return path


def edf(path, prefilter, counts=None):
    files.edf_file(path, files.heartbeats(2500, leads=1) if counts is None else counts, 250, ["V1"])
    data = bytearray(path.read_bytes())
    at = 256 + 136 * int(data[252:256])
    data[at : at + 80] = prefilter.encode().ljust(80)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("how", SCALINGS)
def test_a_normalised_file_is_marked_and_keeps_its_frequency(tmp_path, how):
    with pytest.warns(UserWarning, match="normalised"):
        row = afx.analyze(afx.read(table(tmp_path / "a.csv", SCALINGS[how])), features="dominant_frequency")
    true = afx.analyze(quietly(table(tmp_path / "b.csv", X)), features="dominant_frequency")
    assert row["quality_normalised"] == 1 and "quality_normalised" not in true
    assert row["dominant_frequency_hz"] == pytest.approx(true["dominant_frequency_hz"], abs=0.1)


def test_an_array_and_a_slice_of_a_long_file_are_judged_too(tmp_path):
    with pytest.warns(UserWarning, match="normalised"):
        assert afx.analyze(afx.Recording(SCALINGS["z-scored"], 250), features="rr")["quality_normalised"] == 1
    long = np.tile(X[:, 1], 150) * np.linspace(0.5, 1, 150 * len(X))
    np.save(tmp_path / "long.npy", (long - long.min()) / np.ptp(long))
    with pytest.warns(UserWarning, match="from 0 to 1"):
        afx.read(tmp_path / "long.npy", 250, leads="V1", end_s=10)


def test_a_clipped_ecg_and_one_that_peaks_at_one_millivolt_are_not_normalised(tmp_path):
    quietly(table(tmp_path / "a.csv", np.clip(6 * X, -1, 1)))
    quietly(table(tmp_path / "b.csv", np.round(200 * X / np.abs(X).max()) / 200))


def test_a_study_of_amplitudes_warns_again(cli, tmp_path):
    manifest = write_cohort(tmp_path / "cohort", patients=8)
    first = afx.find_recordings(manifest.parent)[0]
    frame = pd.read_csv(first, index_col="time_s")
    ((frame - frame.mean()) / frame.std()).to_csv(first)
    run = ["run", "--data", manifest, "study.folds=2", "study.repeats=1", "--jobs", "1", "--out", "out"]
    assert re.search("The study uses amplitude_mv.* and 1 recording", told(cli(*run)))
    assert sorted(pd.read_csv("out/features.csv")["quality_normalised"]) == [0] * (
        len(afx.find_recordings("cohort")) - 1
    ) + [1]
    assert "The study uses" not in told(cli(*run, "study.inputs=[dominant_frequency_hz]"))


@pytest.mark.parametrize(("stated", "true"), [(250, "higher"), (1000, "lower")])
def test_a_wrong_rate_in_a_header_is_flagged_and_can_be_overruled(data, cli, tmp_path, stated, true):
    ecg = quietly(next((data / "chapman").rglob("JS00050.hea")))
    path = files.wfdb_file(tmp_path / "a.hea", np.rint(ecg.signal / files.STEP_MV).astype(int), stated, ecg.leads)
    with pytest.warns(UserWarning, match=f"true rate may be {true}.*overrule_fs"):
        assert afx.analyze(afx.read(path), features="rr")["flag_wrong_rate"] == 1
    with pytest.raises(afx.InputError, match="overrule_fs=500"):
        afx.read(path, fs=500)
    cli("analyze", path, "overrule_fs=500", "--out", "out")
    row = pd.read_csv("out/features.csv").iloc[0]
    assert row["dominant_frequency_hz"] == pytest.approx(afx.analyze(ecg)["dominant_frequency_hz"], abs=0.02)
    assert "flag_wrong_rate" not in row and "overrule_fs replaced by 500 Hz" in row["warnings"]
    assert "overrule_fs: 500" in (tmp_path / "out/config.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("HP:8Hz LP:100Hz", (8, 100)),
        ("HP: 0,5 Hz; LP: 1kHz; N:50Hz", (0.5, 1000)),
        ("HP:DC LP:NaN", (None, None)),
        ("HP:0.1s LP:70Hz", (1.592, 70)),
        ("TC 0.03 HFF 35", (5.305, 35)),
        ("Notch 48-52 Hz; BP 5-15 Hz", (5, 15)),
        ("Low-pass filter: 10 Hz", (None, 10)),
    ],
)
def test_a_filter_in_words(text, limits):
    assert filter_limits(text) == limits


def test_swapped_limits_are_put_right_and_the_narrowest_lead_counts():
    assert recorder_band([(150, 0.05)]) == {HIGH_PASS: 0.05, LOW_PASS: 150}
    assert recorder_band([(150, None), (0, 0), (0.5, 300)]) == {HIGH_PASS: 0.5, LOW_PASS: 150}


def test_a_filter_in_the_band_is_flagged_and_filters_that_differ_are_told(cli, tmp_path):
    (tmp_path / "ecgs").mkdir()
    for name, text in {"a": "HP:8Hz LP:100Hz", "b": "HP:0.05Hz LP:150Hz", "c": "LP:10Hz", "d": ""}.items():
        edf(tmp_path / f"ecgs/{name}.edf", text)
    said = told(cli("analyze", "ecgs", "--jobs", "1", "--out", "out"))
    rows = pd.read_csv("out/features.csv")
    assert rows["flag_recorder_filter"].tolist() == [1, 0, 1, 0]
    assert rows[HIGH_PASS].fillna(0).tolist() == [8, 0.05, 0, 0]
    assert "cuts into the f-wave band" in said and "filters differ" in said


def band_of(path):
    return list(open_recording(path, None, Hints(), Hints()).recorder_band.values())


def test_the_filters_of_real_files(data):
    stated = {"example1.xml": [0.16, 150], "Example.xml": [150], "3191723_ZZDEMOPTONLY_1-04_orig.xml": [0.05, 150]}
    assert {name: band_of(data / "formats" / name) for name in [*stated, "Example.scp"]} == stated | {"Example.scp": []}


def test_the_filters_of_dicom_scp_and_text(data, tmp_path):
    import pydicom

    dataset = pydicom.dcmread(data / "formats/Example.dcm")
    channel = dataset.WaveformSequence[0].ChannelDefinitionSequence[6]
    channel.FilterLowFrequency, channel.FilterHighFrequency = "5", "40"
    dataset.save_as(tmp_path / "a.dcm")
    scp = (data / "formats/Example.scp").read_bytes()
    (tmp_path / "a.scp").write_bytes(scp.replace(b"\x1b\2\0\0\0\x1c\2\0\0\0", b"\x1b\2\0\xf4\1\x1c\2\0\x28\0"))
    (tmp_path / "a.csv").write_text(
        "High pass: 5 Hz\nLow pass: 40 Hz\n" + table(tmp_path / "b.csv", X).read_text("utf-8")
    )
    assert [band_of(tmp_path / name) for name in ("a.dcm", "a.scp", "a.csv")] == [[5, 40]] * 3
