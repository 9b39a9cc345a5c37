"""The exports of EP labs, biobanks and handheld devices."""

import json

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import afx
from support import ecg_files as files
from support.ecg_files import STEP_MV, SURNAME, heartbeats, sample_file

X = heartbeats() * STEP_MV
FOUR = heartbeats(leads=4)


def cardiolab(folder, numbered=False, mark="."):
    labels = "".join(f"{n}    {label}\n" for n, label in zip((2, 7, 49, 75), ("II", "V1", "CS 1,2", "ABL d")))
    facts = f"Patient = {SURNAME}\nNumber of Channel = 4\nPoints for Each Channel = 1500\n"
    (folder / "X1.inf").write_text(
        f"{facts}Data Sampling Rate = 250 points/second\nChannel Number  Channel Label\n{labels}"
    )
    rows = (f"{n} " * numbered + " ".join(f"{x:.3f}" for x in row) + " \n" for n, row in enumerate(FOUR * STEP_MV))
    (folder / "X1.txt").write_text("".join(rows).replace(".", mark))
    return folder / "X1.txt"


def opensignals(folder, bits=10, sensors=("EDA", "ECG"), span_mv=3, **facts):
    device = {"sensor": sensors, "column": ["nSeq", "DI", "A1", "A2"], "sampling rate": 250, "comments": SURNAME}
    header = json.dumps({"00:11": device | {"resolution": [4, 1, bits, bits]} | facts})
    counts = np.rint(X[:, 0] / span_mv * 2**bits + 2 ** (bits - 1)).astype(int)
    rows = "".join(f"{n % 16}\t0\t{500 + n // 99}\t{count}\t\n" for n, count in enumerate(counts))
    (folder / "o.txt").write_text(f"# OpenSignals Text File Format. Version 1\n# {header}\n# EndOfHeader\n{rows}")
    return folder / "o.txt"


@pytest.mark.parametrize("options", [{}, {"numbered": True}, {"mark": ","}])
def test_cardiolab_gives_its_surface_leads(tmp_path, options):
    path = cardiolab(tmp_path, **options)
    with pytest.warns(UserWarning, match="left out: CS 1,2, ABL d"):
        ecg = afx.read(path.with_suffix(".inf"))
    assert (ecg.fs, ecg.leads, afx.find_recordings(tmp_path)) == (250, ["II", "V1"], [path])
    np.testing.assert_allclose(ecg.signal, heartbeats(leads=4)[:, :2] * STEP_MV)


def test_labsystem_gives_no_catheter_even_alone(tmp_path):
    assert afx.read(files.labsystem_file(tmp_path / "a", FOUR, 250, ["CS 1-2", "HIS d", "V1", "RVa"])).leads == ["V1"]
    with pytest.raises(afx.InputError, match=r"CS 1-2, CS5, Lasso 3-4, ABLd.*--leads"):
        afx.read(files.labsystem_file(tmp_path / "b", FOUR, 250, ["CS 1-2", "CS5", "Lasso 3-4", "ABLd"]))


@pytest.mark.parametrize("bits", [10, 16])
def test_opensignals_gives_its_ecg_sensor_in_mv(tmp_path, bits):
    ecg = afx.read(opensignals(tmp_path, bits, span_mv=3 if bits <= 10 else 3 / 1.019))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.signal, X[:, :1], atol=1.6 / 2**bits)


@pytest.mark.parametrize(("device", "bits", "span_mv"), [("biosignalsplux", 8, 3 / 1.019), ("bitalino_riot", 12, 3)])
def test_opensignals_takes_the_gain_of_the_named_device(tmp_path, device, bits, span_mv):
    counts = np.rint(X[:, :1] / 3 * 2**bits)
    np.testing.assert_allclose(afx.read(opensignals(tmp_path, bits, device=device)).signal, counts / 2**bits * span_mv)


def test_opensignals_without_a_named_sensor_needs_its_scale(tmp_path):
    with pytest.raises(afx.InputError, match="--unit"):
        afx.read(path := opensignals(tmp_path, sensors=("RAW", "RAW")))
    assert afx.read(path, unit="2.93uV").leads == ["A2"]


@pytest.mark.parametrize("write", [cardiolab, opensignals])
def test_damage_gives_a_recording_or_a_message_without_the_patient(tmp_path, write):
    path = write(tmp_path)
    damaged = path.with_suffix(".inf") if write is cardiolab else path
    whole = damaged.read_bytes()

    @given(st.integers(0, min(300, len(whole) - 1)), st.binary(max_size=2))
    def check(at, inserted):
        damaged.write_bytes(whole[:at] + inserted + whole[at + 1 :])
        try:
            told = " ".join(afx.read(path, fs=250).leads)
        except afx.InputError as error:
            told = str(error)
        assert SURNAME not in told

    check()


def test_cardiosofts_full_disclosure(tmp_path):
    ecg = afx.read(files.cardiosoft_file(tmp_path / "e", heartbeats(), 250, ["I", "2"], "FullDisclosure"))
    assert ecg.leads[:2] == ["I", "II"]
    np.testing.assert_allclose(ecg.signal[:, :2], X)


def test_a_kardia_block_that_fails_its_checksum(tmp_path):
    content = bytearray((path := sample_file(tmp_path, "record.atc")).read_bytes())
    content[-100] ^= 1
    path.write_bytes(content)
    with pytest.raises(afx.InputError, match="checksum"):
        afx.read(path)


def test_many_exams_in_one_file(cli, tmp_path):
    with h5py.File(tmp_path / "part.hdf5", "w") as file:
        file["exam_id"] = [71, 9, 0]
        file["tracings"] = [
            np.pad(X, ((50, 50), (0, 0))),
            np.pad(2 * X[:1400], ((100, 100), (0, 0))),
            np.zeros((1600, 2)),
        ]
    np.testing.assert_allclose(afx.read("part.hdf5", 250, exam=9).signal, 2 * X[:1400])
    with pytest.raises(afx.InputError, match=r"3 exams.*exam="):
        afx.read("part.hdf5", 250)

    quick = ["--fs", 250, "canceller=average", "traces=0", "--jobs", 1]
    done = cli("analyze", "part.hdf5", *quick)
    amplitudes = done.csv("features").set_index("record")["amplitude_mv"]
    assert amplitudes["part@9"] == pytest.approx(2 * amplitudes["part@71"], rel=0.1)
    assert done.csv("skipped").values.tolist() == [["part@0", "part.hdf5: This exam holds only padding."]]
    (tmp_path / "exams.csv").write_text("exam_id,patient_id,trace_file\n9,a,part.hdf5\n71,b,part.hdf5")
    listed = cli("analyze", "exams.csv", *quick).csv("features").set_index("record")
    assert listed["patient"].to_dict() == {"part@71": "b", "part@9": "a"} and listed["amplitude_mv"].equals(amplitudes)


def test_sizes_that_only_an_hdf5_header_claims(tmp_path):
    for number, shape in enumerate([(10**7, 4096, 12), (1, 10**9, 12), (10**6, 10**5)]):
        with h5py.File(path := tmp_path / f"{number}.h5", "w") as file:
            file.create_dataset("tracings", shape, "f4", chunks=True)
        with pytest.raises(afx.InputError, match="limit"):
            afx.read(path, 400)


@pytest.mark.parametrize("format", ["4", "5"])
def test_labcharts_channels_are_not_joined(tmp_path, format):
    short, pressure = np.zeros(100), np.ones(150)
    variables = {"data": np.r_[short, short, X[:, 0], pressure, X[:, 1] / 1000], "titles": ["II ", "ABP", "V1 "]}
    variables |= {"datastart": [[1, 201], [-1, 1701], [101, 1851]], "dataend": [[100, 1700], [-1, 1850], [200, 3350]]}
    variables |= {"samplerate": [[250, 250], [0, 25], [250, 250]], "unittext": ["mV  ", "mmHg", "V   "]}
    savemat(tmp_path / "l.mat", variables | {"unittextmap": [[1, 1], [-1, 2], [3, 3]]}, format=format)
    with pytest.warns(UserWarning, match="2 blocks"):
        ecg = afx.read(tmp_path / "l.mat")
    assert (ecg.fs, ecg.leads) == (250, ["II", "V1"])
    np.testing.assert_allclose(ecg.signal, X)


NAMES = ["ABP", "V1"]


@pytest.mark.parametrize(
    "beside",
    [
        {"header": {"desc": NAMES, "freq": 250}},
        {"kanaele": np.array(NAMES, object), "fs": 250},
        {"chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]), "srate": 250},
        {"labels": NAMES, "isi": 4, "isi_units": "ms"},
    ],
)
def test_a_structs_names_keep_the_pressure_out(tmp_path, beside):
    savemat(tmp_path / "r.mat", {"signal": X} | beside)
    ecg = afx.read(tmp_path / "r.mat")
    assert (ecg.fs, ecg.leads) == (250, ["V1"])
    np.testing.assert_allclose(ecg.signal, X[:, 1:])


@pytest.mark.parametrize("name", ["record.ecg", "record.edf", "record.hea"])
def test_a_truncated_holter_names_the_option_that_reads_what_is_there(tmp_path, name):
    path = sample_file(tmp_path, name)
    cut = path.with_suffix(".dat") if name.endswith(".hea") else path
    cut.write_bytes(cut.read_bytes()[:-1500])
    reader = afx.locate(path)[0]
    with pytest.raises(afx.InputError, match=rf"truncated.*reader={type(reader).__name__.lower()} reader.partial=true"):
        afx.read(path)
    with pytest.warns(UserWarning, match="truncated, and only the first"):
        ecg = afx.read(path, reader=type(reader)(partial=True))
    assert 1000 <= len(ecg.signal) < 1500
    np.testing.assert_allclose(ecg.signal, X[: len(ecg.signal)], atol=1e-9)


@pytest.mark.parametrize("turn", [1, 500])
def test_cardiosofts_leads_take_turns_by_the_sample_or_by_the_second(data, tmp_path, turn):
    for header in sorted((data / "chapman").rglob("*.hea"))[:8]:
        counts = np.rint(afx.read(header).signal[:, :3] / files.STEP_MV).astype(int)
        turns = [counts[start : start + turn, lead] for start in range(0, 5000, turn) for lead in range(3)]
        path = files.cardiosoft_file(
            tmp_path / "e", np.concatenate(turns)[:, None], 500, ["I", "2", "3"], "FullDisclosure"
        )
        np.testing.assert_allclose(afx.read(path).signal[:, :3], counts * files.STEP_MV)


def test_kardias_checksums_may_sum_signed_bytes(tmp_path):
    data = bytearray(files.kardia_file(tmp_path / "a.atc", heartbeats(leads=1), 250, ["I"]).read_bytes())
    block = data[data.index(b"ecg ") : -4]
    data[-4:] = (sum(byte - 256 * (byte > 127) for byte in block) % 2**32).to_bytes(4, "little")
    (tmp_path / "b.atc").write_bytes(data)
    np.testing.assert_array_equal(afx.read(tmp_path / "b.atc").signal, afx.read(tmp_path / "a.atc").signal)


@pytest.mark.parametrize(
    ("columns", "counts", "row"),
    [
        ("CH1\tCH2\t", "1500\t1500\t", "{1:.4f}\t{2:.3f}\t"),
        ("min\tCH1\tCH13\t", "\t1500\t1500\t", "{0:.2g}\t{1:.4f}\t{2:.3f}\t"),
        ("milliSec,CH1,CH2,", ",1500 samples,1500 samples,", "{0:.0f},{1:.4f},{2:.3f},"),
    ],
)
def test_acqknowledge_names_its_channels_above_their_numbers(tmp_path, columns, counts, row):
    x = heartbeats(leads=1)[:, 0] * files.STEP_MV
    head = ["a.acq", "4 msec/sample", "2 channels", "RSP100C", "Volts", "ECG (.5 - 35 Hz)", "mV", columns, counts]
    body = [row.format(4 * i, np.sin(i / 100), value) for i, value in enumerate(x)]
    (tmp_path / "a.txt").write_text("\r\n".join(head + body), newline="")
    ecg = afx.read(tmp_path / "a.txt")
    assert (ecg.fs, ecg.leads) == (250, ["ECG"])
    np.testing.assert_allclose(ecg.signal[:, 0], x)


@pytest.mark.parametrize(("resolution", "bits"), [([4, 1, 1, 1, 1, 10, 10], 10), ([16, 16], 16), (16, 16)])
def test_opensignals_hdf5(tmp_path, resolution, bits):
    x = heartbeats(leads=1) * files.STEP_MV
    with h5py.File(tmp_path / "a.h5", "w") as file:
        device = file.create_group("20:16:07:18:17:04")
        device.attrs.update({"sampling rate": 250, "resolution": resolution, "channels": [1, 2]})
        device["digital/digital_1"] = np.zeros(x.shape, "u2")
        device["raw/nSeq"] = np.arange(len(x), dtype="u2")[:, None] % 16
        device["support/level_10/channel_2/mean"] = x[::10]
        for name, sensor in {"raw/channel_1": "EDA", "raw/channel_2": np.bytes_("ECG")}.items():
            device[name] = np.rint((x / (3 if bits == 10 else 3 / 1.019) + 0.5) * 2**bits).astype("u2")
            device[name].attrs["sensor"] = sensor
    ecg = afx.read(tmp_path / "a.h5")
    assert (ecg.fs, ecg.leads) == (250, ["ECGA2"])
    np.testing.assert_allclose(ecg.signal, x, atol=3 / 2**bits)
