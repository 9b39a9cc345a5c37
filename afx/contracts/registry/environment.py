"""The installed packages that afx's numbers rest on."""

import re
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version

DISTRIBUTION = "afx-ecg"


@cache
def package_versions() -> dict[str, str]:
    """afx and what it requires."""
    required = (line for line in requires(DISTRIBUTION) or () if "extra ==" not in line)
    versions = {}
    for name in [DISTRIBUTION, *(re.split(r"[^\w.-]", line)[0] for line in required)]:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions
