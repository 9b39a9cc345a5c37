"""The installed packages that afx's numbers rest on."""

import json
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, requires, version
from pathlib import PurePath
from urllib.parse import unquote, urlsplit

DISTRIBUTION = "afx-ecg"


@cache
def package_versions() -> dict[str, str]:
    """afx and what it requires."""
    return {DISTRIBUTION: version(DISTRIBUTION)} | requirement_versions(DISTRIBUTION)


@cache
def requirement_versions(package: str) -> dict[str, str]:
    """The installed version of each package that a distribution requires. Those of its extras do not count."""
    required: list[str] = []
    with suppress(PackageNotFoundError):
        required = [line for line in requires(package) or () if "extra ==" not in line]
    versions = {}
    for name in (re.split(r"[^\w.-]", line)[0] for line in required):
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


@cache
def install_origin(name: str) -> tuple[str, str]:
    """Where a distribution was installed from (PEP 610): in words that are fit to share, and any local path."""
    try:
        text = distribution(name).read_text("direct_url.json")
        if text is None:
            return "a package index", ""
        facts = json.loads(text)
        url = urlsplit(facts["url"])
    except (PackageNotFoundError, ValueError, KeyError, TypeError):
        return "", ""
    if url.scheme == "file":
        return (
            f"a local {'file' if 'archive_info' in facts else 'folder'}, {PurePath(unquote(url.path)).name}",
            unquote(url.path),
        )
    # Without a user, a password or a token.
    address = url._replace(netloc=url.netloc.rpartition("@")[2], query="", fragment="").geturl()
    if vcs := facts.get("vcs_info"):
        address = f"{vcs.get('vcs')}+{address}@{vcs.get('commit_id')}"
    return address + (f"#subdirectory={facts['subdirectory']}" if "subdirectory" in facts else ""), ""
