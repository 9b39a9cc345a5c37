"""Download a public data set, checked against its publisher's checksums. A second call resumes the first."""

import logging
import re
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import requests
from tqdm import tqdm

from afx.basics.errors import InputError, counted
from afx.contracts.cohort import Download
from afx.files.download.client import Client, is_absent
from afx.files.download.listing import LISTINGS, checksums, has_wildcard, matching

CONNECTIONS = 4  # the data sets are many small files, so the wait for each answer sets the pace
MOST_EXPANSION = 100  # of an archive; signals shrink to about half
RESUME = "The same command resumes."


def fetch(download: Download, folder: Path) -> None:
    """Bring the listed files into `folder`. Those that are there and right are left alone."""
    url = download.url.rstrip("/") + "/"
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"'{download.url}' is not a web address. Give one that starts with https:// or http://.")
    try:
        with ExitStack() as stack:
            client = Client(url, stack)
            files = _chosen(client, download, folder)
            paths = {name: _inside(folder, name) for name in files}
            pool = ThreadPoolExecutor(CONNECTIONS)
            # After a failure or Ctrl-C, in reverse order: stop the running downloads, then drop the waiting ones.
            stack.callback(pool.shutdown, cancel_futures=True)
            stack.callback(client.stopped.set)
            done = pool.map(lambda name: client.bring(name, paths[name], files[name]), files)
            for _ in tqdm(done, desc="Fetching", total=len(files), unit="file", disable=None):
                pass
    except requests.RequestException as error:
        raise InputError(_explain(error, url)) from None
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Fix that, or choose another folder with --data. {RESUME}"
        ) from None
    if unchecked := [name for name, checksum in files.items() if not checksum]:
        logging.getLogger("afx").warning(
            f"The publisher gives no checksum for {counted(len(unchecked), 'file')}, such as {unchecked[0]}."
        )


def _chosen(client: Client, download: Download, folder: Path) -> dict[str, str | None]:
    """The single files to bring. An archive is brought and unpacked at once."""
    listed = checksums(client)
    if download.archive:
        try:
            client.bring(download.archive, path := _inside(folder, download.archive), listed.get(download.archive))
        except requests.HTTPError as error:
            if not is_absent(error):  # a mirror may have the single files alone
                raise
        else:
            _unpack(path, folder)
            return {name: listed.get(name) for name in download.patterns if not has_wildcard(name)}
    if files := matching(client, download.patterns, listed):
        return files
    if listed:
        raise InputError(f"{client.url} lists no file of this data set. Check the address.")
    raise InputError(
        f"{client.url}{LISTINGS[0]} answered 404 or 403, as did every other list of files. Check the address, or give "
        "a mirror with --url."
    )


def _unpack(path: Path, folder: Path) -> None:
    """The archive stays, so that a second call can mend a file without the download."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {info: _inside(folder, info.filename) for info in archive.infolist() if not info.is_dir()}
            if sum(info.file_size for info in members) > max(2**26, MOST_EXPANSION * path.stat().st_size):
                raise zipfile.BadZipFile("it is far too large when unpacked")
            for info, target in tqdm(members.items(), desc="Unpacking", unit="file", disable=None):
                target.parent.mkdir(parents=True, exist_ok=True)
                (part := target.with_name(f"{target.name}.part")).unlink(missing_ok=True)
                with archive.open(info) as source, part.open("xb") as file:
                    shutil.copyfileobj(source, file)
                part.replace(target)
    except zipfile.BadZipFile as error:
        raise InputError(f"Cannot unpack {path}: {error}. Check the address.") from None


def _inside(folder: Path, name: str) -> Path:
    """Where a listed file goes. The list comes from outside, so it must not reach beyond the folder."""
    if name.isprintable() and not re.search(r"[\\:]|^/|(^|/)\.\.(/|$)", name):
        path = (folder / name).resolve()
        if folder.resolve() in path.parents:
            return path
    raise InputError(f"The publisher names {name!r}, which lies outside {folder}. It was refused; check the address.")


def _explain(error: requests.RequestException, url: str) -> str:
    if (response := error.response) is not None:
        problem = f"{response.url} answered {response.status_code} {response.reason}"
        return f"{problem}. Check the address, try later, or give a mirror with --url. {RESUME}"
    return f"The connection to {url} failed ({type(error).__name__}). Check the network and the address. {RESUME}"
