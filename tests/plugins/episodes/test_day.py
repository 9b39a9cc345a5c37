"""A Holter's time of day, its course over a day, and its row if it has no AF."""

from datetime import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
import wfdb

import afx
from afx.cohort.holter.day import Cosinor, course, day_values
from afx.cohort.holter.interval import median_of_series
from afx.cohort.rows import FeatureRow, Window
from afx.cohort.sources import HashedSource
from afx.config.stored import with_former_values
from afx_plugins.datasets._clock_start import clock_start_s
from support.cohorts import settings
from support.rhythms import FS, rhythms

QUICK = ["canceller=average", "--fwaves", "none", "--jobs", 1]


def save(name, signal, start=None):
    wfdb.wrsamp(name, FS, ["mV"], ["V1"], signal, fmt=["16"], base_time=start)
    return name


def cosine(hours, mean, amplitude, peak_hour):
    return mean + amplitude * np.cos(2 * np.pi * (hours - peak_hour) / 24)


@pytest.mark.parametrize("peak_hour", [0.3, 7.0, 15.5, 23.7])
def test_the_cosinor_is_the_nonlinear_least_squares_fit(peak_hour):
    rng = np.random.default_rng(0)
    hours = rng.uniform(3, 22, 300)
    values = cosine(hours, 6, 0.5, peak_hour) + rng.normal(0, 0.2, 300)
    expected, _ = scipy.optimize.curve_fit(cosine, hours, values, p0=[5, 1, peak_hour + 1])
    found = Cosinor.fit(hours, values)
    assert [found.mean, found.amplitude, found.peak_hour] == pytest.approx(expected, abs=1e-5)


def test_a_day_needs_18_hours_of_the_clock():
    hours = np.arange(18) + 0.5
    values = np.where(hours < 6, 5.0, 7.0)
    found = course(hours, values)
    assert (found["dominant_frequency_day_hz"], found["dominant_frequency_night_hz"]) == (7, 5)
    assert course(np.tile(hours[1:], 9), np.tile(values[1:], 9)) == {}


def test_each_lead_has_the_course_of_its_own_clean_windows():
    def window(hour):
        values = {"flag_unusable_II": 0, "flag_unusable_V1": 0, "flag_noise_II": float(hour < 7)}
        values |= {f"dominant_frequency_hz_{lead}": cosine(hour + 0.5, 6, 0.5, 3) for lead in ("II", "V1")}
        source = afx.Source(Path(), start_s=3600 * hour, end_s=3600 * (hour + 1))
        return Window(HashedSource(source, "", ""), FeatureRow(values), is_af=True)

    found = day_values([window(hour) for hour in range(24)], start_time_s=22 * 3600)
    assert found["cosinor_peak_hour_V1"] == pytest.approx(1) and "cosinor_peak_hour_II" not in found


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_interval_of_a_median_covers_autocorrelated_windows(correlation):
    noise = np.random.default_rng(0).normal(size=(2000, 1540))
    series = scipy.signal.lfilter([1], [1, -correlation], noise)[:, 100:]
    assert 0.93 < np.mean([low < 0 < high for _, low, high in map(median_of_series, series)]) < 0.97


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *[("14:30", 14.5), ("00:00", 0), ("2024-03-31T14:30:00", 14.5), ("31.3.2024 6:15", 6.25)],
        *[("3/31/2024 2:30 PM", 14.5), ("12:30 am", 0.5)],
        *[(text, None) for text in ("2024-03-31", "2024-03-31 00:00:00", "14", "0.6", "25:00", "14:30Z", "14:30 PM")],
    ],
)
def test_a_cell_of_the_clock(text, hours):
    assert clock_start_s(text) == (None if hours is None else 3600 * hours)


def test_the_clock_runs_past_midnight_and_the_manifest_wins(cli):
    signal = rhythms(("sinus", 100), ("AF", 120)).signal
    for seed, (name, start) in enumerate({"file": time(23, 59), "sheet": time(9), "none": time(0)}.items()):
        save(name, signal * (1 + seed / 10), start)
    Path("m.csv").write_text("path,began,start_s\nfile.hea,2024-03-31,30\nsheet.hea,2024-03-31 14:00,30\nnone.hea,,\n")
    done = cli("analyze", "m.csv", "dataset.columns.clock_start=began", "dataset.columns.patient=null", *QUICK)
    for rows in (done.csv("windows"), done.csv("episodes")):
        assert rows.query("record == 'none'")["time_of_day"].isna().all()
        for name, start in {"file": "23:59", "sheet": "14:00"}.items():
            own = rows[rows["record"] == name]
            expected = pd.Timestamp(start) + pd.to_timedelta(own["start_s"].round(), "s")
            assert len(own) and own["time_of_day"].tolist() == expected.dt.strftime("%H:%M:%S").tolist()
    assert "a date and no time in row 2" in " ".join(done.out.split()) + done.err
    assert not [name for name in done.csv("features") if name.startswith("cosinor")]


def test_only_a_declared_column_is_the_clock(tmp_path):
    (tmp_path / "a.csv").write_text("V1\n1\n")
    (sheet := tmp_path / "m.csv").write_text("path,start_time,clock_starts\na.csv,14:00,soon\n")
    [record] = afx.create("dataset", "files")(sheet).records
    assert record.source.start_time_s is None and record.subgroups["start_time"] == "14:00"
    [record] = afx.create("dataset", "files", columns={"clock_start": "start_time"})(sheet).records
    assert record.source.start_time_s == 14 * 3600 and record.subgroups["start_time"] == "14:00"
    with pytest.raises(afx.InputError, match="`clock_start` is 'soon'"):
        afx.create("dataset", "files", columns={"clock_start": "clock_starts"})(sheet)


def test_a_start_that_several_files_share_is_doubted(cli):
    names = [save(f"p{seed}", rhythms(("AF", 95), seed=seed).signal, time(12)) for seed in range(3)]
    assert cli("analyze", *names, "traces=0", *QUICK).csv("features")["warnings"].str.contains("anonymiser").all()


def test_a_holter_without_af_has_a_burden_and_no_f_waves(cli):
    holter = save("sinus", rhythms(("sinus", 100)).signal)
    done = cli("analyze", holter, *QUICK)
    row = done.csv("features").iloc[0]
    assert row[["af_burden_percent", "af_episodes", "af_longest_episode_s"]].tolist() == [0, 0, 0]
    assert row[["dominant_frequency_hz", "amplitude_mv", "amplitude_low_mv"]].isna().all()
    assert "no AF was found" in done.out
    assert cli("analyze", holter, "windows.without_af=measure", *QUICK).csv("features")["amplitude_mv"][0] > 0


@pytest.mark.parametrize("above_s", [50, 600])
def test_it_keeps_its_row_if_it_gives_no_f_waves(cli, above_s):
    holter = save("sinus", rhythms(("sinus", 100)).signal)
    done = cli("analyze", holter, "canceller=ica", f"windows.above_s={above_s}", "--jobs", 1)  # ICA needs more leads
    row = done.csv("features").iloc[0]
    assert row["af_burden_percent"] == 0 and "only its rhythm could be read" in row["warnings"]


def test_unreadable_time_is_not_the_absence_of_af(cli):
    signal = rhythms(("sinus", 200)).signal.copy()
    signal[15 * FS :] = np.nan
    done = cli("analyze", save("off", signal), save("af", rhythms(("AF", 100)).signal), "traces=0", *QUICK)
    assert done.csv("features")["record"].tolist() == ["af"]
    assert "too little to tell whether it has AF" in done.csv("skipped")["reason"][0]


def test_stored_settings_and_the_detection_of_af_measure_a_holter_without_af():
    today = settings("experiment=af_detection")
    assert today["windows"].without_af == "measure"
    assert with_former_values({"windows": {"above_s": 600}}, today.registry)["windows"]["without_af"] == "measure"


def test_a_study_takes_a_peak_hour_only_within_half_a_day():
    def inputs(*hours):
        return afx.Measurements(pd.DataFrame({"cosinor_peak_hour": hours})).inputs(["cosinor_peak_hour"])

    assert inputs(13.0, np.nan, 17.0) == ("cosinor_peak_hour",)
    with pytest.raises(afx.InputError, match="cosinor_cos_hz"):
        inputs(23.0, 1.0)


def test_a_study_names_a_holters_features_and_keeps_those_without_af(cli):
    seconds_in_af = [0, 0, 30, 35, 40, 0, 80, 90, 70, 85, 75, 95]
    lines = ["path,patient,label"]
    for seed, af_s in enumerate(seconds_in_af):
        save(f"p{seed}", rhythms(("sinus", 120 - af_s), ("AF", af_s), seed=seed).signal)
        lines.append(f"p{seed}.hea,p{seed},{'low' if seed < 6 else 'high'}")
    Path("m.csv").write_text("\n".join(lines))
    study = ["study=classify", "study.inputs=[af_longest_episode_s,af_episodes]", "study.folds=3", "study.repeats=1"]
    done = cli("run", "--data", "m.csv", *study, "canceller=average", "--jobs", 1)
    assert done.csv("predictions")["record"].nunique() == 12 and done.csv("skipped").empty


def test_the_report_leads_with_the_burden_and_says_why_windows_are_flagged(cli):
    signal = rhythms(("AF", 400), ("sinus", 60)).signal.copy()
    signal[40 * FS : 60 * FS] = np.clip(signal[40 * FS : 60 * FS], -0.03, 0.6)
    done = cli("analyze", save("holter", signal), "windows.length_s=20", *QUICK)
    assert done.out.startswith("holter: AF burden") and "95 % CI" in done.out
    assert len(done.csv("episode_list")) == done.csv("features")["af_episodes"][0]
    assert "Clipped" in done.csv("flagged_windows")["cause"].tolist()
    assert done.csv("holters")["amplitude_mv"][0] == done.csv("features")["amplitude_mv"][0]


@pytest.mark.slow
def test_a_simulated_day_gives_back_its_amplitude_and_peak_hour(cli):
    """Twenty-six hours from 09:30 on, whose frequency peaks just before midnight."""
    ecg = rhythms(("AF", 26 * 3600), frequency_hz=lambda times: cosine(9.5 + times / 3600, 6, 0.5, 23.5))
    done = cli("analyze", save("day", ecg.signal, time(9, 30)), "features=[dominant_frequency,amplitude]", *QUICK)
    row = done.csv("features").iloc[0]
    assert row["cosinor_mean_hz"] == pytest.approx(6, abs=0.05)
    assert row["cosinor_amplitude_hz"] == pytest.approx(0.5, abs=0.025)
    assert row["cosinor_peak_hour"] == pytest.approx(23.5, abs=0.1)
    minutes = np.arange(9.5, 35.5, 1 / 60) % 24
    true, is_day = cosine(minutes, 6, 0.5, 23.5), (minutes >= 6) & (minutes < 22)
    assert row["dominant_frequency_day_hz"] == pytest.approx(np.median(true[is_day]), abs=0.05)
    assert row["dominant_frequency_night_hz"] == pytest.approx(np.median(true[~is_day]), abs=0.05)
