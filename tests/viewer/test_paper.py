"""The paper, measured in a real Chromium and in its PDF."""

import re
import zlib
from itertools import pairwise

import numpy as np
import pytest

from afx_plugins._simulation.ecg import SimulatedEcg
from support.viewing import browser, drag, on_screen, press, settled, viewer

SIZES = [{"width": 1366, "height": 768}, {"width": 1920, "height": 1080}]
FS, RISE, FALL = 500, 500, 600  # of a pulse of 1 mV and 200 ms in lead I


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    folder, ecg = tmp_path_factory.mktemp("paper"), SimulatedEcg(duration_s=10, fs=FS)()
    signal = ecg.signal * np.where(np.isin(ecg.leads, ["V2", "V3"]), 2.5, 1)
    signal[:, 0] = np.random.default_rng(0).normal(0, 0.001, len(signal))
    signal[RISE:FALL, 0] += 1
    np.savez(folder / "a", ecg=signal, fs=FS, leads=ecg.leads)
    options = "canceller=average", "--corrections", folder / "c.csv", "--store", folder / "store"
    with viewer(folder / "a.npz", *options) as server, browser() as page:
        yield page, server.address


@pytest.fixture
def page(opened):
    page, address = opened
    page.goto("about:blank")
    page.goto(address)
    settled(page)
    press(page, "r")
    return page


def resize(page, size):
    page.set_viewport_size(size)
    page.wait_for_function("() => Math.abs(ecg.clientWidth - scroller.clientWidth) < 2")
    settled(page)


def large_box(page):
    """Its width and height in pixels."""
    [grid] = on_screen(page, "#ecg .large-boxes")
    return np.array([np.median(np.diff(np.unique(axis.round(3)))) for axis in grid.T])


def corners(lead):
    """The foot of the signal's pulse, and the far end of its top."""
    return lead[RISE - 1], lead[FALL - 1]


@pytest.mark.slow
@pytest.mark.parametrize("size", SIZES, ids=["laptop", "desktop"])
def test_a_pulse_of_1_mv_and_200_ms_is_two_large_boxes_high_and_one_wide(page, size):
    resize(page, size)
    assert "25 mm/s, 10 mm/mV" in page.inner_text("#scale")
    page.click("#layouts [value=stacked]")
    for speed, gain in ((25, 10), (50, 20), (25, 5)):
        page.select_option("#speed", str(speed))
        page.select_option("#gain", str(gain))
        press(page, "c")
        box, drawn = large_box(page), on_screen(page, "#ecg .pulse")[0]
        foot, top = corners(on_screen(page, "#ecg .lead")[0])
        assert box[0] == pytest.approx(box[1], abs=0.01)
        assert abs(drawn[3] - drawn[1]) / box == pytest.approx([speed / 25, gain / 5], abs=0.002)
        assert abs(top - foot) / box == pytest.approx([speed / 25, gain / 5], rel=0.01)
        for ends in ((drawn[1], drawn[3]), (foot, top)):
            drag(page, *ends)
            assert page.text_content("#reading") == "200 ms · 300 /min · 1.00 mV"
            press(page, "Escape", "c")


def test_the_calipers_work_by_keyboard_and_on_the_f_waves(page):
    press(page, "c", "Enter", *["Shift+ArrowRight"] * 5, *["Shift+ArrowUp"] * 10, "Enter")
    assert page.text_content("#reading") == "200 ms · 300 /min · 1.00 mV"
    [pulse], name = on_screen(page, "#waves .wave-pulse"), page.text_content(".wave-name")
    drag(page, pulse[1], pulse[3])
    press(page, "2")
    mv, hz = float(re.search(r"pulse ([\d.]+) mV", name)[1]), page.locator("#feature-dominant_frequency_hz td").nth(1)
    own = f"afx's cycle {1000 / float(hz.get_attribute('title')):.0f} ms"
    assert page.text_content("#reading") == f"200 ms ÷ 2 = 100 ms · 600 /min · 10.0 Hz · {mv:.3f} mV · {own}"


def test_each_layout_has_its_leads_in_place_and_no_row_prints_over_another(page):
    resize(page, SIZES[0])
    page.select_option("#gain", "20")
    layouts = {
        "3x4": (4, "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6 V1"),
        "6x2": (2, "I V1 II V2 III V3 aVR V4 aVL V5 aVF V6"),
    }
    for layout, (columns, names) in (layouts | {"stacked": (1, "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6")}).items():
        page.click(f"#layouts [value='{layout}']")
        assert page.locator(".lead-name").all_text_contents() == names.split()
        leads = on_screen(page, "#ecg .lead")
        rows = [np.vstack(leads[first : first + columns]) for first in range(0, len(leads), columns)]
        assert all(upper[:, 1].max() < lower[:, 1].min() for upper, lower in pairwise(rows))
        assert all(abs(len(row) - 10 * FS) <= columns for row in rows)  # no sample is cut off


def test_the_pdf_is_one_page_at_true_scale(page):
    with page.expect_download() as download:
        page.keyboard.press("Shift+P")
    content = download.value.path().read_bytes()
    [size] = re.findall(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+) \]", content)
    assert np.array(size, float) * 25.4 / 72 == pytest.approx([297, 210], abs=0.01)
    drawing = zlib.decompressobj().decompress(content.split(b"stream\n", 1)[1]).decode("latin-1")
    paths = [
        np.array(re.findall(r"([-\d.]+) ([-\d.]+) [ml]\n", path + "\n"), float).reshape(-1, 2) * 25.4 / 72
        for path in re.split(r"\s[SfB]\s", drawing)
    ]
    pulse, lead = next(pair for pair in pairwise(paths) if len(pair[0]) == 6)
    assert pulse[3] - pulse[1] == pytest.approx([5, 10], abs=0.01)
    high = lead[lead[:, 1] > lead[0, 1] + 5]
    assert [np.ptp(high[:, 0]), np.ptp(lead[:, 1]), np.ptp(lead[:, 0])] == pytest.approx([5, 10, 62.5], abs=0.12)
