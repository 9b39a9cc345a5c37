"""What holds for every format."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import afx
from support.ecg_files import BIRTH_DATE, PATIENT_ID, STEP_MV, SURNAME, WRITERS, heartbeats, sample_file

every_format = pytest.mark.parametrize("name", WRITERS)
STANDARD = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
SAMPLES = [
    "3191723_ZZDEMOPTONLY_1-04_orig.xml",
    "A1980.mat",
    "Example.dcm",
    "Example.scp",
    "Example.xml",
    "example1.xml",
]


@every_format
def test_a_file_and_its_slices_come_back_in_mv(tmp_path, name):
    path = sample_file(tmp_path, name)
    ecg = afx.read(path)
    assert (ecg.fs, ecg.leads) == (250, ["II", "V1"])
    np.testing.assert_allclose(ecg.signal, heartbeats() * STEP_MV, atol=1e-9)
    np.testing.assert_array_equal(afx.read(path, start_s=1.3, end_s=4.1).signal, ecg.signal[325:1025])
    assert afx.files.reading.duration_s(path) == 6


@pytest.mark.parametrize("name", list(WRITERS)[1:])
def test_the_content_decides_and_any_name_will_do(tmp_path, name):
    path = sample_file(tmp_path, name).rename(tmp_path / "é, a=[1] (x) #${y}.bin")
    assert afx.read(path).signal.shape == (1500, 2)


@every_format
def test_damage_gives_a_recording_or_a_message_that_names_only_the_file(tmp_path, name):
    path = sample_file(tmp_path, name)
    whole = path.read_bytes()
    places = st.integers(0, min(len(whole), 1200) - 1) | st.integers(0, len(whole) - 1)

    @given(st.dictionaries(places, st.integers(0, 255), min_size=1, max_size=4))
    def check(changes):
        path.write_bytes(bytes(changes.get(at, byte) for at, byte in enumerate(whole)))
        try:
            ecg = afx.read(path)
        except afx.InputError as error:
            told = str(error)
            assert told.startswith(f"{name}: ")
        else:
            told = " ".join(ecg.leads)
            assert not np.isinf(ecg.signal).any()
        assert not any(secret in told for secret in (SURNAME, BIRTH_DATE, PATIENT_ID, str(tmp_path)))

    check()


@pytest.mark.parametrize("name", list(WRITERS)[:-3])  # the last three can end early and still be whole
def test_a_truncated_file_never_gives_other_samples(tmp_path, name):
    path = sample_file(tmp_path, name)
    cut = path.with_suffix(".dat") if name.endswith(".hea") else path
    whole = cut.read_bytes()

    @given(st.integers(0, len(whole) - 1))
    def check(length):
        cut.write_bytes(whole[:length])
        try:
            ecg = afx.read(path)
        except afx.InputError:
            return
        np.testing.assert_allclose(ecg.signal, heartbeats() * STEP_MV, atol=1e-9)

    check()
    cut.write_bytes(whole[: len(whole) * 2 // 3])
    with pytest.raises(afx.InputError, match="truncated"):
        afx.read(path)


@pytest.mark.parametrize("name", ["record.ecg", "record.scp", "muse.xml", "philips.xml", "aecg.xml", "record.dcm"])
def test_a_peer_reads_the_same_from_these_files(tmp_path, name):
    path = sample_file(tmp_path, name)
    for lead, x in peer_leads(path).items():
        np.testing.assert_allclose(afx.read(path).lead(lead), x, atol=1e-9)


def peer_leads(path):
    ecgdatakit = pytest.importorskip("ecgdatakit")
    leads = ecgdatakit.FileParser().parse(path).leads
    assert len(leads) >= 2
    return {lead.label: lead.samples * afx.millivolts(lead.units) for lead in leads}


@pytest.mark.parametrize("name", [name for name in SAMPLES if name.endswith((".xml", ".scp"))])
def test_a_peer_reads_the_same_from_vendors_files(data, name):
    ecg = afx.read(data / "formats" / name)
    for lead, x in peer_leads(data / "formats" / name).items():
        np.testing.assert_allclose(ecg.lead(lead), x[: len(ecg.signal)], atol=0.005 * (name == "example1.xml") + 1e-9)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_is_analysed(data, name):
    ecg = afx.read(data / "formats" / name, fs=500 if name.endswith(".mat") else None)
    assert (ecg.fs, ecg.leads) == (500, STANDARD)
    np.testing.assert_allclose(ecg.lead("III"), ecg.lead("II") - ecg.lead("I"), atol=0.011)
    assert 3 <= afx.analyze(ecg)["dominant_frequency_hz"] <= 12


def test_the_three_examples_are_one_signal(data):
    dicom, scp, aecg = (afx.read(data / "formats" / f"Example.{suffix}") for suffix in ("dcm", "scp", "xml"))
    assert np.ptp(dicom.lead("I")) == pytest.approx(0.72)
    np.testing.assert_allclose(scp.signal, dicom.signal, atol=1e-9)
    np.testing.assert_allclose(aecg.signal, dicom.signal, atol=1e-9)


def test_real_af_has_one_dominant_frequency_in_every_format(data, tmp_path):
    ecg = afx.read(data / "chapman/WFDBRecords/01/010/JS00001")
    signal = scipy.signal.decimate(np.column_stack([ecg.lead("II"), ecg.lead("V1")]), 2, axis=0)
    options = {"features": "dominant_frequency"}
    expected = afx.analyze(afx.Recording(signal, 250, ["II", "V1"]), **options)["dominant_frequency_hz"]
    for name, write in WRITERS.items():
        path = write(tmp_path / name, np.rint(signal / STEP_MV).astype(int), 250, ["II", "V1"])
        assert afx.analyze(afx.read(path), **options)["dominant_frequency_hz"] == pytest.approx(expected, abs=0.05), (
            name
        )
