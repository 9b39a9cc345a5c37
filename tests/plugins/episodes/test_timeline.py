"""Time that could not be read, and episodes that a person marks."""

import re
from pathlib import Path

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afx
from afx.cohort.holter import cuts
from afx.cohort.holter.cuts import parts_of
from afx.cohort.holter.episodes import Timeline
from afx.contracts.corrections import Correction
from afx.pipeline.corrections import marked_episodes, within
from afx.pipeline.spans import without
from support.rhythms import FS, rhythms

QUICK = ["canceller=average", "features=[amplitude,quality]", "traces=0", "--fwaves", "none", "--jobs", 1]
SPANS = st.tuples(st.integers(0, 19), st.integers(1, 9)).map(lambda x: (x[0], x[0] + x[1]))


def seconds(spans):
    return {second for start, end in spans for second in range(start, end)}


def analyze(cli, signal, *options, marks=""):
    np.savez("holter", ecg=signal, fs=FS, leads=["V1"])
    Path("c.csv").write_text("record,action,start_s,end_s\n" + "".join(f"holter,{row}\n" for row in marks.split()))
    done = cli("analyze", "holter.npz", "--corrections", "c.csv", *options, *QUICK)
    return done, done.csv("features").iloc[0]


def test_a_pause_of_the_recorder_is_neither_af_nor_its_absence(cli, data):
    ecg = afx.read(data / "mitdb/221.hea")
    signals = [
        edfio.EdfSignal(x, 360, label=lead, physical_dimension="mV")
        for lead, x in zip(ecg.leads, ecg.signal[:108000].T)
    ]
    content = edfio.Edf(signals, annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D")
    later = re.sub(rb"\+(1[5-9]\d|2\d\d)\x14\x14", lambda m: b"+%d\x14\x14" % (int(m[1]) + 600), content)
    Path("paused.edf").write_bytes(later)
    done = cli("analyze", "paused.edf", *QUICK)
    row = done.csv("features").iloc[0]
    assert row["af_burden_percent"] > 99 and row["quality_readable_s"] == pytest.approx(300, abs=6)
    np.testing.assert_allclose(done.csv("episodes")[["start_s", "end_s"]], [[0, 150], [750, 900]], atol=3)
    assert done.csv("windows").query("start_s > 160 and end_s < 740")["af"].isna().all()
    assert "of its 900 s could be read" in row["warnings"]


@pytest.mark.parametrize("fill", ["missing", "flat", "noise", "excluded"])
def test_the_burden_is_of_the_time_that_could_be_read(cli, fill):
    signal = rhythms(("AF", 190), ("sinus", 90)).signal.copy()
    noise = np.random.default_rng(0).normal(0, 0.3, (100 * FS, 1))
    signal[30 * FS : 130 * FS] = {"missing": np.nan, "flat": 1.0}.get(fill, noise)
    done, row = analyze(cli, signal, marks="exclude,30,130" * (fill == "excluded"))
    assert row["quality_readable_s"] == pytest.approx(180, abs=8)
    assert row["af_burden_percent"] == pytest.approx(50, abs=8)
    assert done.csv("episodes").query("start_s < 125 and end_s > 35").empty


def test_a_pause_does_not_count_against_the_clean_share_without_a_search(cli):
    signal = rhythms(("AF", 200)).signal.copy()
    signal[50 * FS : 170 * FS] = np.nan
    _, row = analyze(cli, signal, "episodes=none", "windows.above_s=100", "windows.length_s=20")
    assert row["quality_clean_percent"] == 100 and row["quality_readable_s"] == pytest.approx(80, abs=6)
    assert not row["flag_few_clean_windows"] and "af_burden_percent" not in row


def test_a_mark_counts_in_noise_but_not_where_there_is_no_signal():
    line = Timeline((0, 200), [], missing=[(20, 60)], blind=[(100, 140)]).marked([Correction("mark_af", 0, 150)])
    assert (line.episodes, line.readable_s) == ([(0, 20), (60, 150)], 160)


@given(st.lists(SPANS, max_size=4), st.lists(st.tuples(SPANS, st.booleans()), max_size=5))
def test_the_later_mark_wins(found, marks):
    found = without(found, [(20, 99)])
    expected = seconds(found)
    for span, is_af in marks:
        expected = expected | seconds([span]) if is_af else expected - seconds([span])
    corrections = [Correction("mark_af" if is_af else "mark_not_af", *span) for span, is_af in marks]
    assert seconds(marked_episodes(found, corrections, (0, 20))) == expected & seconds([(0, 20)])


def test_a_mark_from_rounded_times_leaves_no_crumbs():
    assert marked_episodes([(69.6, 120.4)], [Correction("mark_not_af", 70, 120)], (0, 200)) == []


def test_without_a_search_the_first_mark_says_what_the_rest_is():
    assert marked_episodes(None, [Correction("mark_af", 5, 9)], (0, 20)) == [(5, 9)]
    assert marked_episodes(None, [Correction("mark_not_af", 5, 9)], (0, 20)) == [(0, 5), (9, 20)]
    assert marked_episodes(None, [], (0, 20)) is None


def test_a_short_recording_is_measured_without_what_is_not_af(cli):
    marks = [Correction("mark_not_af", 10, 40), Correction("mark_af", 10, 20)]
    assert within(marks, 5, 50) == (Correction("exclude", 15, 35),)
    _, row = analyze(cli, rhythms(("AF", 20), ("sinus", 40)).signal, marks="mark_not_af,20,60")
    assert row["amplitude_mv"] == pytest.approx(0.1, rel=0.15) and not row["flag_p_waves"] and not row["flag_gaps"]


def test_marks_change_the_episodes_and_leave_other_sections_alone(cli, monkeypatch):
    monkeypatch.setattr(cuts, "SECTION_S", 100.0)
    signal = rhythms(("AF", 200)).signal.copy()
    short = "windows.above_s=100", "windows.length_s=20"
    plain, _ = analyze(cli, signal, *short)
    done, row = analyze(cli, signal, *short, marks="mark_not_af,33,90 mark_af,73,90 mark_af,9000,9100")
    assert done.csv("episodes")[["start_s", "end_s"]].values.tolist() == [[0, 33], [73, 200]]
    assert row["af_burden_percent"] == pytest.approx(80) and "beyond its end" in row["warnings"]
    before, after = (each.csv("windows").query("start_s >= 100").values for each in (plain, done))
    assert len(before) == 5 and str(before) == str(after)
    assert "marked stretches as AF" in (done.folder / "methods.txt").read_text("utf-8")
    Path("c.csv").unlink()
    assert "Reproduced" in cli("rerun", done.id, "--jobs", 1).out
    done, row = analyze(cli, signal, "excerpt.start_s=50", marks="mark_not_af,0,80")
    assert done.csv("episodes").values.tolist() == [["holter", 80, 200]]
    assert row["af_burden_percent"] == pytest.approx(80)


def test_af_that_only_one_of_two_parts_sees_at_their_seam_is_no_episode():
    [_, (_, (offset_s, _))] = parts_of((0, 1200))
    parts = [{"spans": spans, "missing": [], "blind": []} for spans in ([[599.5, 640]], [[610 - offset_s, 300]])]
    assert Timeline.joined((0, 1200), parts, searched=True).episodes == [(610, offset_s + 300)]
