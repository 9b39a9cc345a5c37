"""The viewer's server in this process, and a browser."""

import shutil
import threading
from contextlib import contextmanager
from queue import Queue
from unittest import mock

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
        page.on(
            "request",
            lambda r: r.url.startswith(("http://127.0.0.1:", "data:", "blob:", "file:")) or faults.append(r.url),
        )
        yield page
    assert not faults


def settled(page):
    page.wait_for_selector('body[data-measuring="false"][data-drawing="false"]')
