import tracemalloc

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

import afx
from afx.files.writing import write_fwaves

every_format = pytest.mark.parametrize("format", ["wfdb", "edf", "csv"])


def piece(samples, fs=250, mv=0.05, masked=slice(0), lead="V1"):
    mask = np.zeros(samples, bool)
    mask[masked] = True
    return afx.Atrial(mv * np.sin(2 * np.pi * 6.2 * np.arange(samples) / fs), fs, mask, lead)


@every_format
@pytest.mark.parametrize(("fs", "mv"), [(250, 0.05), (512.4, 0.002), (511.562, 3.0), (1000 / 3, 0.05)])
def test_pieces_come_back_with_their_gaps(tmp_path, format, fs, mv):
    pieces = [
        piece(1501, fs, mv, slice(0, 40)),
        piece(700, fs, mv, slice(None)),
        piece(1234, fs, mv, slice(1200, None)),
    ]
    ecg = afx.read(write_fwaves(iter(pieces), tmp_path, "r", format))
    assert (ecg.fs, ecg.leads) == (pytest.approx(fs, rel=1e-6), ["V1"])
    expected = np.concatenate([np.where(p.masked, np.nan, p.signal) for p in pieces])
    np.testing.assert_allclose(ecg.lead("V1"), expected, atol=5e-5)


@every_format
def test_a_change_of_lead_is_a_change_of_channel(tmp_path, format):
    ecg = afx.read(write_fwaves([piece(500, lead="I"), piece(500, lead="II")], tmp_path, "r", format))
    assert ecg.leads == ["I", "II"]
    assert np.isnan(ecg.signal[[0, -1]]).tolist() == [[False, True], [True, False]]


def test_other_tools_read_the_files(tmp_path):
    waves = piece(1100, masked=slice(100, 150))
    expected = np.where(waves.masked, np.nan, waves.signal)
    header, edf, csv = (write_fwaves([waves], tmp_path, "r", format) for format in ("wfdb", "edf", "csv"))
    np.testing.assert_allclose(wfdb.rdrecord(str(header.with_suffix(""))).p_signal[:, 0], expected, atol=2e-5)
    np.testing.assert_allclose(pd.read_csv(csv).iloc[:, 1], expected, atol=1e-7)
    file = edfio.read_edf(edf)
    np.testing.assert_allclose(file.signals[0].data[:1100], waves.signal, atol=2e-5)
    assert [tuple(note) for note in file.annotations] == [
        (0.4, 0.2, "BAD_masked V1 f-waves"),
        (4.4, 0.6, "BAD_padding"),
    ]


@every_format
def test_any_name_gives_its_own_file_inside_the_folder(tmp_path, format):
    names = ["a b", "a_b", "a/b", "../up", "Example.dcm", "Example.scp", "é=[1]", "心電図", "", "CON", "x" * 300]
    paths = [write_fwaves([piece(300)], tmp_path, name, format) for name in names]
    assert len(set(paths)) == len(names)
    assert all(path.parent == tmp_path and len(afx.read(path).signal) == 300 for path in paths)


@pytest.mark.parametrize("format", ["wfdb", "edf"])
def test_memory_does_not_grow_with_length(tmp_path, format):
    minute = piece(60_000, fs=1000)
    tracemalloc.start()
    try:
        path = write_fwaves((minute for _ in range(40)), tmp_path, "r", format)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert afx.files.reading.duration_s(path) == 2400
    assert peak < 40 * minute.signal.nbytes / 3
