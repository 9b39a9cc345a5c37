import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afx
from support.ecg_files import STEP_MV, heartbeats

X = heartbeats() * STEP_MV
TIME = np.arange(1500) / 250


def lines(*columns, separator=",", format="{:.3f}"):
    return "".join(
        separator.join(v if isinstance(v, str) else format.format(v) for v in row) + "\n" for row in zip(*columns)
    )


def german(text):
    return text.replace(",", ";").replace(".", ",")


BODY = lines(TIME, *X.T)
PLAIN = "time,II,V1\n" + BODY
CLOCK = [f"23:59:{57 + t:06.3f}" if t < 3 else f"00:00:{t - 3:06.3f}" for t in TIME]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        return afx.read(tmp_path / "r.csv", **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    ecg = read(
        "Zeit (ms);II (µV);V1 [µV]\r\n" + german(lines(TIME * 1000, *X.T * 1000)).replace("\n", "\r\n"), encoding
    )
    assert (ecg.fs, ecg.leads) == (250, ["II", "V1"])
    np.testing.assert_allclose(ecg.signal, X)


LAYOUTS = {
    "decimal commas": german(PLAIN),
    "quoted decimal commas": "time,II,V1\n" + re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', BODY),
    "tabs": PLAIN.replace(",", "\t"),
    "blanks": "# time (s)  Lead II  V1\n" + lines(TIME, *X.T, separator=" ", format="{:8.3f}"),
    "blanks after commas": PLAIN.replace(",", ", "),
    "other case": "TIME,ii,ecg v1\n" + BODY,
    "blank rows": "\n,,\n" + PLAIN.replace("\n0.100", "\n\n,,\n0.100").replace("V1\n", "V1\n\n") + ",,\n" * 9,
    "title": "ECG export, ward 3,\nRecorded,2024-01-02\n\n" + PLAIN,
    "footer": PLAIN + "Total,1.0,2.0\nEnd of export\n",
    "trailing separators": "time,II,V1\n" + BODY.replace("\n", ",\n"),
    "units row": "'Elapsed time','MLII','V1'\n'hh:mm:ss.mmm','uV','uV'\n"
    + lines([f"'{c}'" for c in CLOCK], *X.T * 1000),
    "date and time": "timestamp,II,V1\n" + lines([f"2024-01-02T{clock}Z" for clock in CLOCK], *X.T),
    "durations": pd.DataFrame({"time": pd.to_timedelta(TIME, "s"), "II": X[:, 0], "V1": X[:, 1]}).to_csv(),
    "epoch time": "timestamp,II_mV,V1_mV\n" + lines(1.7e12 + TIME * 1000, *X.T),
    "volts": "t,II (V),V1 (V)\n" + lines(TIME, *X.T / 1000, format="{:.6e}"),
    "other columns": "sample,time,II,Resp,V1,note\n"
    + lines(range(1500), TIME, X[:, 0], TIME % 1, X[:, 1], ["a b"] * 1500),
    "rate above": "# fs = 250\n# notch: 50 Hz\nII,V1\n" + lines(*X.T),
    "row numbers": pd.DataFrame({"time": TIME, "II": X[:, 0], "V1": X[:, 1]}).to_csv(),
    "a range above": "Sample Rate: 250Hz\nRange: 5mV\nGain: mV\nII (5 mV),V1\n" + lines(*X.T),
    "remarks": PLAIN.replace("\n2.000", "\t#* marker, 2\n2.000").replace("\n3.000", ",cough\n3.000"),
    "occasional columns": "time,II,V1,hr,rr,marker\n" + BODY.replace("\n2.000", ",110,540\n2.000"),
    "T waves": "II,V1,ECG_T_Peaks,time\n" + lines(*X.T, TIME % 1 == 0, TIME),
    "LabChart": "Interval=\t4 ms\nChannelTitle=\tII\tBP\tV1\nRange=\t2.000 mV\t10.000 V\t500 µV\n"
    + lines(TIME, X[:, 0], X[:, 0], X[:, 1] * 1000, separator="\t"),
    "a time for each packet": "timestamp,II,V1\n"
    + lines(1.6e12 + np.minimum(np.arange(1500) // 73 * 73 + 72, 1499) * 4, *X.T),
    "leads in rows": lines(["time", "II", "V1"], *np.column_stack([TIME, X])),
    "leads in rows, decimal commas": "Title\n" + german(lines(["time", "II", "V1"], *np.column_stack([TIME, X]))),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    ecg = read(LAYOUTS[layout])
    assert (ecg.fs, ecg.leads) == (250, ["II", "V1"])
    np.testing.assert_allclose(ecg.signal, X, atol=1e-9)


UNNAMED = {
    "columns": lines(*X.T),
    "a fact above": "Age,52\n" + lines(*X.T),
    "the rate in each column": "250,250\n" + lines(*X.T),
    "the rate and the length": "250,1500\n" + lines(*X.T),
    "numbered columns": "1,2\n" + lines(*X.T),
    "a title that says ECG": "ECG export, 2024\na,b\n" + lines(*X.T),
    "a title without names": "ECG export, 2024\n" + lines(*X.T),
    "rows": lines(*X),
    "rows with blanks": lines(*X, separator=" "),
    "pandas": pd.DataFrame(X).to_csv(),
    "pandas without its index": pd.DataFrame(X).to_csv(index=False),
    "pandas in rows": pd.DataFrame(X.T).to_csv(),
    "sample numbers called time": "time,one,two\n" + lines(range(1500), *X.T),
}


@pytest.mark.parametrize("layout", UNNAMED)
def test_a_rate_is_never_guessed(read, layout):
    with pytest.raises(afx.InputError, match="--fs"):
        read(UNNAMED[layout])
    np.testing.assert_allclose(read(UNNAMED[layout], fs=250).signal, X)


APPLE = 'Name,Zoë Doe\nDate of Birth,"Jan 1, 1950"\nSoftware Version,1.90\nDevice,"Watch6,2"\n{}\n\n\n{}\n\n'
MICROVOLTS = X[:, 0] * 1000 + 0.037


@pytest.mark.parametrize(
    ("rate", "lead", "value"),
    [
        ("Sample Rate,512.4 hertz", "Lead,Lead I\nUnit,µV", "{}.{}"),
        ("Sample Rate,512,4 hertz", "Lead,Lead I\nUnit,µV", "{},{}"),
        ('Sample Rate,"512,4 hertz"', "Lead,Lead I\nUnit,µV", '"{},{}"'),
        ("Messrate,512,4\xa0Hertz", "Ableitung,Ableitung I\nEinheit,µV", "{},{}"),
        ("Fréquence d’échantillonnage;512,4 hertz", "Dérivation;Dérivation I\nUnité;µV", "{},{};"),
        ("サンプルレート,512.4ヘルツ", "リード,リードI\n単位,µV", "{}.{}"),
        ("Sample Rate,512.4 hertz", "Lead,Lead I\nUnit,µV", "{}.{},"),
    ],
)
def test_apple_watch(read, rate, lead, value):
    ecg = read(APPLE.format(rate, lead) + "\n".join(value.format(*f"{x:.3f}".split(".")) for x in MICROVOLTS))
    assert (ecg.fs, ecg.leads) == (512.4, ["I"])
    np.testing.assert_allclose(ecg.lead("I"), MICROVOLTS / 1000)


def test_one_column_with_decimal_commas_or_two_of_whole_numbers(read):
    np.testing.assert_allclose(read(german(lines(X[:, 0])), fs=250).signal, X[:, :1])
    counts = lines(*heartbeats().T + 1024, format="{}")
    with pytest.raises(afx.InputError, match="one column with decimal commas, or two"):
        read(counts, fs=250, unit="5uV")
    np.testing.assert_allclose(read("II,V1\n" + counts, fs=250, unit="5uV").signal, X + 5.12)


@given(
    st.sampled_from([100, 128, 257, 360, 500, 512.4, 977, 1000, 2000]), st.sampled_from([2, 3, 4, 6]), st.floats(0, 100)
)
def test_rounded_times_give_the_rate(tmp_path_factory, fs, digits, start):
    path = tmp_path_factory.getbasetemp() / "rounded.csv"
    path.write_text(
        "time (s),V1\n" + lines([f"{start + i / fs:.{digits}f}" for i in range(6000)], heartbeats(6000)[:, 0] * STEP_MV)
    )
    ecg = afx.read(path)
    assert len(ecg.signal) == 6000
    assert ecg.fs == pytest.approx(fs, rel=10.0**-digits * fs / 6000 + 1e-9)


@pytest.mark.parametrize("missing", [slice(700, 701), slice(700, 710), slice(250, 1250)])
def test_missing_samples_keep_their_place(read, missing):
    expected = X.copy()
    expected[missing] = np.nan
    frame = pd.DataFrame({"time": TIME, "II": expected[:, 0], "V1": expected[:, 1]})
    np.testing.assert_allclose(read(frame.to_csv(index=False)).signal, expected)
    np.testing.assert_allclose(read(frame.dropna().to_csv(index=False)).signal, expected)
    np.testing.assert_allclose(read(lines(*expected.T), fs=250).signal, expected)
    np.testing.assert_allclose(read(frame[["V1"]].to_csv(index=False), fs=250).signal, expected[:, 1:])
    if missing.stop - missing.start > 3:
        np.testing.assert_allclose(read(frame[["II", "V1"]].to_csv(index=False), fs=250).signal, expected)


def test_a_clock_with_jitter(read):
    ecg = read("time,II,V1\n" + lines(TIME + np.random.default_rng(0).uniform(0, 0.006, 1500), *X.T, format="{:.6f}"))
    assert (ecg.fs, len(ecg.signal)) == (250, 1500)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("\n2.000,", "\n2.000,Quackenbush"), "Sample 501 of column 2 is not a number. Correct"),
        (PLAIN.replace("\n0.000,", "\n#REF!,"), "first row"),
        (PLAIN.replace("\n2.000,", "\n2.000,1,2,"), "more cells"),
        (PLAIN + BODY, "runs backwards"),
        ("time,II,V1\n" + lines(TIME**1.2, *X.T), "uneven"),
        ("Sample rate: 500 Hz\n" + PLAIN, "500 Hz, but its times give 250"),
        (
            "time\tV1\n" + lines([f"{t:.3f}" for t in TIME], heartbeats()[:, 0] * 8, separator="\t", format="{:,}"),
            "thousands",
        ),
        ("Dear colleague,\nthe 3 files follow tomorrow.\n", "not an ECG"),
        ("name,city,age\n" + "Doe,Bern,70\n" * 50, "not an ECG"),
        ("time,II,V1\n", "not an ECG"),
    ],
    ids=range(10),
)
def test_bad_tables(read, text, message):
    with pytest.raises(afx.InputError, match=message):
        read(text)


def test_leads_one_below_the_other_are_not_joined_into_one(tmp_path):
    (tmp_path / "long.csv").write_text("lead,value\n" + lines(["II"] * 1500 + ["V1"] * 1500, X.T.ravel()))
    with pytest.raises(afx.InputError, match="a column for each lead"):
        afx.read(tmp_path / "long.csv", fs=250)


def test_a_lost_packet_is_missing_time(read):
    x, rows = heartbeats(7300) * STEP_MV, np.delete(np.arange(7300), slice(730, 803))
    stamps = rows // 73 * 73 * 4 + np.random.default_rng(0).integers(0, 30, 100)[rows // 73]
    ecg = read("timestamp,II,V1\n" + lines(1.6e12 + stamps, *x[rows].T))
    assert ecg.fs == 250 and abs(len(ecg.signal) - 7300) < 10 and abs(np.isnan(ecg.lead("II")).sum() - 73) < 10
