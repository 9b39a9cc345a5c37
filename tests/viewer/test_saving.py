"""A correction is saved as it was meant, or the page says that it was not."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

from support.viewing import (
    beats,
    drag,
    go_to,
    in_overview,
    listed,
    on_screen,
    opened,
    place,
    press,
    saved,
    settled,
    shown_features,
    write_ecg,
    write_holter,
)

QUICK = "canceller=average", "features=[amplitude,rr]", "traces=0"
CHANGES = re.compile(r"/(save|undo|redo)\?")
ONE_EPISODE = ("sinus", 60), ("AF", 50), ("sinus", 70)


def actions():
    return [row[0] for row in saved()]


def analyzed(cli, *paths):
    return cli("analyze", *paths, *QUICK, "--corrections", "corrections.csv", "--jobs", 1)


@pytest.mark.parametrize("obstacle", ["no server", "read-only", "spreadsheet"])
def test_not_saved_stays_until_it_is_true_no_more(cli, obstacle):
    times, file, marker = write_ecg("a"), Path("corrections.csv"), Path(".~lock.corrections.csv#")
    with opened("a.npz", *QUICK) as page:
        block, free, cause = {
            "no server": (lambda: page.route("**", lambda route: route.abort()), page.unroute_all, "does not answer"),
            "read-only": (lambda: file.chmod(0o444), lambda: file.chmod(0o644), "is read-only"),
            "spreadsheet": (marker.touch, marker.unlink, "open in a spreadsheet"),
        }[obstacle]
        press(page, "y", "d")
        block()
        page.mouse.click(*place(page, times[2]))
        page.wait_for_selector("#unsaved")
        page.set_viewport_size({"width": 1500, "height": 820})
        page.wait_for_timeout(700)
        assert cause in page.inner_text("#unsaved") and "a: Deleted the beat" in page.inner_text("#unsaved")
        assert page.inner_text("#status") == "" and actions() == ["accept"]
        free()
        settled(page)
        assert page.is_hidden("#unsaved") and page.inner_text("#status").startswith("Saved: Deleted")
        assert actions() == ["accept", "delete_beat"] and page.is_hidden("#problems")


def test_quick_keys_undo_and_redo_each_do_one_thing(cli):
    for number in range(11):
        write_ecg(f"r{number:02}", seed=number)
    with opened(".", *QUICK) as page:
        for key in ["ArrowDown", "y"] * 10:
            page.keyboard.press(key)
        settled(page)
        file = pd.read_csv("corrections.csv")
        assert file["record"].nunique() == len(file) == 10

        press(page, "n", "y", "y")
        assert listed(page) == ["Accepted", "Rejected", "Accepted"]
        page.dblclick("#corrections [name=undo] >> nth=0")
        settled(page)
        assert listed(page) == ["Rejected", "Accepted"] and page.get_attribute("#accept", "aria-pressed") == "true"
        press(page, "Shift+U")
        assert listed(page) == ["Accepted", "Rejected", "Accepted"]
        for _ in range(5):
            page.keyboard.down("u")
        page.keyboard.up("u")
        settled(page)
        assert listed(page) == ["Accepted", "Rejected"]

        second = page.context.new_page()
        second.goto(page.url)
        settled(second)
        press(page, "y")
        press(second, "u")
        assert listed(second) == ["Accepted", "Rejected"] and second.inner_text("#status") == "Took back: Accepted."
        page.wait_for_selector('#reject[aria-pressed="true"]')  # the first tab follows
    assert "corrections" not in analyzed(cli, ".").csv("skipped")["record"].tolist()


def test_a_slip_saves_nothing_and_says_why(cli):
    times = write_ecg("a")
    with opened("a.npz", *QUICK) as page:
        press(page, "d")
        page.mouse.dblclick(*place(page, times[1]))
        settled(page)
        press(page, "x")
        drag(page, place(page, times[6] - 0.2), place(page, times[6] + 0.2))
        assert actions() == ["delete_beat", "exclude"]

        x, y = place(page, times[3])
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 80, y)
        page.keyboard.press("Escape")
        page.mouse.up()
        for tool, start, end, words in [
            ("a", on_screen(page, "#ecg .pulse")[0][2], None, "beside the ECG"),
            ("a", place(page, times[6]), None, "excluded"),
            ("a", (x, y), None, "a beat already"),
            ("m", (x, y), place(page, times[4]), "a beat already"),
            ("d", place(page, times[1]), None, "no beat here"),
            ("x", (x, y), (x + 4, y), "the other end"),
        ]:
            press(page, tool)
            drag(page, start, start if end is None else end)
            assert words in page.inner_text("#status") and len(saved()) == 2


def test_a_beat_that_is_deleted_and_added_at_once_is_in_line_with_the_others(cli, data):
    [record] = (data / "chapman").rglob("JS00001.hea")
    signal = wfdb.rdrecord(record.with_suffix("")).p_signal

    def complex_at(sample):
        return signal[sample - 30 : sample + 31] - signal[sample - 30 : sample + 31].mean(axis=0)

    with opened(record, *QUICK) as page:
        press(page, "v", "v")
        samples = np.rint(500 * beats(page)[1:-1]).astype(int)
        template = np.mean(list(map(complex_at, samples)), axis=0)
        for sample in samples[[2, 9]]:
            for tool, slip_s in (("d", 0), ("a", 0.03)):
                page.keyboard.press(tool)
                page.mouse.click(*place(page, sample / 500 + slip_s))
                page.wait_for_selector("#status.saved", timeout=20_000)
            settled(page)
            best = max(range(sample - 15, sample + 45), key=lambda at: np.sum(complex_at(at) * template))
            assert saved()[-1][:2] == ["add_beat", pytest.approx(best / 500, abs=0.003)]  # one sample


def test_a_correction_knows_its_ecg(cli):
    write_ecg("siteA/p01", seed=1)
    write_ecg("siteB/p01", seed=2)
    with opened("siteA", *QUICK) as page:
        press(page, "n")
    with opened("siteB", *QUICK) as page:
        assert listed(page) == [] and "another ECG" in page.inner_text("#problems")
        assert "rejected" not in page.inner_text("#records")
    done = analyzed(cli, "siteB")
    assert "another ECG of the same name" in done.out and len(done.csv("features")) == 1
    assert not (done.folder / "applied_corrections.csv").exists()
    shutil.copytree("siteA", "moved")
    write_ecg("moved/p02")
    assert analyzed(cli, "moved").csv("skipped")["record"].tolist() == ["p01"]


def test_a_move_is_one_decision_and_a_hidden_tool_is_not_in_use(cli):
    write_holter("h", *ONE_EPISODE)
    write_ecg("short")
    with opened("h.npz", "short.npz", *QUICK) as page:
        page.click("#records li[data-name=h]")
        settled(page)
        before = shown_features(page)
        press(page, "e")
        drag(page, in_overview(page, 85 / 180), in_overview(page, 145 / 180))
        page.reload()
        settled(page)
        assert len(listed(page)) == 1 and "1 episode" in page.inner_text("#summary")
        press(page, "u")
        assert saved() == [] and shown_features(page) == before

        press(page, "o", "e")
        x, y = on_screen(page, "#ecg .handle")[0].mean(axis=0)
        drag(page, (x + 12, y), (x + 100, y))
        [(_, start_s, end_s, _), *_] = saved()
        assert end_s - start_s == pytest.approx(before["af_longest_episode_s"] - 1, abs=0.5)

        press(page, "Shift+F")
        page.click("#records li[data-name=short]")
        settled(page)
        count = len(saved())
        drag(page, place(page, 2), place(page, 6))
        assert len(saved()) == count and page.get_attribute("[data-tool=pan]:is(button)", "aria-pressed") == "true"


@pytest.mark.slow
def test_a_removed_episode_stays_removed_when_a_beat_is_added_beside_it(cli, data):
    record = data / "mitdb" / "201.hea"
    with opened(record, *QUICK) as page:
        go_to(page, "8:02")
        press(page, "Delete")
        [(_, start_s, end_s, _), _] = saved()
        summary = page.inner_text("#summary")
        go_to(page, "7:59.2")
        press(page, "a", "Enter")
        assert actions()[-1] == "add_beat" and page.inner_text("#summary") == summary
    episodes = analyzed(cli, record).csv("episodes")
    assert not ((episodes["end_s"] > start_s - 5) & (episodes["start_s"] < end_s + 5)).any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.in_ci), 1])
def test_after_a_random_walk_the_screen_the_file_and_a_run_agree(cli, seed):
    """The walk keeps its own list of what it decided. Saves fail on the way there, or lose their answer."""
    write_holter("h", *ONE_EPISODE)
    rng, decided, undone = np.random.default_rng(seed), [], []

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    with opened("h.npz", *QUICK) as page:
        for _ in range(16):
            step = rng.choice(["accept", "reject", "delete_beat", "exclude", "mark_af", "mark_not_af", "undo", "redo"])
            fault = rng.choice(["none", "refused", "answer lost"], p=[0.6, 0.2, 0.2])
            if step in ("accept", "reject") and decided[-1:] == [step]:
                step = "undo"
            if not {"undo": decided, "redo": undone}.get(step, True):
                step = "exclude"
            go_to(page, str(rng.integers(0, 170)))
            times, share = beats(page), rng.uniform(0, 0.9)
            if fault != "none":
                page.route(CHANGES, lose_the_answer if fault == "answer lost" else lambda route: route.abort(), times=1)
            keys = {"accept": "y", "reject": "n", "undo": "u", "redo": "Shift+U", "delete_beat": "d", "exclude": "x"}
            page.keyboard.press(keys.get(step) or {"mark_af": "f", "mark_not_af": "Shift+F"}[step])
            if step == "delete_beat":
                page.mouse.click(*place(page, times[2]))
            elif step == "exclude":
                drag(page, place(page, times[1]), place(page, times[3]), wait=False)
            elif step.startswith("mark"):
                drag(page, in_overview(page, share), in_overview(page, share + 0.08), wait=False)
            if step == "undo":
                undone.append(decided.pop())
            elif step == "redo":
                decided.append(undone.pop())
            else:
                decided, undone = [*decided, step], []
            if fault != "none":
                page.wait_for_selector("#unsaved")
            if rng.random() < 0.3:
                page.reload()
            settled(page)
            assert actions() == decided and len(listed(page)) == len(decided) and page.is_hidden("#unsaved")
        press(page, "y")
        shown = shown_features(page)
    assert shown == pytest.approx(analyzed(cli, "h.npz").csv("features").iloc[0][list(shown)].to_dict(), abs=1e-7)
