import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afx
from afx.cohort.corrections.file import CorrectionsFile
from afx.contracts.corrections import EPISODE_ACTIONS, Correction
from afx.pipeline.corrections import corrected_beats, marked_episodes, within
from afx_plugins._simulation.ecg import SimulatedEcg
from support.command_line import SMALL

HEADER = "record,action,start_s,end_s,lead\n"
BEATS = afx.Beats([100, 200, 300, 400], 100)
QUICK = ["canceller=average", "traces=0", "--jobs", 1]


@pytest.mark.parametrize(
    ("correction", "samples"),
    [
        (Correction("add_beat", 2.5), [100, 200, 250, 300, 400]),
        (Correction("add_beat", 2.03), [100, 203, 300, 400]),
        (Correction("delete_beat", 2.08), [100, 300, 400]),
        (Correction("delete_beat", 1.5, 3.5), [100, 400]),
        (Correction("move_beat", 2.0, 2.4), [100, 240, 300, 400]),
        (Correction("exclude", 2.5, 3.5), [100, 200, 400]),
    ],
)
def test_each_action_on_the_beats(correction, samples):
    beats, missed = corrected_beats(BEATS, [correction], 500)
    assert (list(beats.samples), missed) == (samples, [])
    assert len(beats.rr_s) == len(samples) - 1 - (correction.action == "exclude")


@given(st.lists(st.tuples(st.sampled_from(["add_beat", "delete_beat", "exclude"]), st.integers(0, 16)), max_size=5))
def test_windows_get_the_beats_that_the_whole_does(actions):
    corrections = [Correction(action, at / 4, at / 4 + 0.8 if action == "exclude" else None) for action, at in actions]
    halves = [
        start
        + corrected_beats(afx.Beats(own, 100), within(corrections, start / 100, start / 100 + 2.5), 250)[0].samples
        for start, own in {0: [100, 200], 250: [50, 150]}.items()
    ]
    assert list(np.concatenate(halves)) == list(corrected_beats(BEATS, corrections, 500)[0].samples)


SPANS = st.tuples(st.integers(0, 39), st.integers(1, 12))  # start and length, in quarters of a second


@given(st.lists(SPANS, max_size=4), st.lists(st.tuples(st.sampled_from(EPISODE_ACTIONS), SPANS), max_size=6))
@settings(max_examples=300)
def test_marks_give_the_episodes_that_painting_a_grid_gives(found, marks):
    is_af = np.zeros(40, bool)
    for start, length in found:
        is_af[start : start + length] = True

    def episodes():
        return (np.flatnonzero(np.diff(is_af, prepend=False, append=False)).reshape(-1, 2) / 4).tolist()

    before = list(map(tuple, episodes()))
    for action, (start, length) in sorted(marks, key=lambda mark: mark[0] != "marks_only"):
        stop, says_af = min(start + length, 40), action == "mark_af"
        if action != "marks_only":  # a mark takes in what it leaves of a run that it cuts, if that is under 1 s
            left, right = start, stop
            while left > 0 and says_af != is_af[left - 1] == is_af[start]:
                left -= 1
            while right < 40 and says_af != is_af[right] == is_af[stop - 1]:
                right += 1
            start, stop = left if start - left < 4 else start, right if right - stop < 4 else stop
        is_af[start:stop] = says_af
    corrections = [Correction(action, start / 4, (start + length) / 4) for action, (start, length) in marks]
    assert list(map(list, marked_episodes(before, corrections, (0, 10)))) == episodes()


def test_equal_rows_without_an_id_are_told_apart(tmp_path):
    (path := tmp_path / "c.csv").write_text(HEADER + "a,accept\na,reject\na,accept\n")
    file = CorrectionsFile(path)
    first = file.read()["a"][0].id
    assert file.remove("a", first) and not file.remove("a", first)
    assert [each.action for each in file.read()["a"]] == ["reject", "accept"]


def test_a_file_by_hand_is_read_and_keeps_what_else_it_holds(tmp_path):
    text = "Korrekturen\r\nRecord;Action;Start (s);End (s);Notiz\r\n"
    text += "Müller;Exclude;1,5;0:01:02;Störung\r\n007;Delete beat;3;;\r\n"
    (path := tmp_path / "c.csv").write_bytes(text.encode("cp1252"))
    file = CorrectionsFile(path)
    assert file.read() == {"Müller": (Correction("exclude", 1.5, 62),), "007": (Correction("delete_beat", 3),)}
    as_read = file.read()
    file.add("=1+1", [Correction("lead", lead="II", id="new")])
    file.remove("007", as_read["007"][0].id)
    file.restore(file.remove("Müller", as_read["Müller"][0].id))
    assert file.read() == {"Müller": (Correction("exclude", 1.5, 62),), "=1+1": (Correction("lead", lead="II"),)}
    assert all(part in path.read_text("utf-8") for part in ("Korrekturen", ";Störung", "'=1+1;lead"))


def test_mistakes_are_told_by_row(tmp_path):
    rows = "a,exclud,1,2\na,exclude,2,1\na,exclude,1\na,add_beat,x\na,lead\na,reject,1,2\na,exclude,1,5,2,5\n"
    (path := tmp_path / "c.csv").write_text(HEADER + rows)
    with pytest.raises(afx.InputError, match=r"(?s)Row 2.*mean 'exclude'.*Row 3.*Row 4.*Row 5.*Row 6.*Row 7.*Row 8"):
        CorrectionsFile(path).read()


def test_writers_at_once_lose_nothing(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        decisions = [[Correction("add_beat", at, id=f"id-{at}")] for at in [*range(16), 3]]
        list(pool.map(lambda rows: CorrectionsFile(tmp_path / "c.csv").add("a", rows), decisions))
    assert sorted(each.start_s for each in CorrectionsFile(tmp_path / "c.csv").read()["a"]) == list(range(16))


def test_an_excluded_stretch_has_no_say_and_beats_are_exported(cli):
    ecg = SimulatedEcg(duration_s=30)()
    noisy = ecg.signal.copy()
    noisy[2500:3500] += np.random.default_rng(0).normal(0, 0.5, (1000, 12))
    for name, signal in {"clean": ecg.signal, "noisy": noisy}.items():
        np.savez(name, ecg=signal, fs=ecg.fs, leads=ecg.leads)
    gone = ecg.reference_beats[3] / ecg.fs
    rows = "".join(
        f"{name},exclude,10,14\n{name},delete_beat,{gone}\n{name},lead,,,II\n" for name in ("clean", "noisy")
    )
    Path("c.csv").write_text(f"{HEADER}{rows}noisy,delete_beat,{gone}\nnoisy,exclude,5000,6000\nnosy,reject\n")
    cli("analyze", "clean.npz", "noisy.npz", *QUICK)
    done = cli("analyze", "clean.npz", "noisy.npz", "--corrections", "c.csv", *QUICK)
    features = done.csv("features")
    assert (features.select_dtypes("number").nunique() <= 1).all() and set(features["lead"]) == {"II"}
    times, true = done.csv("beats").query("record == 'clean'")["time_s"], ecg.reference_beats / ecg.fs
    assert list(times) == pytest.approx(list(true[(true != gone) & ((true < 10) | (true > 14))]), abs=0.05)
    for words in ("8 corrections were applied to 2 recordings", "found no beat", "beyond its end", "nothing: nosy"):
        assert words in done.out


def test_corrections_travel_with_a_run(cli):
    Path("c.csv").write_text(f"{HEADER}sim001,exclude,1,4\nsim002,reject\nsim001,accept\n")
    plain, done = cli("run", *SMALL), cli("run", *SMALL, "--corrections", "c.csv", "exclude_flags=gaps")
    before, after = (each.csv("features").set_index("record")["amplitude_mv"] for each in (plain, done))
    assert list(after.index[after != before[after.index]]) == ["sim001"]
    assert done.csv("features")["flag_gaps"][0] and list(done.csv("skipped")["record"]) == ["sim002"]
    assert "1 was rejected on review" in (text := (done.folder / "methods.txt").read_text("utf-8"))
    assert "On review, we " in text and "could not be read" not in text
    Path("c.csv").unlink()
    cli("export", done.id, "-o", "b.afx")
    assert "Reproduced" in cli("rerun", done.id, "--jobs", 1).out
    assert list(cli("compare", plain.id, done.id).csv("comparison")["corrections"].sort_values()) == [0, 3]
    with zipfile.ZipFile("b.afx") as bundle:
        assert len(pd.read_csv(bundle.open(f"runs/{done.id}/applied_corrections.csv"))) == 3
