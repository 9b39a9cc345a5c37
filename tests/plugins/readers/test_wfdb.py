import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import afx
from support.ecg_files import STEP_MV, heartbeats, sample_file, wfdb_file

BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}


@pytest.mark.parametrize(
    "record",
    ["aftdb/learning-set/n01", "chapman/WFDBRecords/01/010/JS00001", "cpsc2021/data_101_6", "ludb/data/1", "mitdb/201"],
)
def test_real_records_match_the_wfdb_package(data, record):
    ecg, peer = afx.read(data / record), wfdb.rdrecord(str(data / record))
    assert ecg.fs == peer.fs
    np.testing.assert_allclose(ecg.signal[:, : peer.n_sig], peer.p_signal, atol=1e-12)


def test_electrograms_are_left_out(data):
    assert afx.read(data / "iafdb/iaf1_afw", end_s=1).leads == ["II", "V1", "aVF", "I", "III", "aVR", "aVL"]


@pytest.mark.parametrize("format", BITS)
def test_any_bytes_decode_as_in_the_wfdb_package(tmp_path, format):
    content = np.random.default_rng(format).integers(0, 256, 13000, "u1")
    content[9::4] &= 63 if format == 311 else 255  # its two unused bits are zero
    (tmp_path / "r.dat").write_bytes(content.tobytes())
    signals = [
        f"r.dat {format}+6 {2 ** BITS[format] * (8 if format == 8 else 1)}({i})/mV 0 0 {i} 0 0 V{i}" for i in (1, 2, 3)
    ]
    (tmp_path / "r.hea").write_text("\n".join(["r 3 100 1001", *signals]))
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal
    np.testing.assert_allclose(afx.read(tmp_path / "r").signal, expected)
    for start in (1, 2, 3, 1000):  # within a packed group too
        np.testing.assert_allclose(afx.read(tmp_path / "r", start_s=start / 100).signal, expected[start:])


def test_a_late_slice_of_first_differences(tmp_path):
    counts = heartbeats(140_000)
    (tmp_path / "r.dat").write_bytes(np.diff(counts, axis=0, prepend=0).astype("i1").tobytes())
    (tmp_path / "r.hea").write_text("r 2 250\nr.dat 8 200\nr.dat 8 200")
    np.testing.assert_allclose(afx.read(tmp_path / "r", start_s=540).signal, counts[135_000:] / 200)


@pytest.mark.parametrize("format", ["508", "516", "524"])
def test_flac(tmp_path, format):
    counts = heartbeats() // 2
    wfdb.wrsamp(
        "r",
        250,
        ["mV"] * 2,
        ["I", "V1"],
        d_signal=counts,
        fmt=[format] * 2,
        adc_gain=[100] * 2,
        baseline=[0] * 2,
        write_dir=str(tmp_path),
    )
    np.testing.assert_allclose(afx.read(tmp_path / "r.dat", start_s=1).signal, counts[250:] / 100)


def test_several_rates_skew_and_other_signals(tmp_path):
    counts = heartbeats()
    frames = np.column_stack([counts[:, 0].reshape(-1, 2), np.arange(750), counts[:, 1].reshape(-1, 2)])
    (tmp_path / "r.dat").write_bytes(frames.astype("<i2").tobytes())
    (tmp_path / "r.hea").write_text(
        "r 3 125 750\nr.dat 16x2 200 16 0 0 0 0 II\nr.dat 16 1/mmHg 16 0 0 0 0 ABP\nr.dat 16x2:3 200 16 0 0 0 0 V"
    )
    wfdb.wrann("r", "atr", np.array([10, 20]), ["N", "V"], write_dir=str(tmp_path))
    ecg = afx.read(tmp_path / "r")
    assert (ecg.fs, ecg.leads, list(ecg.reference_beats)) == (250, ["II", "V"], [20, 40])
    peer = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False).e_p_signal
    np.testing.assert_allclose(ecg.signal[:-6], np.column_stack([peer[0], peer[2]])[:-6])
    assert np.isnan(ecg.signal[-6:, 1]).all()
    np.testing.assert_array_equal(afx.read(tmp_path / "r", start_s=0.004, end_s=0.02).signal, ecg.signal[1:5])


@pytest.mark.parametrize("variable", [False, True])
def test_segments(tmp_path, variable):
    counts = heartbeats()
    wfdb_file(tmp_path / "a", counts[:500], 250, ["II", "V1"])
    wfdb_file(tmp_path / "b", counts[900:, 1:] if variable else counts[900:], 250, ["V1"] if variable else ["II", "V1"])
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V1")
    (tmp_path / "r.hea").write_text(f"r/{3 + variable} 2 250 1500\n" + "layout 0\n" * variable + "a 500\n~ 400\nb 600")
    expected = counts * STEP_MV
    expected[500:900] = np.nan
    expected[900:, 0] *= np.nan if variable else 1
    np.testing.assert_allclose(afx.read(tmp_path / "r").signal, expected)
    np.testing.assert_allclose(afx.read(tmp_path / "r", start_s=1, end_s=5).signal, expected[250:1250])
    assert {"r.hea", "a.hea", "a.dat", "b.hea", "b.dat"} <= {file.name for file in afx.locate(tmp_path / "r")[1]}
    (tmp_path / "b.hea").unlink()
    with pytest.raises(afx.InputError, match=r"segment b\.hea is missing"):
        afx.read(tmp_path / "r")


def test_years_of_empty_segments_are_refused(tmp_path):
    sample_file(tmp_path, "record.hea")
    (tmp_path / "r.hea").write_text("r/2 2 250\nrecord 1500\n~ 8000000000")
    with pytest.raises(afx.InputError, match="limit is 60 days"):
        afx.files.reading.duration_s(tmp_path / "r")


def test_a_record_goes_by_any_of_its_names(data):
    stem = data / "chapman/WFDBRecords/01/010/JS00001"
    for path in (stem, stem.with_suffix(".hea"), stem.with_suffix(".mat")):
        assert afx.locate(path)[1] == [stem.with_suffix(".hea"), stem.with_suffix(".mat")]
        assert afx.read(path).fs == 500


def test_beats_are_those_of_the_wfdb_package_within_the_slice(data):
    peer = wfdb.rdann(str(data / "mitdb/203"), "atr")
    beats = peer.sample[np.isin(peer.symbol, list("NLRBAaJSVrFejnE/fQ?"))]
    np.testing.assert_array_equal(afx.read(data / "mitdb/203").reference_beats, beats)
    part = afx.read(data / "mitdb/203", start_s=60, end_s=120).reference_beats
    np.testing.assert_array_equal(part, beats[(beats >= 21600) & (beats < 43200)] - 21600)


def test_annotations_with_long_pauses_and_their_own_clock(tmp_path):
    path = sample_file(tmp_path, "record.hea")
    wfdb.wrann(
        "record",
        "qrs",
        np.array([40, 400, 5200]),
        ["N", "+", "N"],
        aux_note=["", "(AFIB", ""],
        fs=1000,
        write_dir=str(tmp_path),
    )
    assert list(afx.read(path).reference_beats) == [10, 1300]


def test_corrected_beats_come_before_unaudited_ones(tmp_path):
    path = sample_file(tmp_path, "record.hea")
    wfdb.wrann("record", "atr", np.array([5]), ["+"], aux_note=["(AFIB"], write_dir=str(tmp_path))
    wfdb.wrann("record", "qrs", np.array([75, 275]), ["N", "N"], write_dir=str(tmp_path))
    wfdb.wrann("record", "qrsc", np.array([75, 175, 275]), ["N", "N", "N"], write_dir=str(tmp_path))
    assert list(afx.read(path).reference_beats) == [75, 175, 275]
    assert path.with_suffix(".qrsc") in afx.locate(path)[1]


def test_damaged_annotations_do_not_stop_the_signal(tmp_path):
    path = sample_file(tmp_path, "record.hea")

    @given(st.binary(max_size=60))
    def check(content):
        path.with_suffix(".atr").write_bytes(content)
        beats = afx.read(path).reference_beats
        assert beats is None or all(0 <= beat < 1500 for beat in beats)

    check()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1500\n", "1500", "first two lines have run together"),
        ("1500\nrecord.dat 16 2", "1500", "first two lines have run together"),
        ("II\n", "II", "two lines have run together"),
        ("1500", "1501", "truncated: it holds 1,500 of 1,501"),
        ("1500", "9" * 14, "limit"),
        ("record 2", "record 99999", "limit"),
        (" 250 1500", "", "--fs"),
        (".dat 16", ".dat 17", "unknown signal format"),
        ("record.dat", "other.dat", r"other\.dat is missing"),
        ("record.dat", "../record.dat", "outside its folder"),
    ],
)
def test_bad_headers(tmp_path, old, new, message):
    path = sample_file(tmp_path, "record.hea")
    path.write_text(path.read_text("utf-8").replace(old, new))
    with pytest.raises(afx.InputError, match=message):
        afx.read(path)


def test_a_signal_file_without_its_header(tmp_path):
    from scipy.io import savemat

    sample_file(tmp_path, "record.hea").unlink()
    savemat(tmp_path / "record.mat", {"val": heartbeats().T.astype("i2")}, format="4")
    for name in ("record.dat", "record.mat"):
        with pytest.raises(afx.InputError, match=r"header record\.hea is missing"):
            afx.read(tmp_path / name)


def test_a_date_with_the_months_name(tmp_path):
    path = sample_file(tmp_path, "record.hea")
    path.write_text(path.read_text("utf-8").replace("1500\n", "1500 05-Feb-2020 11:39:16\n"))
    assert afx.read(path).duration_s == 6


def test_a_wrong_checksum_is_a_warning(cli, tmp_path, recwarn):
    wfdb.wrsamp("r", 250, ["mV"] * 2, ["II", "V1"], heartbeats() / 200, fmt=["212"] * 2, write_dir=str(tmp_path))
    afx.read("r")
    assert not [warning for warning in recwarn if "checksum" in str(warning.message)]
    (tmp_path / "r.dat").write_bytes(bytes(300) + (tmp_path / "r.dat").read_bytes()[300:])
    with pytest.warns(UserWarning, match="checksum"):
        afx.read("r")
    for _ in ("cold", "cached"):
        assert "r: Its samples do not match the checksum" in cli("analyze", "r", "canceller=average", "--jobs", 1).out


def test_rhythms_alone_do_not_hide_the_beats_and_a_note_does_not_hang(tmp_path):
    path = sample_file(tmp_path, "record.hea")
    wfdb.wrann("record", "atr", np.array([5]), ["+"], aux_note=["(AFIB"], write_dir=str(tmp_path))
    wfdb.wrann("record", "qrs", np.array([75, 275]), ["N", "N"], write_dir=str(tmp_path))
    assert list(afx.read(path).reference_beats) == [75, 275]
    wfdb.wrann("record", "atr", np.array([0, 75]), ['"', "N"], aux_note=["## by hand", ""], write_dir=str(tmp_path))
    assert afx.read(path).reference_beats is None
