"""EDF and ISHNE, and reading a day in pieces."""

import os
import struct
import tracemalloc

import edfio
import numpy as np
import pytest

import afx
from support.ecg_files import STEP_MV, edf_file, heartbeats, ishne_file, sample_file


def patch(path, at, new):
    data = path.read_bytes()
    path.write_bytes(data[:at] + new + data[at + len(new) :])


def test_edf_gives_only_its_ecg_at_that_rate(tmp_path):
    x = heartbeats()[:, 0] * STEP_MV
    signals = [
        edfio.EdfSignal(np.tile(x, 2), 500, label="EEG Fpz-Cz", physical_dimension="uV"),
        edfio.EdfSignal(x / 1000 + 0.002, 250, label="EKG", physical_dimension="V"),
        edfio.EdfSignal(x[:6] + 97, 1, label="SpO2", physical_dimension="%"),
    ]
    edfio.Edf(signals).write(tmp_path / "sleep.edf")
    ecg = afx.read(tmp_path / "sleep.edf")
    assert (ecg.leads, ecg.fs) == (["ECG"], 250)
    np.testing.assert_allclose(ecg.lead("ECG"), 1000 * edfio.read_edf(tmp_path / "sleep.edf").signals[1].data)
    edfio.Edf([signals[0], signals[2]]).write(tmp_path / "sleep.edf")
    with pytest.raises(afx.InputError, match="None of its channels is an ECG"):
        afx.read(tmp_path / "sleep.edf")


def test_time_between_discontinuous_records_is_missing(tmp_path):
    path = sample_file(tmp_path, "record.edf")
    path.write_bytes(
        path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+5\x14", b"+8\x14").replace(b"+4\x14", b"+7\x14")
    )
    expected = np.insert(heartbeats() * STEP_MV, [1000] * 750, np.nan, axis=0)
    np.testing.assert_allclose(afx.read(path).signal, expected, atol=1e-9)
    np.testing.assert_allclose(afx.read(path, start_s=3.5, end_s=7.5).signal, expected[875:1875], atol=1e-9)
    assert np.isnan(afx.read(path, start_s=5, end_s=6).signal).all()


def test_edf_of_unknown_length_and_fractional_rate(tmp_path):
    path = sample_file(tmp_path, "record.edf")
    patch(path, 236, b"-1      0.75    ")
    ecg = afx.read(path)
    assert (len(ecg.signal), ecg.fs) == (1500, pytest.approx(1000 / 3))


@pytest.mark.parametrize(
    ("name", "at", "new", "message"),
    [
        ("record.edf", 236, b"99999999", "truncated"),
        ("record.edf", 252, b"9999", "limit"),
        ("record.ecg", 14, struct.pack("<I", 2**31), "truncated"),
        ("record.ecg", 156, struct.pack("<h", 999), "999 leads"),
    ],
)
def test_sizes_that_only_a_header_claims(tmp_path, name, at, new, message):
    patch(path := sample_file(tmp_path, name), at, new)
    with pytest.raises(afx.InputError, match=message):
        afx.read(path)


def test_ishne_counting_all_leads_and_marking_a_fault(tmp_path):
    counts = heartbeats().copy()
    counts[7, 1] = -32768
    ecg = afx.read(ishne_file(tmp_path / "r.ecg", counts, 250, ["II", "V5"], claimed=counts.size))
    assert ecg.signal.shape == (1500, 2)
    assert np.argwhere(np.isnan(ecg.signal)).tolist() == [[7, 1]]


def day_file(folder, format):
    """24 h at 250 Hz: 6 s of ECG, then zeros that take no room on disk."""
    samples, counts, leads = 86400 * 250, heartbeats(), ["II", "V1"]
    if format == "wfdb":
        path = sample_file(folder, "record.hea")
        path.write_text(path.read_text("utf-8").replace("1500", str(samples)))
        os.truncate(path.with_suffix(".dat"), 4 * samples)
    elif format == "edf":
        patch(path := edf_file(folder / "r.edf", counts, 250, leads), 236, b"86400   ")
        os.truncate(path, 1024 + (path.stat().st_size - 1024) // 6 * 86400)
    elif format == "ishne":
        path = ishne_file(folder / "r.ecg", counts, 250, leads, claimed=samples)
        os.truncate(path, path.stat().st_size + 4 * (samples - len(counts)))
    else:
        np.lib.format.open_memmap(path := folder / "r.npy", "w+", "f4", (samples, 2))[:1500] = counts * STEP_MV
    return path


@pytest.mark.parametrize("format", ["wfdb", "edf", "ishne", "numpy"])
def test_a_day_is_read_in_little_memory(tmp_path, format):
    path = day_file(tmp_path, format)
    afx.locate(path)  # loads the plugins
    tracemalloc.start()
    try:
        assert afx.files.reading.duration_s(path, fs=250) == 86400
        first, last = (afx.read(path, fs=250, start_s=start, end_s=start + 60) for start in (0, 86340))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(first.signal[:1500], heartbeats() * STEP_MV, atol=1e-6)
    assert (last.signal.shape, last.leads) == ((15000, 2), first.leads)
    assert peak < 5e6
