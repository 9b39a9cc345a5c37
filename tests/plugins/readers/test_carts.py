"""The formats of resting ECG carts: SCP, DICOM and the three in XML."""

import base64
import struct

import numpy as np
import pytest

import afx
from support import ecg_files as files
from support.ecg_files import STEP_MV, heartbeats, sample_file

LEADS = ["II", "V1"]
EXPECTED = heartbeats() * STEP_MV


@pytest.mark.parametrize("differences", [0, 1, 2])
def test_scp_without_huffman_codes(tmp_path, differences):
    path = files.scp_record(tmp_path / "r", 1500, LEADS, {6: files.scp_samples(heartbeats(), 3000, differences)})
    ecg = afx.read(path)
    assert ecg.fs == pytest.approx(1000 / 3)
    np.testing.assert_allclose(ecg.signal, EXPECTED)


def test_scp_with_its_own_tables(tmp_path):
    # Table 1: 0 is zero, and 10 switches. Table 2: 01 is followed by twelve bits, and 1 switches back.
    tables = struct.pack("<H" + "HBBBhIBBBhI" * 2, 2, 2, 1, 1, 1, 0, 0, 2, 2, 0, 2, 1, 2, 2, 14, 1, 0, 2, 1, 1, 0, 1, 1)
    rhythm = files.scp_samples(heartbeats(), 4000, 1, lambda value: f"1001{value & 0xFFF:012b}1" if value else "0")
    np.testing.assert_allclose(
        afx.read(files.scp_record(tmp_path / "r", 1500, LEADS, {2: tables, 6: rhythm})).signal, EXPECTED
    )


@pytest.mark.parametrize("factor", [1, 4])
def test_scp_with_the_reference_beat_subtracted_and_decimated(tmp_path, factor):
    t = np.arange(1500)[:, None]
    residue = np.rint(20 * np.sin(t / 15 + np.arange(2))).astype(int)
    beat, starts = heartbeats()[40:120], range(40, 1400, 200)
    expected = residue.copy()
    zones = struct.pack("<3H", 320, 36, len(starts))
    for start in starts:
        expected[start + 4 : start + 70] += beat[4:70]
        zones += struct.pack("<HIII", 0, start + 5, start + 36, start + 70)
    zones += b"".join(struct.pack("<II", start + 21, start + 60) for start in starts)
    pieces = np.split(residue, [edge for start in starts for edge in (start + 20, start + 60)])
    kept = [x if i % 2 else np.rint(x.reshape(-1, factor, 2).mean(axis=1)).astype(int) for i, x in enumerate(pieces)]
    rhythm = files.scp_samples(np.vstack(kept), 4000 * factor, 1, files.default_huffman, bimodal=factor > 1)
    bodies = {
        2: struct.pack("<H", 19999),
        4: zones,
        5: files.scp_samples(beat, 4000, 2, files.default_huffman),
        6: rhythm,
    }
    ecg = afx.read(files.scp_record(tmp_path / "r", 1500, LEADS, bodies, subtracted=True))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.signal[2:-2] / STEP_MV, expected[2:-2], atol=1.5 if factor > 1 else 1e-9)


@pytest.mark.parametrize("name", ["record.scp", "muse.xml"])
def test_a_changed_sample_fails_the_checksum(tmp_path, name):
    data = bytearray((path := sample_file(tmp_path, name)).read_bytes())
    data[-200] = ord("A") if data[-200] != ord("A") else ord("B")
    path.write_bytes(data)
    with pytest.raises(afx.InputError, match="checksum"):
        afx.read(path)


def test_leads_recorded_one_after_another_keep_their_time(tmp_path):
    counts, expected = heartbeats(), EXPECTED.copy()
    expected[:1000, 1] = np.nan
    groups = [
        files.dicom_group(counts[:200], 250, LEADS, "MEDIAN BEAT"),
        files.dicom_group(counts[:, :1], 250, ["II"]),
        files.dicom_group(counts[1000:], 250, LEADS, MultiplexGroupTimeOffset=4000),
    ]
    sets = files.aecg_set(counts[:1000, :1], 250, ["II"], "20200101085958.5")
    sets += files.aecg_set(counts[1000:], 250, LEADS, "20200101090002.5")
    for path in (files.dicom_file(tmp_path / "d", groups=groups), files.aecg_file(tmp_path / "a", sets=sets)):
        assert afx.read(path).leads == LEADS
        np.testing.assert_allclose(afx.read(path).signal, expected, atol=1e-9)


@pytest.mark.parametrize(("padding", "missing"), [(b"\0\0", 0), (b"\0\x80", 1)])
def test_dicom_padding_is_missing_unless_it_is_zero(tmp_path, padding, missing):
    counts = heartbeats().copy()
    counts[5] = struct.unpack("<h", padding)[0], 0
    group = files.dicom_group(counts, 250, LEADS, WaveformPaddingValue=padding)
    assert np.isnan(afx.read(files.dicom_file(tmp_path / "d", groups=[group])).signal).sum() == missing


def test_dicom_matches_pydicom(data):
    import pydicom

    path = data / "formats/Example.dcm"
    np.testing.assert_allclose(afx.read(path).signal, pydicom.dcmread(path).waveform_array(0) / 1000)


def test_files_without_a_rhythm_strip(tmp_path):
    with pytest.raises(afx.InputError, match="no waveform"):
        afx.read(files.dicom_file(tmp_path / "d", groups=[]))
    path = sample_file(tmp_path, "muse.xml")
    path.write_bytes(path.read_bytes().replace(b">Rhythm", b">Median"))
    with pytest.raises(afx.InputError, match="no rhythm strip"):
        afx.read(path)


def test_philips_as_plain_numbers_loses_its_calibration_pulse(tmp_path):
    pulse = np.repeat([[0, 0], [200, 200], [0, 0]], [25, 50, 25], axis=0)
    path = files.philips_file(tmp_path / "p", np.vstack([heartbeats(), pulse]), 250, LEADS, "Plain")
    np.testing.assert_allclose(afx.read(path).signal, EXPECTED)


def test_philips_in_the_layout_of_version_1_03(data, tmp_path):
    original = data / "formats/3191723_ZZDEMOPTONLY_1-04_orig.xml"
    waves = original.read_text("utf-16").partition("<parsedwaveforms")[2].partition(">")[2].partition("<")[0]
    template = (
        "<restingecgdata><signalcharacteristics><samplingrate>500</samplingrate><signalresolution>5</signalresolution>"
        "<acquisitiontype>STD-12</acquisitiontype><numberchannelsallocated>12</numberchannelsallocated>"
        '</signalcharacteristics><parsedwaveforms compressflag="True" compressmethod="XLI" dataencoding="Base64" '
        'durationperchannel="11000">{}</parsedwaveforms></restingecgdata>'
    )
    (path := tmp_path / "p.xml").write_text(template.format(waves))
    assert afx.read(path).duration_s == 10.6
    np.testing.assert_array_equal(afx.read(path).signal, afx.read(original).signal)
    for length in np.random.default_rng(0).integers(1, 20_000, 10):
        path.write_text(template.format(base64.b64encode(base64.b64decode(waves)[:length]).decode()))
        with pytest.raises(afx.InputError, match=r"truncated|damaged"):
            afx.read(path)


@pytest.mark.parametrize("root", ["RestingECG", "restingecgdata", "AnnotatedECG"])
def test_xml_entities_and_deep_nesting_are_refused(tmp_path, root):
    path = tmp_path / "r.xml"
    (tmp_path / "other.txt").write_text("text")
    for definition in ('"text"', 'SYSTEM "other.txt"'):
        path.write_text(f"<!DOCTYPE {root} [<!ENTITY a {definition}>]><{root}>&a;</{root}>")
        with pytest.raises(afx.InputError, match="entities"):
            afx.read(path)
    path.write_text(f"<!-- {'long ' * 3000} --><{root}>" + "<a>" * 100_000)
    with pytest.raises(afx.InputError, match="100 nested levels"):
        afx.read(path)


def test_scp_leads_that_are_derived_or_count_from_zero(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SCP_CODES", {"II": 32, "V1": 33})
    ecg = afx.read(path := files.sample_file(tmp_path, "record.scp"))
    assert ecg.leads == LEADS
    np.testing.assert_allclose(ecg.signal, EXPECTED)
    monkeypatch.setattr("afx_plugins.readers.scp.check_sums", lambda _: None)
    path.write_bytes(path.read_bytes().replace(struct.pack("<II", 1, 1500), struct.pack("<II", 0, 1500)))
    np.testing.assert_allclose(afx.read(path).signal[:1500], EXPECTED)
