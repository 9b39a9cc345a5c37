"""Download a public data set, checked against its publisher's checksums. A second call resumes the first."""

import hashlib
import logging
import re
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

import requests
from tqdm import tqdm
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from afx.contracts.cohort import Download
from afx.errors import InputError

LISTING = "SHA256SUMS.txt"
CONNECTIONS = 4  # the data sets are many small files, so the wait for each answer sets the pace
TIMEOUT_S = 30.0
PAUSES_S = (1.0, 4.0, 15.0, 40.0)  # before each further attempt, unless the server says how long
LONGEST_PAUSE_S = 600.0
CHUNK_BYTES = 1 << 14
T = TypeVar("T")
RESUME = "The same command resumes."


def fetch(download: Download, folder: Path) -> None:
    """Bring the listed files into `folder`. Those that are there and right are left alone."""
    url = download.url.rstrip("/") + "/"
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"'{download.url}' is not a web address. Give one that starts with https:// or http://.")
    try:
        with ExitStack() as stack:
            client = _Client(url, stack)
            files = {
                name: (_inside(folder, name), checksum)
                for name, checksum in client.listing().items()
                if any(fnmatchcase(name, pattern) for pattern in download.patterns)
            }
            if not files:
                raise InputError(f"{url}{LISTING} lists no file of this data set. Check the address.")
            pool = ThreadPoolExecutor(CONNECTIONS)
            # After a failure or Ctrl-C, in reverse order: stop the running downloads, then drop the waiting ones.
            stack.callback(pool.shutdown, cancel_futures=True)
            stack.callback(client.stopped.set)
            done = pool.map(lambda name: client.bring(name, *files[name]), files)
            for _ in tqdm(done, desc="Fetching", total=len(files), unit="file", disable=None):
                pass
    except requests.RequestException as error:
        raise InputError(_explain(error, url)) from None
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Fix that, or choose another folder with --data. {RESUME}"
        ) from None


class _Client:
    """The publisher's folder, with one connection for each thread."""

    def __init__(self, url: str, stack: ExitStack) -> None:
        self.url = url
        self.stopped = threading.Event()
        self._has_answered = False
        self._sessions: dict[int, requests.Session] = {}
        stack.callback(lambda: [session.close() for session in self._sessions.values()])

    def listing(self) -> dict[str, str]:
        """Each file's name and checksum."""

        def content() -> bytes:
            response = self._get(LISTING)
            response.raise_for_status()
            return response.content

        lines = (self._patiently(content) or b"").decode("utf-8-sig", "replace").splitlines()
        entries = [re.fullmatch(r"([0-9a-fA-F]{64})\s+\*?(?:\./)?(\S.*?)\s*", line) for line in lines if line.strip()]
        if not entries or not all(entries):
            raise InputError(f"{self.url}{LISTING} is not a list of checksums. Check the address.")
        return {entry[2]: entry[1].lower() for entry in entries if entry}

    def bring(self, name: str, path: Path, checksum: str) -> None:
        if _checksum(path) == checksum:
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_name(path.name + ".part")
        if part.is_symlink():
            part.unlink()
        for _ in range(2):  # the part from an earlier call may be the damaged one
            self._patiently(lambda: self._append(name, part))
            if self.stopped.is_set():
                return
            if _checksum(part) == checksum:
                part.replace(path)
                return
            part.unlink()
        raise InputError(f"{self.url}{name} does not match its checksum. Try later, or a mirror with --url.")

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


def _inside(folder: Path, name: str) -> Path:
    """Where a listed file goes. The list comes from outside, so it must not reach beyond the folder."""
    if name.isprintable() and not re.search(r"[\\:]|^/|(^|/)\.\.(/|$)", name):
        path = (folder / name).resolve()
        if folder.resolve() in path.parents:
            return path
    raise InputError(f"{LISTING} names {name!r}, which lies outside {folder}. Nothing was fetched; check the address.")


def _checksum(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _explain(error: requests.RequestException, url: str) -> str:
    if (response := error.response) is not None:
        problem = f"{response.url} answered {response.status_code} {response.reason}"
        return f"{problem}. Check the address, try later, or give a mirror with --url. {RESUME}"
    return f"The connection to {url} failed ({type(error).__name__}). Check the network and the address. {RESUME}"
