"""Only what is known to be ECG is measured, and under the right name."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import afx
from afx.files.reading.calibration import pulses
from afx.files.reading.leads import STANDARD, standard_order
from afx.files.reading.shapes import Shape, shapes
from afx_plugins.readers.wfdb import every_signal
from support.ecg_files import STEP_MV, SURNAME, WRITERS, heartbeats, sample_file

X = heartbeats() * STEP_MV
TIME = np.arange(1500) / 250
PRESSURE = 8 + 3 * np.maximum(np.sin(2 * np.pi * 1.25 * TIME), 0) ** 2
QUICK = ["canceller=average", "traces=0", "--jobs", 1]


def read(signal, labels=(), **options):
    return afx.read(__file__, reader=lambda _: afx.SignalFile.of(signal, labels, 250), **options)


@pytest.fixture(scope="module")
def chapman(data):
    return [afx.read(path) for path in sorted(data.glob("chapman/**/JS000[0-3]?.hea"))]


@pytest.mark.parametrize(
    ("labels", "leads"),
    [
        (["I", "C1", "C3"], ["I", "V1", "V3"]),
        (["ECG II", "Fp1", "C3"], ["II"]),
        (["EEG FP1-REF", "EEG EKG1-REF", "EEG C3-REF"], ["ECG1"]),
        (["voltage", "lead_off", "LeadsOff"], ["ECG1"]),
        (["ECG_Raw", "ECG_Clean", "ECG_Phase_Atrial"], ["ECG"]),
        (["V1 filtered", "II filtered", "V1"], ["II", "V1"]),
        (["CS 1-2", "V1", "His p"], ["V1"]),
        (["nSeq", "Pressure", "ch1"], ["CH1"]),
        (["CM5", "CS5", "Resp"], ["CM5", "CS5"]),
    ],
)
def test_labels(labels, leads):
    assert read(heartbeats(leads=3) * STEP_MV, labels).leads == leads


def test_what_was_left_out_is_told_without_free_text():
    with pytest.warns(UserWarning, match=r"left out: ABP, CS 3-4, channel 4\.$"):
        read(heartbeats(leads=4) * STEP_MV, ["V1", "ABP", "CS 3-4", SURNAME])


@pytest.mark.parametrize("other", [PRESSURE, np.arange(1500) % 16, TIME // 2 % 2])
def test_an_unnamed_channel_that_is_no_ecg(other):
    np.testing.assert_array_equal(read(np.column_stack([other, X[:, 0]])).signal, X[:, :1])
    with pytest.raises(afx.InputError, match=r"No label says.*--leads"):
        read(other[:, None])
    assert read(other[:, None], leads="II").leads == ["II"]


def test_noise_can_be_read_and_is_not_measured(cli):
    np.save("noise.npy", np.random.default_rng(0).normal(0, 0.1, 2500))
    with pytest.warns(UserWarning, match="look like noise"):
        afx.read("noise.npy", 250)
    assert "--leads" in cli("analyze", "noise.npy", "--fs", 250, *QUICK, status=2).err


def test_real_leads_look_like_ecg_and_most_electrograms_do_not(data, chapman):
    def kinds(ecg, columns):
        return list(shapes(afx.SignalFile.of(ecg.signal), list(columns), ecg.fs).values())

    surface = [kind for ecg in chapman for kind in kinds(ecg, range(12))]
    inside = [kind for path in data.glob("iafdb/*.hea") for kind in kinds(every_signal(path, 0, 9000), range(3, 8))]
    assert surface.count(Shape.ECG) >= 0.99 * len(surface) and inside.count(Shape.ELECTROGRAM) > len(inside) / 2


@pytest.mark.parametrize(
    "order", [STANDARD, [*STANDARD[:3], "aVL", "aVF", "aVR", *STANDARD[6:]], ["I", "II", *STANDARD[6:], *STANDARD[2:6]]]
)
def test_the_order_of_real_leads_is_found_also_after_each_was_denoised(chapman, order):
    for ecg in chapman:
        signal = np.column_stack([ecg.lead(lead) for lead in order])
        smoothed = np.column_stack([scipy.ndimage.median_filter(x, 5 + i % 3 * 2) for i, x in enumerate(signal.T)])
        assert standard_order(signal, ecg.fs) == standard_order(smoothed, ecg.fs) == order


def test_leads_in_no_usual_order_are_rarely_given_one(chapman):
    rng = np.random.default_rng(0)
    found = [standard_order(ecg.signal[:, rng.permutation(12)], ecg.fs) for ecg in chapman for _ in range(5)]
    assert sum(map(bool, found)) <= 0.01 * len(found)


def test_the_users_names():
    three = heartbeats(leads=3) * STEP_MV
    with pytest.warns(UserWarning, match="no names.*--leads"):
        read(three)
    np.testing.assert_array_equal(read(three, leads=["v1", "-", "ii"]).lead("II"), three[:, 2])
    assert read(three, ["C3", "F4", "O1"], leads="f4=V1").leads == ["V1"]
    with pytest.raises(afx.InputError, match="2 names, which does not fit"):
        read(three, leads="I,II")


def test_all_that_a_file_lacks_is_told_at_once(tmp_path):
    np.save(tmp_path / "r.npy", heartbeats(leads=3))
    with pytest.raises(afx.InputError, match=r"--fs.*--unit.*--leads"):
        afx.read(tmp_path / "r.npy")


def test_options_serve_the_files_of_a_folder_that_state_none(cli, tmp_path):
    (folder := tmp_path / "mixed").mkdir()
    WRITERS["record.edf"](folder / "own.edf", heartbeats(3000, 500), 500, ["II", "V1"])
    np.savetxt(folder / "bare.csv", heartbeats() * 5, "%d", ", ")
    (folder / "own.PDF").write_bytes(b"%PDF")
    done = cli("analyze", "mixed", "--fs", 250, "--unit", "uV", "--leads", "-,V1", *QUICK)
    rows = done.csv("features").set_index("record")
    assert rows["lead"].to_dict() == {"bare": "V1", "own": "V1"}
    np.testing.assert_allclose(rows["dominant_frequency_hz"], 6, atol=0.1)
    assert done.csv("skipped")["record"].tolist() == ["own.PDF"] and "own: It names its own leads" in done.out
    assert "but --fs says 250" in cli("analyze", "mixed/*.edf", "--fs", 250, *QUICK, status=2).err

    assert "`fs` is needed for 1 recording" in cli("manifest", "mixed").out
    draft = pd.read_csv("cohort.csv", dtype=str)
    assert (
        draft["path"].tolist() == ["mixed/bare.csv", "mixed/own.edf"]
        and "exists" in cli("manifest", "mixed", status=2).err
    )
    draft.loc[0, ["fs", "unit", "leads"]] = "250", "uV", "V1 -"
    draft.to_csv("cohort.csv", index=False)
    assert cli("analyze", "cohort.csv", *QUICK).csv("features")["lead"].tolist() == ["V1", "V1"]


def test_records_whose_names_differ_in_case_keep_their_own_files(cli, tmp_path):
    sample_file(tmp_path, "record.edf").rename("A.edf")
    sample_file(tmp_path, "record.dcm").rename("a.dcm")
    written = [path.name.lower() for path in (cli("analyze", "A.edf", "a.dcm", *QUICK).folder / "fwaves").iterdir()]
    assert len(set(written)) == 4


PULSE = np.repeat([[0, 0], [200, 200], [0, 0]], [25, 50, 25], axis=0)


@pytest.mark.parametrize("name", WRITERS)
def test_a_calibration_pulse_at_either_end_is_cut_off_in_every_format(tmp_path, name):
    counts = np.vstack([PULSE, PULSE[:50] * 0, heartbeats(), PULSE])
    ecg = afx.read(WRITERS[name](tmp_path / name, counts, 250, ["II", "V1"]))
    np.testing.assert_allclose(ecg.signal, X, atol=1e-9)


@given(st.sampled_from([0.5, 1, -1, 2]), st.integers(22, 50), st.integers(1, 3), st.integers(0, 5))
def test_a_noisy_pulse_between_the_beats_is_no_beat(height, width, ramp, beat):
    x, at = X[:, :1].copy(), 130 + 200 * beat
    x[at - 15 : at + width + 15] = np.random.default_rng(0).normal(0, 0.004, (width + 30, 1))
    x[:, 0] += height * scipy.ndimage.uniform_filter1d(((at <= TIME * 250) & (at + width > TIME * 250)) * 1.0, ramp)
    ecg = read(x, ["II"])
    assert np.isnan(ecg.signal[at : at + width]).all() and np.isnan(ecg.signal).sum() < width + 12
    assert not np.any(np.abs(afx.detect(ecg) - at - width / 2) < width)


def test_no_real_beat_is_taken_for_a_pulse(data, chapman):
    paced = [every_signal(path, 0, 100_000) for path in data.glob("mitdb/*.hea")]
    assert all(pulses(ecg.signal, ecg.fs) is None for ecg in [*chapman, *paced])
    assert not any(np.isnan(ecg.signal).any() for ecg in chapman)


def test_the_files_that_were_once_misread(data):
    """Each is JS00007, in a layout that users have brought."""
    if not ((cases := Path(data).parent / "cases") / "clock_change.csv").is_file():
        pytest.skip("the folder `cases` beside AFX_DATA does not hold these files")
    true = afx.read(next((data / "chapman").rglob("JS00007.hea")))
    leads = {"clock_change.csv": "V1", "date_and_time.csv": "V1", "empty_note.h5": "V1", "unsigned_leads.mat": "V1"}
    for name, lead in (leads | {"cardiosoft_disclosure.xml": "III"}).items():
        ecg = afx.read(cases / name, unit="200/mV" if name.endswith(".mat") else None)
        assert np.corrcoef(ecg.lead(lead), true.lead(lead)[:: round(true.fs / ecg.fs)])[0, 1] > 0.99, name
    assert len(afx.detect(afx.read(cases / "signed_sums.atc"))) == 17
