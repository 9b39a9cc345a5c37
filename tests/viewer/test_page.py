"""The viewer and the reports in a real Chromium."""

from pathlib import Path

import numpy as np
import pytest

from afx_plugins._simulation.ecg import SimulatedEcg
from support.command_line import SMALL
from support.viewing import browser, settled, viewer

NAME = "<img src=x onerror=alert(1)>"
SETTINGS = ["canceller=average", "windows.above_s=100", "traces=0"]


def place(page, time_s):
    """On the screen."""
    start, end = page.evaluate("() => traces.layout.xaxis.range")
    box = page.locator("#traces .nsewdrag").first.bounding_box()
    return box["x"] + box["width"] * (time_s - start) / (end - start), box["y"] + 30


def beats(page):
    return np.array(page.evaluate("() => traces.data.find((each) => each.mode === 'markers').x"))


def shown_features(page):
    rows = page.locator("#features tr[id]").all()
    return {row.get_attribute("id")[8:]: float(row.locator("td").nth(1).get_attribute("title")) for row in rows}


def test_a_holter_is_corrected_and_a_run_gives_the_numbers_that_the_page_showed(cli):
    ecg = SimulatedEcg(duration_s=180)()
    signal, true = ecg.signal[:, [ecg.column("II"), ecg.column("V1")]], ecg.reference_beats
    near = true[(true > 93 * ecg.fs) & (true < 97 * ecg.fs)]
    false = int(near[np.diff(near).argmax() :][:2].mean())
    signal[false - 12 : false + 12] += signal[near[0] - 12 : near[0] + 12] - signal[near[0] - 12]
    np.savez(f"{NAME}.npz", ecg=signal, fs=ecg.fs, leads=["II", "V1"])
    original, false_s = Path(f"{NAME}.npz").read_bytes(), false / ecg.fs

    with viewer(f"{NAME}.npz", *SETTINGS) as server, browser() as page:
        page.goto(server.address)
        settled(page)
        assert page.inner_text("#name") == NAME and not page.locator("img").count()
        before, overview = shown_features(page), page.locator("#overview .bglayer rect, #overview .main-svg").first
        overview.click(position={"x": 62 + (overview.bounding_box()["width"] - 70) * 95 / 180, "y": 50}, force=True)
        settled(page)
        page.keyboard.press("+")
        settled(page)
        assert page.evaluate("() => traces.layout.xaxis.range") == pytest.approx([92.5, 97.5], abs=0.4)

        assert np.abs(beats(page) - false_s).min() < 0.05
        page.keyboard.press("d")
        page.mouse.click(*place(page, false_s))
        settled(page)
        assert np.abs(beats(page) - false_s).min() > 0.2
        page.keyboard.press("x")
        page.mouse.move(*place(page, 96.5))
        page.mouse.down()
        page.mouse.move(*place(page, 97.1))
        page.mouse.up()
        settled(page)
        for key in "nu":
            page.keyboard.press(key)
            settled(page)

        page.reload()
        settled(page)
        assert [text.split()[0] for text in page.locator("#corrections li").all_inner_texts()] == ["delete", "exclude"]
        assert np.abs(beats(page) - false_s).min() > 0.2
        shown = shown_features(page)

        page.mouse.move(*place(page, 95))
        page.mouse.wheel(0, 400)
        page.wait_for_url(lambda url: np.ptp(np.array(url.split("view=")[1].split("&")[0].split("%2C"), float)) > 5.2)

    done = cli("analyze", f"{NAME}.npz", *SETTINGS, "--corrections", "corrections.csv", "--jobs", 1)
    assert shown != before
    assert shown == pytest.approx(done.csv("features").iloc[0][list(shown)].to_dict(), abs=1e-7)
    assert list(done.csv("applied_corrections").iloc[1][["start_s", "end_s"]]) == pytest.approx([96.5, 97.1], abs=0.02)
    assert Path(f"{NAME}.npz").read_bytes() == original


def test_reports_sort_and_lead_from_a_sweep_to_a_run_and_from_a_row_to_its_traces(cli):
    sweep = cli("run", "-m", *SMALL, "classifier=lda,logistic", "--out", "out")
    cli("export", sweep.id, "-o", "sweep.afx")
    imported = cli("import", "sweep.afx", "--store", "other")
    np.savez("one", ecg=SimulatedEcg(duration_s=6)().signal[:, 1], fs=250, leads=["II"])
    analysis = cli("analyze", "one.npz", "--jobs", 1)
    with browser() as page:
        for report in (
            sweep.folder / "report.html",
            cli("show", sweep.id).out.strip(),
            imported.folder / "report.html",
        ):
            page.goto(Path(report).resolve().as_uri())
            for order in (["lda", "logistic"], ["logistic", "lda"]):
                page.get_by_role("columnheader", name="Classifier").click()
                assert page.locator("table").first.locator("td:nth-child(2)").all_inner_texts() == order
            page.locator("td a").first.click()
            assert page.inner_text("h1") == "Classification of the recordings"
        page.goto((analysis.folder / "report.html").as_uri())
        assert "Amplitude (mV)" in page.locator("th").all_inner_texts()
        page.get_by_role("link", name="one", exact=True).click()
        assert page.inner_text("figure:target").startswith("one: ECG")
