"""What the shell offers at a tab."""

from typing import Any

from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.registry.catalog import installed
from afx.contracts.registry.parameters import parameters


def overrides(prefix: str, **_: Any) -> list[str]:
    from afx.config.files import find_files
    from afx.config.options import SECTIONS, Options

    files, registry = find_files(), installed()
    key, equals, value = prefix.partition("=")
    if equals:
        done = value[: max(value.rfind(","), value.rfind("[")) + 1]  # of a sweep or a list
        return [f"{key}={done}{name}" for name in sorted({*registry.methods.get(key, ()), *files.get(key, ())})]
    if "." not in key:
        return [
            *(f"{name}=" for name in dict.fromkeys([*files, *parameters(Options)])),
            *(f"{name}." for name in SECTIONS),
        ]
    keys = {f"{section}.{name}=" for section, cls in SECTIONS.items() for name in parameters(cls)}
    for method in registry:
        owner = f"{method.kind}.{method.name}" if method.kind in STACKED else method.kind
        keys |= {f"{owner}.{name}=" for name in method.parameters}
    return sorted(keys)


def paths(prefix: str, **_: Any) -> list[str]:
    from argcomplete.completers import FilesCompleter

    return list(FilesCompleter()(prefix))


def paths_or_overrides(prefix: str, **_: Any) -> list[str]:
    return paths(prefix) + (overrides(prefix) if prefix else [])


def methods(**_: Any) -> list[str]:
    return [*KINDS, *(method.name for method in installed())]


def downloads(**_: Any) -> list[str]:
    return [method.name for method in installed() if hasattr(method.cls, "download")]
