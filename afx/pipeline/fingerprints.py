"""Digests of data and code, of which cache keys are made."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import re
import sys
import time
import uuid
from collections.abc import Iterable, Sequence
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError
from afx.contracts.kinds import mark_of, name_of
from afx.contracts.registry.environment import package_versions
from afx.contracts.registry.objects import name_for
from afx.contracts.registry.parameters import parameters
from afx.contracts.weights import Weights

_IMPORTED_AT = time.time()
_IMPORT = re.compile(r"^[ \t]*(?:from +(\w[\w.]*) +import |import +(\w[\w., ]*))", re.MULTILINE)
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|.*~|\..*\.sw[op]")
_INSTALLS = {"site-packages", "dist-packages"}  # of an environment, the user, the system or a cluster's modules


def digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode(errors="surrogateescape")).hexdigest()[:32]


def files_digest(paths: Iterable[Path]) -> str:
    parts = []
    for path in paths:
        with path.open("rb") as file:
            parts.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digest(*parts)


def values_digest(instance: object) -> str:
    """A digest of a dataclass's fields, in which a path counts by its content."""

    def encode(value: Any) -> Any:
        if isinstance(value, Weights):
            return value.digest
        if dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return [type(value).__qualname__, fields]
        if isinstance(value, Path):
            return files_digest([value]) if value.is_file() else value.name
        # Not by its repr: that of a large array leaves most of it out, and that of a model its weights.
        return value.tolist() if hasattr(value, "tolist") else name_for(value)

    return digest(json.dumps(instance, default=encode))


class CodeDigests:
    """Digests of the source behind methods, each package read once."""

    def __init__(self) -> None:
        self.known: dict[str, str] = {}
        """The packages whose digest is that of their source, so that another process can check it."""
        self._packages: dict[str, str] = {}
        self._reached: dict[str, str] = {}
        self._data: dict[object, str] = {}
        self.framework = digest(self.package("afx"), package_versions())

    def data(self, paths: Sequence[Path]) -> str:
        """Of files' content. They are read once, however many recordings they hold."""
        stamps = tuple(
            (path, status.st_size, status.st_mtime_ns, status.st_ctime_ns) for path in paths if (status := path.stat())
        )
        if stamps not in self._data:
            self._data[stamps] = files_digest(paths)
        return self._data[stamps]

    def method(self, instance: object) -> str:
        """Changes with a method's parameters and with its source."""
        if instance is None:
            return ""
        return digest(self.source_of(type(instance)), values_digest(instance), *self.files_of(instance).values())

    def files_of(self, instance: object) -> dict[str, str]:
        """For each parameter of a method that names files, the digest of their content."""
        cls: type = type(instance)
        found = {}
        for name, parameter in parameters(cls).items() if mark_of(cls) else ():
            value = getattr(instance, name)
            if isinstance(value, Weights) and not value.is_shipped:
                found[name] = value.digest
            elif (parameter.is_file and value) or (isinstance(value, Path) and value.is_file()):
                paths = [Path(path) for path in (value if isinstance(value, tuple) else [value])]
                if absent := [path for path in paths if not path.exists()]:
                    raise InputError(
                        f"{name_of(instance)} needs {absent[0]} as its `{name}`, and there is no such file."
                    )
                found[name] = self.data([file for path in paths for file in _files_below(path)])
        return found

    def source_of(self, cls: type) -> str:
        """Changes with a class's package, and with any code of the user's own that this imports."""
        if (package := cls.__module__.split(".")[0]) not in self._reached:
            self._reached[package] = digest(*map(self.package, sorted(_own_packages(package))))
        return digest(cls.__module__, self._reached[package])

    def package(self, name: str) -> str:
        if name not in self._packages:
            files = _package_files(name)
            # Code from a prompt or a script, or edited since it was loaded, cannot be told by its source. A digest
            # that never recurs keeps its results from being served to another run.
            now = time.time()
            unknowable = not files or any(_IMPORTED_AT < path.stat().st_mtime <= now for path in files)
            self._packages[name] = uuid.uuid4().hex if unknowable else digest(*map(_source_digest, files))
            if not unknowable:
                self.known[name] = self._packages[name]
        return self._packages[name]


def _package_files(name: str) -> list[Path]:
    if not (spec := _spec(name)):
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.origin else [])
    return [file for place in places for file in _files_below(Path(place))]


def _files_below(path: Path) -> list[Path]:
    """In the same order on every system, and without what file managers and editors leave behind."""
    paths = sorted(path.rglob("*"), key=lambda each: each.parts) if path.is_dir() else [path]
    return [p for p in paths if p.is_file() and "__pycache__" not in p.parts and not _LITTER.fullmatch(p.name)]


def _source_digest(path: Path) -> str:
    """Text counts without its line ends, which Git changes on Windows."""
    content = path.read_bytes()
    return hashlib.sha256(content if b"\0" in content else content.replace(b"\r\n", b"\n")).hexdigest()


def _spec(name: str) -> ModuleSpec | None:
    """Where a top-level module is, without importing it."""
    try:
        return None if name == "__main__" else find_spec(name)
    except (ImportError, ValueError):
        return None


def _own_packages(package: str) -> set[str]:
    """A package, and what it imports in turn that is no installed library. The text shows imports in functions too."""
    seen, own, waiting = {package, "afx", *sys.stdlib_module_names}, {package}, [package]
    while waiting:
        sources = (path.read_text("utf-8", "replace") for path in _package_files(waiting.pop()) if path.suffix == ".py")
        imported = (
            part
            for source in sources
            for match in _IMPORT.finditer(source)
            for part in (match[1] or match[2]).split(",")
        )
        for name in {re.split(r"\W", part.strip())[0] for part in imported} - seen:
            seen.add(name)
            spec = _spec(name) if name else None
            # A single installed file counts, being most likely the plugin's own helper.
            if spec and not any(map(_is_installed, spec.submodule_search_locations or ())):
                own.add(name)
                waiting.append(name)
    return own


def _is_installed(folder: str) -> bool:
    return not _INSTALLS.isdisjoint(Path(folder).parts)
