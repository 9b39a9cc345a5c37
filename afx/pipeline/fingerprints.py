"""Digests of data and code, of which cache keys are made."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from afx.registry.environment import package_versions

_IMPORTED_AT = time.time()
_INSTALLED = tuple({sysconfig.get_path(place) for place in ("stdlib", "platstdlib", "purelib", "platlib")})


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
        if dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return [type(value).__qualname__, fields]
        if isinstance(value, Path):
            return files_digest([value]) if value.is_file() else value.name
        # The repr of a large array leaves most of it out.
        return value.tolist() if hasattr(value, "tolist") else repr(value)

    return digest(json.dumps(instance, default=encode))


class CodeDigests:
    """Digests of the source behind methods, each package read once."""

    def __init__(self) -> None:
        self.known: dict[str, str] = {}
        """The packages whose digest is that of their source, so that another process can check it."""
        self._packages: dict[str, str] = {}
        self._classes: dict[type, str] = {}
        self.framework = digest(self.package("afx"), package_versions())

    def method(self, instance: object) -> str:
        """Changes with a method's parameters and with its source."""
        if instance is None:
            return ""
        return digest(self.source_of(type(instance)), values_digest(instance))

    def source_of(self, cls: type) -> str:
        """Changes with a class's package, and with any uninstalled code that its module imports."""
        if cls not in self._classes:
            self._classes[cls] = digest(cls.__module__, *map(self.package, sorted(_own_packages(cls.__module__))))
        return self._classes[cls]

    def package(self, name: str) -> str:
        if name not in self._packages:
            files = _package_files(name)
            # Code from a prompt or a script, or edited since it was loaded, cannot be told by its source. A digest
            # that never recurs keeps its results from being served to another run.
            now = time.time()
            unknowable = not files or any(_IMPORTED_AT < path.stat().st_mtime <= now for path in files)
            self._packages[name] = uuid.uuid4().hex if unknowable else files_digest(files)
            if not unknowable:
                self.known[name] = self._packages[name]
        return self._packages[name]


def _package_files(name: str) -> list[Path]:
    module = sys.modules.get(name)
    if folders := list(getattr(module, "__path__", ())):
        files = (path for folder in folders for path in sorted(Path(folder).rglob("*")))
        return [path for path in files if path.is_file() and "__pycache__" not in path.parts]
    file = getattr(module, "__file__", None)
    return [Path(file)] if file and name != "__main__" and Path(file).is_file() else []


def _own_packages(module_name: str) -> set[str]:
    """A module's top-level package, and those of the modules outside site-packages that it reaches."""
    seen, waiting = {module_name}, [module_name]
    while waiting:
        for item in list(getattr(sys.modules.get(waiting.pop()), "__dict__", {}).values()):
            name = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
            if isinstance(name, str) and name not in seen and name.split(".")[0] != "afx":
                file = getattr(sys.modules.get(name), "__file__", None)
                if file and not file.startswith(_INSTALLED):
                    seen.add(name)
                    waiting.append(name)
    return {name.split(".")[0] for name in seen}
