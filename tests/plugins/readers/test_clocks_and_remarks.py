import warnings

import numpy as np
import pandas as pd
import pytest

import afx
from afx.files.reading.recording import Hints, open_recording
from support.ecg_files import STEP_MV, heartbeats

COUNTS = heartbeats(leads=1)[:, 0]
X = COUNTS * STEP_MV


def times(start, zone=None):
    return pd.date_range(start, periods=len(X), freq="4ms", tz=zone)


SPRING, AUTUMN = times("2024-03-31 01:59:57", "Europe/Berlin"), times("2024-10-27 00:59:57", "UTC").tz_convert("CET")
MIDNIGHT, NOON, ONE = times("2024-02-29 23:59:57"), times("2024-03-05 11:59:57"), times("2024-03-05 12:59:57")
CLOCKS = {
    "spring, with offsets": ("time,V1", SPRING, "%Y-%m-%dT%H:%M:%S.%f%z,"),
    "autumn, with offsets": ("time;V1", AUTUMN, "%Y-%m-%d %H:%M:%S,%f %z;"),
    "spring, by a zone's name": ("time,V1", SPRING, "%Y-%m-%d %H:%M:%S.%f %Z,"),
    "spring, in local time": ("time,V1", SPRING, "%H:%M:%S.%f,"),
    "autumn, in local time": ("time,V1", AUTUMN, "%d/%m/%Y %H:%M:%S.%f,"),
    "two columns": ("Date;Time;V1", MIDNIGHT, "%d.%m.%Y;%H:%M:%S.%f;"),
    "two columns, short years": ("Datum\tZeit\tV1", MIDNIGHT, "%d.%m.%y\t%H:%M:%S,%f\t"),
    "two columns, blanks": ("Date Time V1", MIDNIGHT, "%Y-%m-%d %H:%M:%S.%f "),
    "the time first": ("Time,Date,V1", MIDNIGHT, "%H:%M:%S.%f,%m/%d/%Y,"),
    "a spreadsheet's dates": ("Date,Time,V1", MIDNIGHT, "%Y-%m-%d 00:00:00,%H:%M:%S.%f,"),
    "a date of eight digits": ("Date,Time,V1", MIDNIGHT, "%Y%m%d,%H:%M:%S.%f,"),
    "PM to AM": ("Date,Time,V1", MIDNIGHT, "%m/%d/%Y,%I:%M:%S.%f %p,"),
    "AM to PM": ("time,V1", NOON, "%m/%d/%Y %I:%M:%S.%f %p,"),
    "12 PM to 1 PM": ("time,V1", ONE, "%I:%M:%S.%f%p,"),
    "PM in a column": ("time,half,V1", ONE, "%I:%M:%S.%f,%p,"),
    "twelve hours and no PM": ("time,V1", ONE, "%I:%M:%S.%f,"),
    "MATLAB's": ("Time,V1", MIDNIGHT, "%d-%b-%Y %H:%M:%S.%f,"),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "r.csv").write_text(text, "utf-8")
        with warnings.catch_warnings(action="error"):
            return afx.read(tmp_path / "r.csv", **options)

    return read


def rows(stamps, x=X):
    return "".join(f"\n{stamp}{value:.3f}" for stamp, value in zip(stamps, x))


@pytest.mark.parametrize("name", CLOCKS)
def test_a_clock_runs_evenly_however_it_is_written(read, name):
    heading, stamps, pattern = CLOCKS[name]
    ecg = read(heading + rows(stamps.strftime(pattern)))
    assert (ecg.fs, ecg.leads) == (250, ["V1"])
    np.testing.assert_allclose(ecg.signal[:, 0], X)


@pytest.mark.parametrize("stamps", [SPRING, AUTUMN, SPRING.tz_localize(None), AUTUMN.map(pd.Timestamp.isoformat)])
def test_a_dataframes_clock(stamps):
    ecg = afx.read(pd.DataFrame({"when": stamps, "V1": X}))
    assert (ecg.fs, ecg.duration_s) == (250, 6)


@pytest.mark.parametrize("pattern", ["%d.%m.%Y,%H:%M:%S.%f,", "%m/%d/%Y,%I:%M:%S.%f %p,"])
def test_a_pause_over_midnight_is_missing_time(read, tmp_path, pattern):
    stamps = times("2024-03-01 23:59:50")
    stamps = stamps[:750].append(stamps[750:] + pd.Timedelta(20, "s"))
    ecg = read("Date,Time,V1" + rows(stamps.strftime(pattern)))
    assert (ecg.duration_s, np.isnan(ecg.signal).sum()) == (26, 20 * 250)
    assert open_recording(tmp_path / "r.csv", None, Hints(), Hints()).start_time_s == 86390


RATES = [
    "Sample Rate 250 Hz",
    "Sampling interval: 4 ms",
    "# sampling period = 0.004 s",
    "Sampling frequency (Hz),250",
    "Sample interval [ms];4",
    "Rate: 0.25 kHz",
    "Sample rate: 250 samples/second",
    "Ward 3; fs=250; heart rate 75",
    "ECG sampled at 250 Hz, low-pass 100 Hz",
    "250 Hz",
    "4 msec/sample",
    "dt = 4e-3 s",
    "Sample rate,250,250",
]


@pytest.mark.parametrize("line", RATES)
@pytest.mark.parametrize("layout", ["{}\nV1", "{}", "V1\n{}"])
def test_a_rate_in_words(read, line, layout):
    ecg = read(layout.format(line) + rows([""] * len(X)))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.signal[:, 0], X)


GAINS = ["Gain: 200 counts/mV", "ADC gain 200 adu/mV", "Gain (LSB/mV),200", "Resolution: 5 uV", "Sensitivity=5 µV/bit"]


@pytest.mark.parametrize("line", GAINS)
def test_a_gain_in_words(read, line):
    ecg = read(f"fs 250\n{line}\nV1\n" + "\n".join(map(str, COUNTS)))
    np.testing.assert_allclose(ecg.signal[:, 0], X)


def test_a_gain_does_not_scale_millivolts_again(read):
    np.testing.assert_allclose(read("fs 250\nGain: 200/mV\nV1 (mV)" + rows([""] * len(X))).signal[:, 0], X)
    np.testing.assert_allclose(read("fs 250\nGain: 10 mm/mV\nV1" + rows([""] * len(X))).signal[:, 0], X)


@pytest.mark.parametrize(
    ("lines", "quoted"),
    [
        ("Quackenbush, Sampling interval: 4", "'Sampling interval: 4'"),
        ("Sample rate: high", "'Sample rate: high'"),
        ("Sample rate 250 Hz\nfs=500", "'Sample rate 250 Hz'.*'fs=500'"),
        ("fs=250\nQuackenbush Gain: 12", "'Gain: 12'"),
    ],
)
def test_a_line_that_cannot_be_used_is_quoted_without_the_rest_of_it(read, lines, quoted):
    with pytest.raises(afx.InputError, match=quoted) as refusal:
        read(f"{lines}\nV1\n" + "\n".join(map(str, COUNTS)))
    assert "Quackenbush" not in str(refusal.value)


@pytest.mark.parametrize("footer", ["Total,,10.9", "```"])
def test_a_footer_in_the_column_of_dates_is_no_sample(read, footer):
    assert read("Date,Time,V1" + rows(NOON.strftime("%d.%m.%Y,%H:%M:%S.%f,")) + f"\n{footer}").duration_s == 6
