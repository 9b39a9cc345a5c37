"""Stage results on disk: a checksummed file for each, without pickle. Losing one only costs time."""

from __future__ import annotations

import dataclasses
import json
import os
import re
import struct
import uuid
import zlib
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from afx.basics.errors import InputError
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency

_TYPES = {cls.__name__: cls for cls in (Recording, Beats, Atrial, Spectrum, TimeFrequency)}
_PREFIX = struct.Struct("<II")  # the checksum of all that follows it, and the length of the JSON header
_SMALL_BYTES = 16_384
_MOST_UNLISTED_RUNS = 50  # a killed run adds nothing to the total
_MEMORY_BYTES, _ENTRY_BYTES = 400e6, 1000
_RECENT = 4
DEFAULT_LIMIT_GB = 5.0
T = TypeVar("T")


def cache_root() -> Path:
    from platformdirs import user_cache_dir

    return Path(os.environ.get("AFX_CACHE") or user_cache_dir("afx")).expanduser().resolve()


class Cache:
    """Held under `AFX_CACHE_GB` gigabytes. 0 turns it off."""

    def __init__(self, root: Path | None = None) -> None:
        self.folder = (root or cache_root()) / "stages-1"
        try:
            self.limit_bytes = int(float(os.environ.get("AFX_CACHE_GB") or DEFAULT_LIMIT_GB) * 1e9)
        except (ValueError, OverflowError):
            raise InputError("AFX_CACHE_GB must be a number of gigabytes, such as 5.") from None
        self._ledger = self.folder / "size"
        self._keeps = True
        self.written_bytes = 0
        self.failure: str | None = None
        self._recent: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent": {}}

    @classmethod
    def off(cls) -> Cache:
        """One that neither gives nor keeps anything."""
        cache = cls()
        cache.limit_bytes = 0
        return cache

    def read_only(self) -> Cache:
        """For what is computed only to be drawn."""
        cache = copy(self)
        cache._keeps, cache._recent = False, self._recent
        return cache

    def held(self, key: str, compute: Callable[[], T]) -> T:
        """For what is not worth the disk."""
        return compute()

    def recent(self, key: str, make: Callable[[], T]) -> T:
        """For what the next few items need too, as a long recording's windows do their section."""
        self._recent[key] = value = self._recent.pop(key, None) or make()
        for old in list(self._recent)[:-_RECENT]:
            self._recent.pop(old, None)
        return value

    def get(self, key: str) -> Any:
        """The stored value, or None if it is absent or damaged."""
        if self.limit_bytes <= 0:
            return None
        try:
            with open(f"{self.folder}/{key[:2]}/{key}", "rb") as file:  # noqa: PTH123 (pathlib doubles a miss's cost)
                content = file.read()
                if len(content) > _SMALL_BYTES:
                    with suppress(OSError):
                        os.utime(file.name)  # eviction goes by last use
            intact = zlib.crc32(memoryview(content)[4:]) == _PREFIX.unpack_from(content)[0]
            return _decode(content) if intact else None
        except (OSError, ValueError, struct.error):
            return None

    def put(self, key: str, value: Any) -> Any:
        """Store a value, and return it as `get` would, so that a cold run and a warm one see the same bytes."""
        if (content := _encode(value)) is None:
            return value
        if self.limit_bytes > 0 and self._keeps:
            self._write(key, content)
        return _decode(content)

    def _write(self, key: str, content: bytes) -> None:
        path = self.folder / key[:2] / key
        partial = path.with_name(f"{key}.{uuid.uuid4().hex}")
        try:
            try:
                partial.write_bytes(content)
            except FileNotFoundError:
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(content)
            partial.replace(path)
            self.written_bytes += len(content)
        except OSError as error:
            self.failure = error.strerror
            with suppress(OSError):
                partial.unlink()

    def entries(self) -> list[tuple[str, int, float]]:
        """The path, size and last use of each entry."""
        found = []
        for shard in self.folder.glob("??"):
            with suppress(OSError), os.scandir(shard) as listing:
                for entry in listing:
                    with suppress(OSError):  # another process may be trimming too
                        if re.match(r"[0-9a-f]{32}", entry.name):
                            found.append((entry.path, entry.stat().st_size, entry.stat().st_mtime))
        return found

    def settle(self, added_bytes: int) -> None:
        """Trim if a running total says so. Listing the entries takes seconds, which a short command must not pay."""
        with suppress(OSError, ValueError), self._ledger.open("r+", encoding="ascii") as ledger:
            sizes = [*map(int, ledger), added_bytes]
            if sum(sizes) <= self.limit_bytes and len(sizes) < _MOST_UNLISTED_RUNS:
                ledger.write(f"{added_bytes}\n")
                return
        self.trim()

    def trim(self, limit_bytes: int | None = None) -> None:
        """Evict down to the limit: signals before feature rows, which save the most work for their size."""
        entries = self.entries()
        allowed = self.limit_bytes if limit_bytes is None else limit_bytes
        excess = sum(size for _, size, _ in entries) - allowed
        for path, size, _ in sorted(entries, key=lambda entry: (entry[1] <= _SMALL_BYTES, entry[2])):
            if excess <= 0 and limit_bytes != 0:
                break
            with suppress(OSError):
                Path(path).unlink()
                excess -= size
        with suppress(OSError):
            self._ledger.write_text(f"{allowed + excess}\n", encoding="ascii")


class MemoryCache(Cache):
    """In front of a cache, for recordings that come again and again, as in the trials of a search."""

    def __init__(self, behind: Cache, *, writes: bool) -> None:
        vars(self).update(vars(behind), _keeps=writes and behind._keeps, _recent={})
        self._values: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._held_bytes = 0

    def read_only(self) -> Cache:
        return MemoryCache(self, writes=False)

    def held(self, key: str, compute: Callable[[], T]) -> T:
        if key not in self._values:
            return self._hold(key, compute())
        self._values.move_to_end(key)
        return self._values[key][0]

    def get(self, key: str) -> Any:
        return self.held(key, lambda: Cache.get(self, key))

    def put(self, key: str, value: Any) -> Any:
        return self._hold(key, super().put(key, value) if self._keeps else value)

    def _hold(self, key: str, value: T) -> T:
        size = _ENTRY_BYTES
        for part in (value if isinstance(value, dict) else getattr(value, "__dict__", {})).values():
            if isinstance(part, np.ndarray):
                part.flags.writeable, size = False, size + part.nbytes
        self._held_bytes += size - self._values.pop(key, (None, 0))[1]
        self._values[key] = value, size
        while self._held_bytes > _MEMORY_BYTES:
            self._held_bytes -= self._values.popitem(last=False)[1][1]
        return value


def _encode(value: Any) -> bytes | None:
    """None for what the format cannot hold, such as a plugin's own subclass."""
    header: dict[str, Any] = {"value": value}
    if dataclasses.is_dataclass(value):
        if type(value) not in _TYPES.values():
            return None
        header = {"type": type(value).__name__}
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    arrays = {k: item for k, item in value.items() if isinstance(item, np.ndarray)} if isinstance(value, dict) else {}
    header["value"] = value | dict.fromkeys(arrays) if arrays else value
    # The memory order is kept, since sums depend on it in their last digit.
    header["arrays"] = {name: [a.dtype.str, a.shape, "F" if np.isfortran(a) else "C"] for name, a in arrays.items()}
    try:
        text = json.dumps(header, default=_python_number).encode()
    except TypeError:
        return None
    text += b" " * (-(len(text) + _PREFIX.size) % 16)
    blocks = (array.tobytes("A") + bytes(-array.nbytes % 16) for array in arrays.values())
    body = b"".join([struct.pack("<I", len(text)), text, *blocks])
    return struct.pack("<I", zlib.crc32(body)) + body


def _python_number(value: Any) -> Any:
    if not isinstance(value, np.generic):
        raise TypeError(type(value))
    return value.item()


def _decode(content: bytes) -> Any:
    offset = _PREFIX.size + _PREFIX.unpack_from(content)[1]
    header = json.loads(content[_PREFIX.size : offset])
    for name, (dtype, shape, order) in header["arrays"].items():
        array = np.frombuffer(content, dtype, int(np.prod(shape)), offset).reshape(shape, order=order)
        header["value"][name] = array
        offset += array.nbytes + -array.nbytes % 16
    return _TYPES[header["type"]](**header["value"]) if "type" in header else header["value"]
