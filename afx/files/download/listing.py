"""Which files a publisher's folder has, and their checksums."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from afx.basics.errors import InputError
from afx.files.download.client import Client

# PhysioNet's databases have the first. Its older challenges have the others, some of them in subfolders.
LISTINGS = ("SHA256SUMS.txt", "SHA256SUMS", "SHA1SUMS", "MD5SUMS", "MD5SUMS.txt")
_ENTRY = re.compile(r"([0-9a-fA-F]{64}|[0-9a-fA-F]{40}|[0-9a-fA-F]{32})\s+\*?(?:\./)?(\S.*?)\s*")


def has_wildcard(pattern: str) -> bool:
    return bool(re.search(r"[*?\[]", pattern))


def checksums(client: Client, folder: str = "") -> dict[str, str]:
    """By file, from the folder's first listing; empty if it has none."""
    for name in LISTINGS:
        if (text := client.text(folder + name)) is not None:
            entries = [_ENTRY.fullmatch(line) for line in text.splitlines() if line.strip()]
            if not entries or not all(entries):
                raise InputError(f"{client.url}{folder}{name} is not a list of checksums. Check the address.")
            return {folder + entry[2].removeprefix(folder): entry[1].lower() for entry in entries if entry}
    return {}


def matching(client: Client, patterns: Sequence[str], listed: dict[str, str]) -> dict[str, str | None]:
    """The files that fit the patterns, each with its checksum if the publisher gives one."""
    known: dict[str, str | None] = dict(listed)
    for folder in dict.fromkeys(re.sub(r"[^/]*$", "", re.split(r"[*?\[]", pattern)[0]) for pattern in patterns):
        if folder and not any(name.startswith(folder) for name in known):
            endings = [own[1] for each in patterns if (own := re.fullmatch(rf"{re.escape(folder)}\*(\.\w+)", each))]
            known |= checksums(client, folder) or _by_records(client, folder, endings)
    found = {name: checksum for name, checksum in known.items() if any(fnmatchcase(name, each) for each in patterns)}
    return dict.fromkeys(each for each in patterns if found and not has_wildcard(each)) | found


def _by_records(client: Client, folder: str, endings: Sequence[str]) -> dict[str, str | None]:
    """A folder of WFDB records names them in RECORDS."""
    records = (client.text(f"{folder}RECORDS") or "").split()
    return {folder + record + ending: None for record in records for ending in endings}
