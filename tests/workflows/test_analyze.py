import numpy as np
import pytest
import wfdb

import afx
from afx.cohort.holter.windows import cut, summarise
from afx.cohort.rows import FeatureRow, Window
from afx.cohort.sources import HashedSource
from support.cohorts import write_cohort


@pytest.mark.parametrize(("form", "suffix"), [("wfdb", "hea"), ("edf", "edf"), ("csv", "csv")])
def test_analyze_gives_the_librarys_numbers_and_saves_the_f_waves(cli, tmp_path, form, suffix):
    file = min(write_cohort(tmp_path / "ecgs", 2).parent.glob("sim*")).rename(tmp_path / "a=b, [é].csv")
    done = cli("analyze", file.name, "canceller=median", "traces=0", "--fwaves", form, "--jobs", 1)
    [row] = done.csv("features").to_dict("records")
    expected = afx.analyze(afx.read(file), canceller="median")
    assert row["record"] == "a=b, [é]" and {name: row[name] for name in expected} == pytest.approx(
        expected, nan_ok=True
    )
    atrial = afx.extract(afx.read(file), canceller="median")
    saved = afx.read(next((done.folder / "fwaves").glob(f"*.{suffix}"))).signal[: len(atrial.signal), 0]
    np.testing.assert_allclose(np.nan_to_num(saved), atrial.signal, atol=1e-4)


def test_good_files_finish_beside_bad_ones(cli, tmp_path):
    folder = write_cohort(tmp_path / "ecgs", 2).parent
    (folder / "empty.edf").write_bytes(b"")
    done = cli("analyze", folder, "missing.dat", "features=[rr]", "--jobs", 1)
    assert len(done.csv("features")) == 2 and "flag_noise" in done.csv("features")
    assert sorted(done.csv("skipped")["record"]) == ["empty", "missing"]
    assert len(list((done.folder / "traces").iterdir())) == 2
    assert "No usable recording" in cli("analyze", folder / "empty.edf", status=2).err


def test_a_glob_over_a_records_files_is_one_recording(cli, data):
    done = cli("analyze", *data.glob("aftdb/learning-set/n01.*"), "traces=0", "--jobs", 1)
    assert done.csv("features")["record"].tolist() == ["n01"] and done.csv("skipped").empty


def test_a_long_recording_gets_windows_and_a_trend(cli, tmp_path):
    """Forty seconds of one patient, twenty of a loose electrode, and forty of another patient."""
    records = afx.create("dataset", "simulated", patients=2, duration_s=40)(None).records
    first, second = (record.source.origin() for record in records)
    signal = np.r_[first.lead("V1"), np.zeros(round(20 * first.fs)), second.lead("V1")]
    wfdb.wrsamp("holter", first.fs, ["mV"], ["V1"], signal[:, None], fmt=["16"], write_dir=str(tmp_path))
    done = cli("analyze", "holter", "windows.above_s=60", "windows.length_s=20", "episodes=none", "--jobs", 1)
    windows = done.csv("windows")
    assert windows["start_s"].tolist() == [0, 20, 40, 60, 80]
    assert windows["skipped"].notna().tolist() == [False, False, True, False, False]
    alone = afx.analyze(afx.read("holter", start_s=60, end_s=80))
    # It is cancelled together with the next window, so it is alike to a fifth of the spectrum's spacing.
    assert windows["dominant_frequency_hz"][3] == pytest.approx(alone["dominant_frequency_hz"], abs=0.01)
    assert len(done.csv("features")) == 1 and (done.folder / "figures/trend-1-holter.svg").is_file()
    saved = afx.read(done.folder / "fwaves/holter.hea")
    assert len(saved.signal) == len(signal) and np.isnan(saved.signal[round(50 * first.fs)]).all()


def test_windows_cover_the_span_exactly():
    item = HashedSource(afx.Source(lambda: None, start_s=5.0), "", "")
    assert [(w.source.start_s, w.source.end_s) for w in cut(item, (5, 145), 60)] == [(5, 65), (65, 145)]


def test_a_few_clean_windows_do_not_make_a_clean_recording():
    def row(*flagged):
        return summarise(
            [Window(None, FeatureRow({"x": 9.0 if flag else 1.0, "flag_a": float(flag)})) for flag in flagged]
        )

    assert row(0, 0, 1).values == {"x": 1, "flag_a": 0, "flag_few_clean_windows": 0, "quality_clean_percent": 200 / 3}
    assert row(0, 1, 1).values == {"x": 9, "flag_a": 1, "flag_few_clean_windows": 1, "quality_clean_percent": 100 / 3}
