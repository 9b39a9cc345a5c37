"""Temporary folders. They may hold patients' data, so what a killed process left is removed by the next one."""

from __future__ import annotations

import os
import secrets
import shutil
import socket
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

_PREFIX = "afx-scratch-"


@contextmanager
def scratch_folder(inside: Path | None = None) -> Iterator[Path]:
    """An empty folder that only this user can read, in the system's temporary folder unless `inside` names another."""
    parent = Path(inside or tempfile.gettempdir()).absolute()
    for left in parent.glob(f"{_PREFIX}*"):
        _remove_if_abandoned(left)
    with ExitStack() as cleanup:
        # Not by `tempfile`: on Windows, that tries names for hours in a folder that it may not write to.
        top = parent / f"{_PREFIX}{secrets.token_hex(8)}"
        top.mkdir(mode=0o700)
        cleanup.callback(_remove, top)
        cleanup.enter_context(_lock(top))  # the system frees it however this process ends
        (top / "host").write_bytes(_host())  # only now can a free lock mean that its owner is gone
        (top / "files").mkdir()
        yield top / "files"


def _remove_if_abandoned(top: Path) -> None:
    with suppress(OSError):  # a lock that is held raises one too
        found = top.lstat()
        is_own = stat.S_ISDIR(found.st_mode) and (os.name != "posix" or found.st_uid == os.getuid())
        # On a shared disk, another machine's locks may not show here.
        if is_own and not (top / "lock").is_symlink() and (top / "host").read_bytes() == _host():
            _lock(top).acquire().lock.release()
            _remove(top)


def _remove(top: Path) -> None:
    """The files go first: if this is cut short, the rest still shows whose they are."""
    shutil.rmtree(top / "files", ignore_errors=True)
    if not (top / "files").exists():
        shutil.rmtree(top, ignore_errors=True)


def _lock(top: Path) -> Any:
    from filelock import FileLock

    return FileLock(top / "lock", blocking=False, thread_local=False)


def _host() -> bytes:
    return os.fsencode(socket.gethostname())
