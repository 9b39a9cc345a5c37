"""Rates, units, lead names and slices, whatever the format."""

import os
from dataclasses import dataclass, field

import numpy as np
import pytest

import afx
from support.ecg_files import STEP_MV, SURNAME, heartbeats, sample_file, wfdb_file

X = heartbeats() * STEP_MV


@dataclass
class Given:
    """A reader that yields what it was given."""

    file: afx.SignalFile
    opened: list = field(default_factory=list, compare=False)

    def __call__(self, path):
        self.opened.append(path)
        return self.file


def read(signal, labels=(), stated_fs=250, stated_unit=None, **options):
    units = [stated_unit] * signal.shape[1]
    return afx.read(__file__, reader=Given(afx.SignalFile.of(signal, labels, stated_fs, units)), **options)


@pytest.mark.parametrize(
    ("label", "name"),
    {
        **dict.fromkeys(["v1", "ECG V1", "Lead V1", "ecg_v1", "MDC_ECG_LEAD_V1", "ECG (V1)", "V1-Ref", "V1.1"], "V1"),
        **dict.fromkeys(["MLII", "ii", "DII", "Lead II (Einthoven)", "EKG II"], "II"),
        **{"AVF": "aVF", "V4r": "V4R", "ECG 2": "ECG2", "CM5": "CM5", "A": "A", "": "ECG1", SURNAME: "ECG1"},
        f"ECG of {SURNAME}": "ECG",
    }.items(),
)
def test_lead_names(label, name):
    assert read(X[:, :1], [label]).leads == [name]


def test_two_leads_of_one_name_and_channels_that_are_no_ecg():
    assert read(X, ["V1", "v1"]).leads == ["V1", "V1_2"]
    assert read(np.tile(X, 2), ["Resp", "ECG", "CS12", "ECG quality"]).leads == ["ECG"]
    assert read(np.tile(X, 4), [f"V{n}" for n in range(1, 9)]).leads[0] == "ECG1"  # R's default names


LIMB = {"I": X[:, 0], "II": X[:, 1], "III": X[:, 1] - X[:, 0], "aVR": -(X[:, 0] + X[:, 1]) / 2}
LIMB |= {"aVL": (LIMB["I"] - LIMB["III"]) / 2, "aVF": (LIMB["II"] + LIMB["III"]) / 2, "-aVR": -LIMB["aVR"]}


@pytest.mark.parametrize("pair", [("I", "II"), ("III", "II"), ("aVF", "I"), ("-aVR", "aVL")])
def test_limb_leads_follow_from_any_two(pair):
    ecg = read(np.column_stack([LIMB[name] for name in pair]), pair)
    for name in list(LIMB)[:6]:
        np.testing.assert_allclose(ecg.lead(name), LIMB[name], atol=1e-12)


def test_twelve_unnamed_columns_are_named_only_if_they_prove_it():
    chest = heartbeats(leads=6) * STEP_MV
    ecg = read(np.column_stack([*(LIMB[name] for name in ("I", "II", "III", "aVR", "aVF", "aVL")), chest]))
    np.testing.assert_array_equal(ecg.lead("aVF"), LIMB["aVF"])
    np.testing.assert_array_equal(ecg.lead("V1"), chest[:, 0])
    assert read(heartbeats(leads=12) * STEP_MV).leads[:2] == ["ECG1", "ECG2"]


@pytest.mark.parametrize(
    ("unit", "factor"), [("uV", 1000), ("µV", 1000), ("V", 0.001), ("4.88uV", 1000 / 4.88), ("200/mV", 200)]
)
def test_amplitudes_that_cannot_be_mv_need_a_unit(unit, factor):
    for stated_unit in (None, "mV"):
        with pytest.raises(afx.InputError, match="--unit"):
            read(X * factor, stated_unit=stated_unit)
        np.testing.assert_allclose(read(X * factor, stated_unit=stated_unit, unit=unit).signal, X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "uV"}, "too little"),
        ({"unit": "V"}, "too much"),
        ({"unit": "furlong"}, "unknown"),
        ({"stated_unit": "mV", "unit": "2mV"}, "states its own unit"),
        ({"fs": 500}, "states a sampling rate of 250 Hz, but --fs says 500"),
        ({"stated_fs": None}, "--fs"),
        ({"stated_fs": 0}, "--fs"),
        ({"stated_fs": None, "fs": 0.002}, "in Hz"),
        ({"stated_fs": None, "fs": "fast"}, "Give a number"),
        ({"start_s": 6}, "lasts 6 s"),
        ({"start_s": -1}, "lasts 6 s"),
        ({"end_s": 60}, "lasts 6 s"),
        ({"start_s": 3, "end_s": 2}, "lasts 6 s"),
    ],
)
def test_options_that_cannot_be_right(options, message):
    with pytest.raises(afx.InputError, match=message):
        read(X, **options)


def test_options_that_agree_with_the_file_or_mend_it():
    assert read(X, stated_fs=512.4, stated_unit="mV", fs=512, unit="mV").fs == 512.4
    assert read(X, stated_fs=0, fs=128.5).fs == 128.5


def test_flat_noisy_and_paced_minutes_are_no_wrong_unit():
    x = heartbeats(75_000) * STEP_MV
    x[15_000:30_000] *= 1e-4
    x[30_000:45_000] = np.random.default_rng(0).normal(0, 100, (15_000, 2))
    x[::200] = 300
    for minute in range(4):
        part = read(x, start_s=60 * minute, end_s=60 * minute + 60)
        np.testing.assert_array_equal(part.signal, x[15_000 * minute :][:15_000])
    assert not read(np.zeros((500, 2))).signal.any()


def test_a_quiet_slice_does_not_pass_microvolts_for_millivolts():
    x = heartbeats(75_000) * 5.0
    x[:15_000] /= 1000
    with pytest.raises(afx.InputError, match="--unit"):
        read(x, end_s=60)


def test_a_file_is_parsed_once_for_all_slices_and_again_when_it_changes(tmp_path):
    (path := tmp_path / "r").write_text("a")
    os.utime(path, (0, 0))
    reader = Given(afx.SignalFile.of(X, fs=250))
    afx.read(path, reader=reader).signal[:] = 0
    np.testing.assert_array_equal(afx.read(path, reader=reader, start_s=1).signal, X[250:])
    assert len(reader.opened) == 1
    path.write_text("b")
    afx.read(path, reader=reader)
    assert len(reader.opened) == 2


def test_a_companion_that_changes_is_read_again(tmp_path):
    for sign in (1, -1, 1):
        path = wfdb_file(tmp_path / "r", sign * heartbeats(), 250, ["II", "V1"])
        np.testing.assert_allclose(afx.read(path).signal, sign * X)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("empty.edf", b"", "empty"),
        ("empty.hea", b"", "empty"),
        ("photo.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not an ECG"),
        ("page.xml", b"<html><body>1,2,3</body></html>", "not an ECG"),
        ("absent.edf", None, "no such file"),
        ("long" * 99, None, "cannot be opened|no such file"),
    ],
    ids=range(6),
)
def test_files_that_are_no_ecg(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(afx.InputError, match=f"^{name}: .*({message})"):
        afx.read(tmp_path / name)


def test_folders_pipes_and_wrong_readers(tmp_path):
    with pytest.raises(afx.InputError, match="folder"):
        afx.read(tmp_path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.csv")
        with pytest.raises(afx.InputError, match="not a regular file"):
            afx.read(tmp_path / "pipe.csv")
    path = sample_file(tmp_path, "muse.xml")
    with pytest.raises(afx.InputError, match="not in the edf format"):
        afx.read(path, reader="edf")
    with pytest.raises(afx.InputError, match="Did you mean 'muse'"):
        afx.read(path, reader="moose")


def test_another_package_s_reader_goes_first(tmp_path, monkeypatch):
    from afx.contracts.registry.catalog import describe, installed

    @afx.method("reader", "zeta")
    class Zeta:
        def recognises(self, path, head):
            return head.startswith(b"Patient")

        def __call__(self, path):
            return afx.SignalFile.of(X, fs=300)

    monkeypatch.setitem(installed().methods["reader"], "zeta", describe(Zeta, "other", "1"))
    assert afx.read(sample_file(tmp_path, "record.csv")).fs == 300
