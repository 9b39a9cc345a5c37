"""Find the file that a manifest means, also if the manifest was written on another system."""

import os
import sys
import unicodedata
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import afx


class FileFinder:
    """Takes paths as Windows and macOS do: with backslashes, in any letter case, with accents composed or not."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def find(self, text: str) -> Path | None:
        for name in (text, f"{text}.hea"):  # a WFDB record goes by its bare name too
            with suppress(OSError, ValueError):
                if (path := self._folder / os.path.expanduser(name)).is_file():  # noqa: PTH111
                    return path if sys.platform == "linux" else self._as_on_disk(path, name)
        for name in (text, f"{text}.hea"):
            with suppress(OSError, ValueError):
                if (path := self._loosely(name)).is_file():
                    return path
        return found[0] if len(found := self.with_stem(text)) == 1 else None

    def with_stem(self, text: str) -> list[Path]:
        """The recordings anywhere below the folder that have this name, with or without a suffix."""
        return self._by_stem.get(_folded(text), [])

    def shown(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for path in afx.find_recordings(self._folder):
            for name in {path.stem, path.name}:
                found.setdefault(_folded(name), []).append(path)
        return found

    def _as_on_disk(self, path: Path, text: str) -> Path:
        """Spell a file as its folder does, where the system takes any case. So a record has one name on all systems."""
        with suppress(OSError):
            if (spelled := self._loosely(text)).samefile(path):
                return spelled
        return path

    def _loosely(self, text: str) -> Path:
        path = self._folder
        for part in Path(text.replace("\\", "/")).parts:
            if path not in self._listings:
                self._listings[path] = {}
                for entry in path.iterdir():
                    self._listings[path].setdefault(_folded(entry.name), []).append(entry.name)
            matches = self._listings[path].get(_folded(part), [])
            path /= matches[0] if len(matches) == 1 else part
        return path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
