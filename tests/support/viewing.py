"""The viewer's server in this process, and a browser."""

import http.client
import json
import re
import shutil
import threading
from contextlib import contextmanager
from queue import Queue
from unittest import mock

import numpy as np
import pytest

from afx.cli import main
from afx.viewer.server import Server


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
        page, faults = chromium.new_page(viewport={"width": 1440, "height": 800}), []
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


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()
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
