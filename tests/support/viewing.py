"""The viewer's server in this process, and a browser."""

import http.client
import json
import re
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path
from queue import Queue
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from afx.cli import main
from afx.viewer.server import Server
from afx_plugins._simulation.ecg import SimulatedEcg
from support.rhythms import FS, rhythms


@contextmanager
def viewer(*arguments):
    """Runs `afx view`, and gives its server."""
    started, serve = Queue(), Server.serve_forever

    def announced(server):
        started.put(server)
        serve(server, 0.05)

    with mock.patch.object(Server, "serve_forever", announced):
        thread = threading.Thread(target=lambda: started.put(main(["view", *map(str, arguments), "--jobs", "1"])))
        thread.start()
        server = started.get(timeout=300)
    assert isinstance(server, Server)
    try:
        yield server
    finally:
        server.shutdown()
        thread.join()


@contextmanager
def browser():
    """A page of laptop size. An error in a script, or a request that leaves this machine, fails the test."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=program) as chromium:
        page, faults = chromium.new_context(viewport={"width": 1440, "height": 800}).new_page(), []
        page.set_default_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on(
            "request",
            lambda r: r.url.startswith(("http://127.0.0.1:", "data:", "blob:", "file:")) or faults.append(r.url),
        )
        yield page
    assert not faults


def ask(server, path, body=None, token=None, **headers):
    connection = http.client.HTTPConnection(*server.server_address)
    url = f"/{server.token if token is None else token}/{path}"
    connection.request("POST" if body else "GET", url, body and json.dumps(body), headers)
    response = connection.getresponse()
    content = response.read()
    return response.status, json.loads(content) if "json" in response.headers["Content-Type"] else content


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        settled(page)


def drag(page, start, end, wait=True):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()
    if wait:
        settled(page)


def on_screen(page, selector):
    """The points of each path, in pixels of the window."""
    script = """(paths) => paths.map((path) => [path.getAttribute("d"), ..."abcdef"].map(
        (part, place) => (place ? path.getScreenCTM()[part] : part)))"""
    return [
        np.array(re.findall(r"([-\d.]+) ([-\d.]+)", steps), float).reshape(-1, 2) @ [[a, b], [c, d]] + [e, f]
        for steps, a, b, c, d, e, f in page.eval_on_selector_all(selector, script)
    ]


def settled(page):
    script = """() => new Promise((done, fail) => {
        const idle = '[data-measuring="false"][data-drawing="false"]';
        const check = () => document.body?.matches(idle) ? done() : setTimeout(check, 10);
        setTimeout(fail, 120000, "The page did not settle");
        check();
    })"""
    page.evaluate(script)


def left_s(page):
    return float(page.url.split("start=")[1].split("&")[0])


def scale(page):
    """Where the paper's first moment is on the screen, and the pixels of a second."""
    [pulse, *_], [lead, *_] = on_screen(page, "#ecg .pulse"), on_screen(page, "#ecg .lead")
    return lead[0], (pulse[3, 0] - pulse[2, 0]) / 0.2


def place(page, time_s):
    (x, y), per_s = scale(page)
    return x + per_s * (time_s - left_s(page)), y


def beats(page):
    (x, _), per_s = scale(page)
    return np.array([left_s(page) + (mark[2, 0] - x) / per_s for mark in on_screen(page, "#waves .beat")])


def in_overview(page, share):
    box = page.locator("#plot").bounding_box()
    return box["x"] + 52 + (box["width"] - 62) * share, box["y"] + 30


def shown_features(page):
    script = "(rows) => rows.map((row) => [row.id.slice(8), +row.cells[1].title])"
    return dict(page.eval_on_selector_all("#features tr[id]", script))


def saved():
    return (
        pd.read_csv("corrections.csv")[["action", "start_s", "end_s", "lead"]].astype(object).fillna("").values.tolist()
    )


def go_to(page, text):
    page.keyboard.press("g")
    page.keyboard.type(text)
    press(page, "Enter")


@contextmanager
def opened(*arguments):
    """The page of `afx view`, once it has settled."""
    with viewer(*arguments) as server, browser() as page:
        page.on("dialog", lambda dialog: dialog.accept())  # the question before a reload with unsaved corrections
        page.goto(server.address)
        settled(page)
        yield page


def listed(page):
    """The corrections in the panel."""
    return page.locator("#corrections [name=go]").all_inner_texts()


def write_ecg(name, leads=("V1", "V2"), **settings):
    """Save a simulated ECG of 10 s as NAME.npz, and return the times of its beats."""
    ecg = SimulatedEcg(duration_s=10, **settings)()
    Path(name).parent.mkdir(exist_ok=True)
    np.savez(name, ecg=np.column_stack([ecg.lead(lead) for lead in leads]), fs=ecg.fs, leads=leads)
    return ecg.reference_beats / ecg.fs


def write_holter(name, *stretches):
    np.savez(name, ecg=rhythms(*stretches).signal, fs=FS, leads=["V1"])
