"""Files from a publisher's folder, with patience for a bad line."""

import hashlib
import logging
import re
import threading
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from afx.basics.errors import InputError

TIMEOUT_S = 30.0
PAUSES_S = (1.0, 4.0, 15.0, 40.0)  # before each further attempt, unless the server says how long
LONGEST_PAUSE_S = 600.0
CHUNK_BYTES = 1 << 14
T = TypeVar("T")
ALGORITHMS = {64: "sha256", 40: "sha1", 32: "md5"}  # by the checksum's length
_ABSENT = (403, 404, 410)  # a bucket answers 403 for a file that it lacks


class Client:
    """The publisher's folder, with one connection for each thread."""

    def __init__(self, url: str, stack: ExitStack) -> None:
        self.url = url
        self.stopped = threading.Event()
        self._has_answered = False
        self._sessions: dict[int, requests.Session] = {}
        stack.callback(lambda: [session.close() for session in self._sessions.values()])

    def text(self, name: str) -> str | None:
        """None if there is no such file."""

        def content() -> bytes:
            response = self._get(name)
            response.raise_for_status()
            return response.content

        try:
            return (self._patiently(content) or b"").decode("utf-8-sig", "replace")
        except requests.HTTPError as error:
            if is_absent(error):
                return None
            raise

    def bring(self, name: str, path: Path, checksum: str | None) -> None:
        if _is_sound(path, name, checksum):
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_name(path.name + ".part")
        if part.is_symlink():
            part.unlink()
        for _ in range(2):  # the part from an earlier call may be the damaged one
            self._patiently(lambda: self._append(name, part))
            if self.stopped.is_set():
                return
            if _is_sound(part, name, checksum):
                part.replace(path)
                return
            part.unlink()
        problem = "does not match its checksum" if checksum else "is damaged, or a web page came in its place"
        raise InputError(f"{self.url}{name} {problem}. Try later, or a mirror with --url.")

    def _patiently(self, attempt: Callable[[], T]) -> T | None:
        """Try again after a broken connection, or when the server is busy. None if the download was stopped."""
        for pause_s in PAUSES_S:
            try:
                return attempt()
            except requests.RequestException as error:
                if (response := error.response) is not None:
                    pause_s = _retry_after_s(response) or pause_s
                    if (
                        response.status_code < 500 and response.status_code not in (408, 429)
                    ) or pause_s > LONGEST_PAUSE_S:
                        raise
                    logging.getLogger("afx").info(f"The server is busy. Trying again in {pause_s:.0f} s.")
                elif not self._has_answered:  # a wrong address, or no network
                    raise
                if self.stopped.wait(pause_s):
                    return None
        return attempt()

    def _append(self, name: str, part: Path) -> None:
        """Add the bytes that the partial file lacks."""
        have = part.stat().st_size if part.exists() else 0
        with self._get(name, Range=f"bytes={have}-" if have else None) as response:
            if have and response.status_code == requests.codes.range_not_satisfiable:
                return  # none is lacking; the checksum tells whether they are right
            response.raise_for_status()
            # A server may ignore the range and send the whole file.
            with part.open("ab" if response.status_code == requests.codes.partial_content else "wb") as file:
                for chunk in response.iter_content(CHUNK_BYTES):
                    file.write(chunk)
                    if self.stopped.is_set():
                        return

    def _get(self, name: str, **headers: str | None) -> requests.Response:
        if (thread := threading.get_ident()) not in self._sessions:
            self._sessions[thread] = requests.Session()
        headers["Accept-Encoding"] = "identity"  # a range must count the file's own bytes
        response = self._sessions[thread].get(self.url + quote(name), headers=headers, stream=True, timeout=TIMEOUT_S)
        self._has_answered = True
        return response


def _retry_after_s(response: requests.Response) -> float | None:
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", ""))
    except InvalidHeader:
        return None


def is_absent(error: requests.HTTPError) -> bool:
    return error.response is not None and error.response.status_code in _ABSENT


def _is_sound(path: Path, name: str, checksum: str | None) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if checksum:
            algorithm = ALGORITHMS[len(checksum)]
            return (
                hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False)).hexdigest() == checksum
            )
        if not name.endswith(".zip"):
            return not re.match(rb"\s*<(!doctype|html)", file.read(100), re.IGNORECASE)
        try:
            return zipfile.ZipFile(file).testzip() is None  # it holds checksums of its own
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            return False
