"""A file that leads the browser to the page, so that the token is on no command line for other users to read."""

from __future__ import annotations

import html
from collections.abc import Iterator
from contextlib import contextmanager

from afx.basics.scratch import scratch_folder

_PAGE = """<!doctype html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0;url={address}">
<title>afx viewer</title>
<a href="{address}">Open the viewer</a>
"""


@contextmanager
def launcher(address: str) -> Iterator[str]:
    """The file's own address. Only this user can read it, and it is removed on leaving."""
    with scratch_folder() as folder:
        (file := folder / "open.html").touch(0o600)
        file.write_text(_PAGE.format(address=html.escape(address)), encoding="utf-8")
        yield file.as_uri()
