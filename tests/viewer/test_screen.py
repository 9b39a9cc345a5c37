"""What the screen says of a trace or a value is true of it."""

import re
from pathlib import Path

import numpy as np
import pytest

from afx_plugins._simulation.ecg import SimulatedEcg
from support.viewing import (
    ask,
    beats,
    drag,
    go_to,
    in_overview,
    on_screen,
    opened,
    press,
    settled,
    viewer,
    write_ecg,
    write_holter,
)

QUICK = "canceller=average", "features=[amplitude,rr]", "traces=0"
TWELVE = "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def test_the_menu_the_label_and_the_column_follow_the_canceller_that_is_drawn(cli):
    write_ecg("a")
    with opened("a.npz", *QUICK) as page:
        for name in texts(page, "#beside option")[1:5]:
            press(page, "Shift+B")
            assert page.input_value("#beside") == f"canceller={name}" and texts(page, "#features th")[-1] == name
            assert texts(page, ".wave-name")[1].startswith((f"f-waves of V1, canceller={name}:", "No f-waves"))

        page.select_option("#beside", "canceller=pca")
        settled(page)
        held = []
        page.route("**/traces?*", lambda route: held.append(route), times=1)
        with page.expect_request("**/traces?*"):
            page.select_option("#beside", "canceller=bayes")
        assert "pca" in texts(page, ".wave-name")[1] and texts(page, "#features th")[-1] == "pca"
        held[0].continue_()
        settled(page)
        assert "bayes" in texts(page, ".wave-name")[1] and texts(page, "#features th")[-1] == "bayes"
        press(page, "b")
        assert texts(page, ".legend") == ["Orange: what average subtracted"]


def test_the_flags_are_those_of_the_lead_in_view(cli, data):
    [record] = (data / "chapman").rglob("JS00030.hea")
    with opened(record) as page:
        assert texts(page, "#flags li") == ["No quality flag."] and page.is_hidden("#fallback")
        page.select_option("#lead", "V6")
        settled(page)
        shown = page.eval_on_selector_all("#flags li", "(items) => items.map((item) => item.title)")
        assert "V6" in page.inner_text("#flags-title") and page.inner_text("#values-title") == "Measured in V1"
    assert shown == cli("analyze", record, "lead=V6", "traces=0", "--jobs", 1).csv("features")["flags"][0].split()


def test_each_of_several_measured_leads_shows_its_own_flags_even_if_none_is_clean(cli, data):
    [record] = (data / "chapman").rglob("JS00380.hea")
    words = record, "canceller=average", "lead=[II,V1,V6]"
    row = cli("analyze", *words, "traces=0", "--jobs", 1).csv("features").iloc[0]
    with opened(*words) as page:
        for lead in ("II", "V1", "V6"):
            page.select_option("#lead", lead)
            settled(page)
            shown = page.eval_on_selector_all("#flags li", "(items) => items.map((item) => item.title)")
            raised = [name for name in row.index if re.fullmatch(f"flag_.*_{lead}", name) and row[name] > 0]
            assert raised and {f"flag_{name}_{lead}" for name in shown} == set(raised)


def test_calipers_stay_on_their_lead_and_start_at_one_cycle(cli):
    write_ecg("a", TWELVE)
    with opened("a.npz", *QUICK) as page:
        press(page, "c")
        v5 = on_screen(page, "#ecg .lead")[texts(page, ".lead-name").index("V5")]
        drag(page, v5[20], v5[120])
        press(page, "5")
        assert "÷ 5" in page.text_content("#reading")
        drag(page, v5[200], v5[300])
        reading = page.text_content("#reading")
        assert reading.startswith("400 ms ·")
        for key in ("+", "+", "s"):
            press(page, key)
            for legs in on_screen(page, "#ecg .calipers"):
                v5 = on_screen(page, "#ecg .lead")[texts(page, ".lead-name").index("V5")]
                assert v5[0, 0] <= legs[0, 0] < legs[2, 0] <= v5[-1, 0]


def test_a_fallback_from_v1_is_shown(cli):
    ecg = SimulatedEcg(duration_s=10)()
    noise = np.random.default_rng(0).normal(0, 0.05, len(ecg.signal))
    np.savez("a", ecg=np.column_stack([ecg.lead("II"), noise]), fs=ecg.fs, leads=["II", "V1"])
    with opened("a.npz", *QUICK) as page:
        assert page.inner_text("#fallback") == "V1 is flat, missing or too noisy, so afx took II."


def test_onsets_the_list_and_the_rr_intervals_of_a_holter(cli):
    write_holter("h", ("sinus", 180))
    with opened("h.npz", *QUICK) as page:
        assert "No AF found" in page.inner_text("#records")
        press(page, "f")
        for start_s in (30, 100):
            drag(page, in_overview(page, start_s / 180), in_overview(page, (start_s + 30) / 180))
        assert "No AF found" not in page.inner_text("#records")

        press(page, "Home")
        for number in (1, 2):
            page.click("#onset")
            settled(page)
            assert page.inner_text("#status").startswith(f"Episode {number} of 2")
            page.mouse.move(*on_screen(page, "#ecg .lead")[0][5])

        go_to(page, "96")  # across the edge of a window
        np.testing.assert_allclose(list(map(int, texts(page, ".rr"))), 1000 * np.diff(beats(page)), atol=3)
        press(page, *"----")
        assert texts(page, ".rr") == [] and "Magnify" in page.text_content(".rr-name")


def test_a_blind_review_gets_no_name_and_no_label(cli):
    for name in ("paroxysmal/p1", "persistent/p1"):
        write_ecg(name, seed=len(name) + ord(name[1]))
    Path("persistent/persistent-2.xml").write_text("<")
    with viewer("paroxysmal", "persistent", *QUICK, "--blind") as server:
        answers = [server.address, listing := ask(server, "records?hide_labels=false")[1]]
        assert sorted(row["name"] for row in listing["records"]) == ["ECG 1", "ECG 2", "ECG 3"]
        for query in (f"name=ECG+{number}" for number in (1, 2, 3)):
            while "progress" in (results := ask(server, f"results?{query}&wait=true")[1]):
                pass
            answers += [results, ask(server, f"save?{query}", {"id": query[-1], "rows": [{"action": "accept"}]})]
            answers += [ask(server, f"{path}?{query}&start=0&end=5") for path in ("recording", "traces", "records")]
        assert ask(server, "recording?name=paroxysmal/p1")[0] == 400
    assert not re.search("paroxysmal|persistent", str(answers))
    assert "paroxysmal/p1,accept" in Path("corrections.csv").read_text("utf-8")


@pytest.mark.parametrize(("factor", "is_a4"), [(1, True), (12, False)])
def test_the_pdf_names_its_size(cli, factor, is_a4):
    ecg = SimulatedEcg(duration_s=10)()
    np.savez("a", ecg=factor * ecg.signal, fs=ecg.fs, leads=ecg.leads)
    with opened("a.npz", *QUICK, "--unit", "mV") as page, page.expect_download() as download:
        page.keyboard.press("Shift+P")
        content = Path(download.value.path()).read_bytes()
        size = re.search(r"Print it on (A4|297 × (\d+) mm)", page.inner_text("#status"))
    assert (size[1] == "A4") == is_a4
    height_mm = int(size[2] or 210)
    assert float(re.search(rb"/MediaBox \[ 0 0 \S+ (\S+)", content)[1]) == pytest.approx(height_mm * 72 / 25.4)
