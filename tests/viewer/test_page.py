"""Correcting in a real Chromium."""

import datetime
from pathlib import Path

import numpy as np
import pytest
import wfdb

from afx.viewer.launcher import launcher
from afx_plugins._simulation.ecg import SimulatedEcg
from support.rhythms import FS, rhythms
from support.viewing import (
    beats,
    browser,
    drag,
    go_to,
    in_overview,
    left_s,
    place,
    press,
    saved,
    settled,
    shown_features,
    viewer,
)

NAME = "<img src=x onerror=alert(1)>"
SETTINGS = ["canceller=average", "windows.above_s=100", "traces=0"]


@pytest.mark.slow
@pytest.mark.in_ci
def test_a_holter_is_corrected_and_a_run_gives_the_numbers_that_the_page_showed(cli):
    ecg = SimulatedEcg(duration_s=180)()
    signal, true = ecg.signal[:, [ecg.column("II"), ecg.column("V1")]], ecg.reference_beats
    near = true[(true > 93 * ecg.fs) & (true < 97 * ecg.fs)]
    false = int(near[np.diff(near).argmax() :][:2].mean())
    signal[false - 12 : false + 12] += signal[near[0] - 12 : near[0] + 12] - signal[near[0] - 12]
    np.savez(f"{NAME}.npz", ecg=signal, fs=ecg.fs, leads=["II", "V1"])
    original, false_s = Path(f"{NAME}.npz").read_bytes(), false / ecg.fs

    with viewer(f"{NAME}.npz", *SETTINGS) as server, browser() as page, launcher(server.address) as file:
        page.goto(file, wait_until="commit")
        page.wait_for_url(f"{server.address}*")
        settled(page)
        assert page.inner_text("#name") == NAME and not page.locator("img").count()
        before = shown_features(page)
        page.mouse.click(*in_overview(page, 95 / 180))
        settled(page)
        press(page, "+")
        assert 90 < left_s(page) < 93

        assert np.abs(beats(page) - false_s).min() < 0.05
        press(page, "d")
        page.mouse.click(*place(page, false_s))
        settled(page)
        assert np.abs(beats(page) - false_s).min() > 0.2 and page.inner_text("#status").startswith("Saved: Deleted")
        press(page, "x")
        drag(page, place(page, 96.5), place(page, 97.1))
        press(page, "n", "u")

        page.reload()
        settled(page)
        assert [x.split()[0] for x in page.locator("#corrections li").all_inner_texts()] == ["Deleted", "Excluded"]
        assert np.abs(beats(page) - false_s).min() > 0.2
        shown, start_s = shown_features(page), left_s(page)
        drag(page, place(page, 96), place(page, 94))
        assert left_s(page) == pytest.approx(start_s + 2)

    done = cli("analyze", f"{NAME}.npz", *SETTINGS, "--corrections", "corrections.csv", "--jobs", 1)
    assert shown != before
    assert shown == pytest.approx(done.csv("features").iloc[0][list(shown)].to_dict(), abs=1e-7)
    assert list(done.csv("applied_corrections").iloc[1][["start_s", "end_s"]]) == pytest.approx([96.5, 97.1], abs=0.02)
    assert Path(f"{NAME}.npz").read_bytes() == original


def test_looking_saves_nothing_and_each_correction_works_by_keyboard(cli):
    ecg = SimulatedEcg(duration_s=10)()
    np.savez("a", ecg=np.column_stack([ecg.lead("V1"), ecg.lead("V2")]), fs=ecg.fs, leads=["V1", "V2"])
    true = ecg.reference_beats / ecg.fs
    with viewer("a.npz", "canceller=average", "features=[amplitude]") as server, browser() as page:
        page.goto(server.address)
        settled(page)
        before = shown_features(page)
        page.select_option("#lead", "V2")
        settled(page)
        assert "f-waves of V2" in page.text_content(".wave-name")
        press(page, *"vrbwl", "Shift+S", "Shift+W", "Shift+B")
        assert saved() == [] and shown_features(page) == before
        press(page, "l", "Shift+M")
        assert saved() == [["lead", "", "", "V2"]] and shown_features(page) != before
        press(page, "u", "Home")
        assert saved() == [] and shown_features(page) == before

        count = len(first := beats(page))
        press(page, "d", ".", ".", "Enter")
        assert len(beats(page)) == count - 1
        press(page, "a", "Enter")
        assert beats(page) == pytest.approx(first, abs=0.06)
        press(page, "m", ".", ".", "Enter", "Shift+ArrowRight", "Shift+ArrowRight", "Enter")
        press(page, "x", ".", "Enter", ".", "Enter", "y")
    actions, starts, ends, _ = zip(*saved())
    assert actions == ("delete_beat", "add_beat", "move_beat", "exclude", "accept")
    assert all(np.abs(true - time_s).min() < 0.06 for time_s in (*starts[:4], ends[3]))
    assert ends[2] - starts[2] == pytest.approx(0.08, abs=0.002)


@pytest.mark.slow
@pytest.mark.in_ci
def test_episodes_are_drawn_moved_and_removed_by_the_time_of_day(cli):
    signal = rhythms(("sinus", 60), ("AF", 50), ("sinus", 70)).signal
    wfdb.wrsamp("h", FS, ["mV"], ["V1"], signal, fmt=["16"], base_time=datetime.time(23, 58))
    settings = "canceller=average", "features=[amplitude,rr]", "traces=0"
    with viewer("h.hea", *settings) as server, browser() as page:
        page.goto(server.address)
        settled(page)
        assert "1 episode" in page.inner_text("#summary") and "23:58:01" in page.text_content("#waves")
        plot = page.evaluate("() => plot.toDataURL()")
        press(page, "t")
        assert page.input_value("#trend") != "amplitude_mv" and page.evaluate("() => plot.toDataURL()") != plot

        press(page, "o")
        assert page.text_content(".edge") == "AF begins" and 45 < left_s(page) < 75
        press(page, "e", "Enter")
        go_to(page, "23:58:40")
        press(page, "Enter")
        assert saved()[0][:2] == ["mark_af", 40]

        press(page, "f")
        drag(page, in_overview(page, 140 / 180), in_overview(page, 160 / 180))
        press(page, "e")
        drag(page, in_overview(page, 150 / 180), in_overview(page, 160 / 180))
        assert "2 episodes" in page.inner_text("#summary") and page.locator("#corrections li").count() == 3
        press(page, "u")
        assert page.locator("#corrections li").count() == 2
        drag(page, in_overview(page, 150 / 180), in_overview(page, 160 / 180))

        go_to(page, "23:59")
        press(page, "Delete")
        assert "1 episode" in page.inner_text("#summary")
        go_to(page, "0:00:30")
        assert left_s(page) == 150
        burden = shown_features(page)["af_burden_percent"]
    done = cli("analyze", "h.hea", *settings, "--corrections", "corrections.csv", "--jobs", 1)
    np.testing.assert_allclose(done.csv("episodes")[["start_s", "end_s"]], [[150, 170]], atol=0.5)
    assert done.csv("features")["af_burden_percent"][0] == pytest.approx(burden) == pytest.approx(100 / 9, abs=0.3)
