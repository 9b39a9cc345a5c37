from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import afx
from afx.cohort.holter import cuts
from afx.pipeline.stages import Pipeline
from afx_plugins.datasets._episodes import annotated_episodes
from afx_plugins.episodes.rhythm import _best_path
from support.rhythms import FS, rhythms

QUICK = ["canceller=average", "--jobs", 1]


def save(name, *stretches, seed=0):
    wfdb.wrsamp(name, FS, ["mV"], ["V1"], rhythms(*stretches, seed=seed).signal, fmt=["16"])
    return name


@given(st.lists(st.floats(-3, 3), min_size=1, max_size=8), st.floats(0.1, 4))
def test_the_path_is_the_best_of_all(evidence, cost):
    def worth(path):
        return np.dot(path, evidence) - cost * np.count_nonzero(np.diff(path))

    best = max(map(worth, product([0, 1], repeat=len(evidence))))
    assert worth(_best_path(np.array(evidence), cost).astype(int)) == pytest.approx(best)


def test_the_signs_tell_af_from_sinus_rhythm_and_from_bigeminy():
    af, sinus, bigeminy = (
        afx.analyze(rhythms((name, 30)), features="af_signs") for name in ("AF", "sinus", "bigeminy")
    )
    assert af["rr_uneven_share"] > 0.7 > 0.15 > max(sinus["rr_uneven_share"], bigeminy["rr_uneven_share"])
    assert sinus["rr_steady_share"] > 0.8 > 0.1 > af["rr_steady_share"]
    assert min(sinus["log_p_wave"], bigeminy["log_p_wave"]) > -0.1 > -1.5 > af["log_p_wave"]
    assert sinus["log_rr"] == pytest.approx(np.log(0.85), abs=0.01)


def test_a_holter_is_measured_in_its_episodes(cli, monkeypatch):
    monkeypatch.setattr(cuts, "PART_S", 150.0)  # the second episode spans two parts
    holter = save("holter", ("sinus", 70), ("AF", 50), ("bigeminy", 130), ("AF", 100), ("sinus", 100))
    done = cli("analyze", holter, *QUICK)
    found, [row] = done.csv("episodes"), done.csv("features").to_dict("records")
    assert list(found) == ["record", "start_s", "end_s"]
    np.testing.assert_allclose(found[["start_s", "end_s"]], [[70, 120], [250, 350]], atol=15)
    assert row["af_burden_percent"] == pytest.approx(100 * (found["end_s"] - found["start_s"]).sum() / 450, abs=0.01)
    assert row["amplitude_mv"] == pytest.approx(0.1, rel=0.15) and not row["flag_no_af"] and not row["flag_p_waves"]
    windows = done.csv("windows")
    assert windows["start_s"][1:].tolist() == windows["end_s"][:-1].tolist() and set(windows["af"]) == {0, 1}
    assert "AF, shaded" in (done.folder / "report.html").read_text("utf-8")
    assert "af_burden_percent" not in cli("analyze", holter, "episodes=none", "traces=0", *QUICK).csv("features")


def test_a_recording_of_one_rhythm_is_measured_whole(cli):
    done = cli(
        "analyze", save("af", ("AF", 100)), save("sinus", ("sinus", 100)), save("short", ("AF", 20)), "traces=0", *QUICK
    )
    rows = done.csv("features").set_index("record")
    assert rows["af_burden_percent"].fillna(-1).to_dict() == {"af": 100, "short": -1, "sinus": 0}
    assert "no_af" in rows["flags"]["sinus"] and done.csv("episodes").values.tolist() == [["af", 0, 100]]
    assert rows["amplitude_mv"]["af"] == pytest.approx(afx.analyze(afx.read("af"), canceller="average")["amplitude_mv"])


def test_a_study_takes_episodes_as_its_recordings(cli, tmp_path):
    names = [save(f"p{seed}", ("AF", 40), ("sinus", 40), ("AF", 40), seed=seed) for seed in range(3)]
    names.append(save("none", ("sinus", 100)))
    (tmp_path / "cohort.csv").write_text("path,patient\n" + "\n".join(f"{name}.hea,{name}" for name in names))
    done = cli(
        "run", "--data", "cohort.csv", "study=stationarity", "windows.episodes_as_records=true", "traces=0", *QUICK
    )
    assert done.csv("features")["patient"].tolist() == ["p0", "p0", "p1", "p1", "p2", "p2"]
    assert done.csv("skipped").values.tolist() == [["none", "No AF was found in it."]]


def test_mit_bih_201_has_the_amplitude_of_its_af(cli, data):
    done = cli("analyze", data / "mitdb/201.hea", "traces=0", "--fwaves", "none", "--jobs", 1)
    true = sum(end - start for rhythm, start, end in annotated_episodes(data / "mitdb/201.hea") if rhythm == "AF")
    [row] = done.csv("features").to_dict("records")
    assert row["af_burden_percent"] == pytest.approx(100 * true / 1805.6, abs=2)
    assert row["amplitude_mv"] == pytest.approx(0.085, rel=0.2)


def test_each_stage_sees_a_holter_once_and_its_windows_do_not_depend_on_the_parts(cli, monkeypatch, tmp_path):
    seen = Counter()
    for stage in ("clean", "detect", "cancel"):
        own = getattr(Pipeline, stage)

        def counted(self, ecg, *more, own=own, stage=stage):
            seen[stage] += ecg.duration_s
            return own(self, ecg, *more)

        monkeypatch.setattr(Pipeline, stage, counted)
    holter = save("holter", ("sinus", 200), ("AF", 900), ("sinus", 200))
    first = cli("analyze", holter, "traces=0", *QUICK)
    assert seen == pytest.approx({"clean": 1380, "detect": 1380, "cancel": 1304}, abs=1)
    monkeypatch.setattr(cuts, "PART_S", 251.3)
    second = cli("analyze", holter, "traces=0", *QUICK)
    for name in ("episodes", "beats"):
        pd.testing.assert_frame_equal(first.csv(name), second.csv(name), atol=1)
    columns = ["start_s", "end_s", "dominant_frequency_hz", "amplitude_mv"]
    a, b = (done.csv("windows").query("af == 1")[columns] for done in (first, second))
    np.testing.assert_allclose(a, b, rtol=0.01)


def test_af_with_another_qrs_than_the_sinus_rhythm_around_it_is_found():
    ecg = rhythms(("sinus", 200), ("AF", 100), ("sinus", 200))
    signal = ecg.signal.copy()
    signal[round(200 * ecg.fs) : round(300 * ecg.fs)] *= -1
    ecg = ecg.with_signal(signal)
    found = afx.create("episodes", "rhythm")(ecg, afx.Beats(afx.detect(ecg), ecg.fs))
    assert found.ravel() == pytest.approx([200, 300], abs=10)
