"""Find the methods of every installed plugin, through pluggy."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, make_dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from afx.basics.errors import InputError, unknown
from afx.contracts.kinds import KINDS, MARK, mark_of
from afx.contracts.registry import hookspecs
from afx.contracts.registry.method import Method, defined
from afx.contracts.registry.parameters import AS_STORED, parameters

NOT_INSTALLED = "(not installed)"  # in the place of a version


@dataclass
class Registry:
    """Methods by kind and name, and the plugins that failed to load."""

    methods: dict[str, dict[str, Method]] = field(default_factory=lambda: {kind: {} for kind in KINDS})
    broken: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Method]:
        return (named[name] for named in self.methods.values() for name in sorted(named))

    def add(self, method: Method) -> None:
        known = self.methods[method.kind].setdefault(method.name, method)
        if known.version == method.version == NOT_INSTALLED:
            self.methods[method.kind][method.name] = method
        elif known.cls is not method.cls:
            raise InputError(
                f"Two plugins define the {method.kind} '{method.name}': {known.package} ({known.cls.__module__}) and "
                f"{method.package} ({method.cls.__module__}). Rename one, or uninstall its package."
            )

    def copy(self) -> Registry:
        return Registry({kind: dict(named) for kind, named in self.methods.items()}, list(self.broken))

    def get(self, kind: str, name: str) -> Method:
        if kind not in KINDS:
            raise unknown("kind", kind, KINDS)
        if name not in self.methods[kind]:
            error = unknown(kind, name, self.methods[kind])
            raise InputError(" ".join([str(error), *self.broken]))
        return self.methods[kind][name]

    def create(self, kind: str, name: str, /, **values: Any) -> Any:
        return self.get(kind, name).create(values)


def load_registry() -> Registry:
    """A new registry of everything installed. A broken plugin is noted, and the others load."""
    registry = Registry()
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    # One entry point at a time: pluggy's own loader stops at the first that fails.
    for point in entry_points(group=hookspecs.PROJECT):
        package, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "")
        classes: list[type] = []
        with _noting_failure(registry, f"{point.value} of {package}"):
            others, plugin = manager.get_plugins(), point.load()
            if manager.is_registered(plugin):  # under another entry point
                continue
            manager.register(plugin, f"{package}:{point.name}:{point.value}")
            offers = manager.subset_hook_caller("afx_methods", remove_plugins=others)()
            if not offers:
                raise TypeError("it has no afx_methods hook marked with @afx.hookimpl")
            for offer in (item for offered in offers for item in offered):
                classes += _search(offer, registry) if isinstance(offer, str) else [offer]
        for cls in classes:
            method = None
            with _noting_failure(registry, f"{getattr(cls, '__name__', cls)} of {package}"):
                method = describe(cls, package, version)
            if method:
                registry.add(method)
    return registry


@cache
def installed() -> Registry:
    """The registry for read-only use, loaded once in a process."""
    return load_registry()


def with_own_methods() -> Registry:
    """For calls from Python: with the methods that this process has defined, unless an installed one has the name."""
    registry = installed().copy()
    for (kind, name), cls in list(defined.items()):
        if name not in registry.methods[kind]:
            with _noting_failure(registry, cls.__name__):
                registry.add(describe_own(cls))
    return registry


def stand_in(kind: str, name: str, values: Mapping[str, Any]) -> Method:
    """A method that has these parameters and cannot be run, for describing a stored run."""
    fields = [(key, AS_STORED, field(default=None)) for key in values if key != "name"]
    return Method(kind, name, make_dataclass("StandIn", fields, namespace={MARK: (kind, name)}, frozen=True), "", "")


def describe_own(cls: type) -> Method:
    return describe(cls, cls.__module__, NOT_INSTALLED)


def describe(cls: type, package: str, version: str) -> Method:
    if not (mark := mark_of(cls)):
        raise TypeError("it is not marked with @afx.method")
    if lacking := sorted(getattr(cls, "__abstractmethods__", ())):
        raise TypeError(f"it lacks {', '.join(f'`{name}`' for name in lacking)}, which its base class needs")
    parameters(cls)  # fails here, and not in the middle of a run, if a field has no default or no valid type
    return Method(*mark, cls, package, version)


def _search(module_name: str, registry: Registry) -> list[type]:
    """The methods defined in a module and, if it is a package, in all modules below it but `_private` ones."""
    found: list[type] = []
    with _noting_failure(registry, module_name):
        module = importlib.import_module(module_name)
        found += [item for item in vars(module).values() if mark_of(item) and item.__module__ == module_name]
        for child in pkgutil.iter_modules(getattr(module, "__path__", ()), f"{module_name}."):
            if not child.name.rpartition(".")[2].startswith("_"):
                found += _search(child.name, registry)
    return found


@contextmanager
def _noting_failure(registry: Registry, what: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        registry.broken.append(f"The plugin {what} is broken and was left out ({type(error).__name__}: {error}).")
