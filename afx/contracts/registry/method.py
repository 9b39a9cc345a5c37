"""The decorator that makes a class a method, and what the registry knows of one."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

from afx.basics.errors import InputError, unknown
from afx.basics.words import TITLES
from afx.contracts.citations import Reference, citation_of
from afx.contracts.kinds import KINDS, MARK, mark_of
from afx.contracts.registry.parameters import Parameter, parameters
from afx.contracts.weights import LEARNING_KINDS, LEARNT, LearntField, Weights, learns

T = TypeVar("T")
defined: dict[tuple[str, str], type] = {}  # the latest class of each kind and name, as a notebook's cell is run again


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def method(kind: str, name: str) -> Callable[[type[T]], type[T]]:
    """Mark a class as a method, and make it a frozen dataclass.

    Its fields are its parameters, and the string under each field is that parameter's help. One that
    defines `fit(self, examples, seed)` gets the parameter `learnt` too.

    Args:
        kind: Such as "canceller" or "features".
        name: What configs call it, in lower case.

    Returns:
        The decorator.

    Example:
        >>> @afx.method("features", "fast_beats")
        ... class FastBeats:
        ...     below_s: afx.Positive = 0.6
        ...
        ...     def __call__(self, analysis):
        ...         return {"fast_percent": 100 * np.mean(analysis.beats.rr_s < self.below_s)}
        >>> afx.analyze(ecg, features=FastBeats(below_s=5))["fast_percent"]
        100.0
    """
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"'{name}' cannot name a method. Use lower-case letters, digits and underscores.")

    def mark(cls: type[T]) -> type[T]:
        if "name" in inspect.get_annotations(cls):
            raise InputError(f"{cls.__name__} has a parameter 'name', which configs use for the method. Rename it.")
        if kind in LEARNING_KINDS and learns(cls):
            cls = _with_learnt(cls)
        elif "__dataclass_fields__" not in vars(cls):
            cls = dataclass(frozen=True)(cls)
        setattr(cls, MARK, (kind, name))
        defined[kind, name] = cls
        if kind == "features" and isinstance(titles := getattr(cls, "titles", None), dict):
            TITLES.update(titles)
        return cls

    return mark


def _with_learnt(cls: Any) -> Any:
    """What a method has learnt is one more parameter."""
    if "__dataclass_fields__" in vars(cls):  # it is too late to add a field to this class
        kept = ("__module__", "__qualname__", "__doc__", "citation", "uses_stages")
        cls = type(cls.__name__, (cls,), {name: getattr(cls, name) for name in kept if name in (*kept[:2], *vars(cls))})
    declared = getattr(cls, LEARNT, None)
    if not isinstance(getattr(declared, "default", declared), Weights):  # it ships with none
        cls.__annotations__ = inspect.get_annotations(cls) | {LEARNT: Weights | None}
        setattr(cls, LEARNT, field(default=None, kw_only=True, repr=False))
    cls = dataclass(frozen=getattr(getattr(cls, "__dataclass_params__", None), "frozen", True))(cls)
    setattr(cls, LEARNT, LearntField(cls.__dataclass_fields__[LEARNT].default))
    return cls


@dataclass(frozen=True)
class Method:
    """A registered method and the package that it came from."""

    kind: str
    name: str
    cls: type
    package: str
    version: str

    @property
    def parameters(self) -> dict[str, Parameter]:
        return parameters(self.cls)

    @property
    def doc(self) -> str:
        return inspect.cleandoc(self.cls.__doc__ or "")

    @property
    def references(self) -> tuple[Reference, ...]:
        return citation.references if (citation := citation_of(self.cls)) else ()

    @property
    def summary(self) -> str:
        return " ".join(self.doc.split("\n\n")[0].split())

    def create(self, values: Mapping[str, Any], prefix: str | None = None) -> Any:
        """An instance with validated values. `prefix` is where they stand in a config."""
        return build(self.cls, values, prefix or self.kind)


def build(cls: type, values: Mapping[str, Any], prefix: str) -> Any:
    """Make a dataclass from a user's values, refusing a wrong key or value."""
    known = parameters(cls)
    owner = " ".join(mark_of(cls) or [prefix])
    for key in values:
        if key not in known:
            raise unknown(f"parameter of {owner}", str(key), known)
    checked = {key: known[key].validate(value, f"{prefix}.{key}".lstrip(".")) for key, value in values.items()}
    try:
        return cls(**checked)
    except ValueError as error:  # from a __post_init__ that checks parameters against each other
        raise InputError(f"{owner}: {error}") from None
