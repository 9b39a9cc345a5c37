"""A method's parameters: type, default, search range and help, all read off its one definition."""

from __future__ import annotations

import ast
import dataclasses
import inspect
import textwrap
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
from annotated_types import Ge, Gt

from afx.basics.errors import InputError, unknown
from afx.contracts.registry import objects
from afx.contracts.registry.spelling import alternatives, settled
from afx.contracts.weights import Weights

Positive = Annotated[float, Gt(0)]
"""The type of a parameter that must be above zero, as in `window_s: afx.Positive = 2.0`."""
NonNegative = Annotated[float, Ge(0)]
"""The type of a parameter that may be zero or more, as in `margin_s: afx.NonNegative = 0.0`."""
Count = Annotated[int, Ge(1)]
"""The type of a parameter that is a whole number from 1 up, as in `components: afx.Count = 2`."""
_LEARNT_HELP = "Its weights, as a file that `afx train` wrote; null to train it anew."
AS_STORED = Annotated[Any, "it is kept as the config has it"]
_BY_CONTENT = "its content joins the cache key and the run's record"
File = Annotated[Path, _BY_CONTENT]
"""The type of a parameter that names a file or a folder, as in `weights: afx.File = Path("net.pt")`."""


@dataclass(frozen=True)
class Search:
    """The values that `afx tune` tries for a parameter.

    Args:
        low, high: The ends of a range, in the parameter's unit.
        step, log: Its grid, or whether it is searched on a logarithmic scale.
        choices: The values, in the place of a range.

    Example:
        >>> @afx.method("canceller", "blank")
        ... class Blank:
        ...     width_s: Annotated[afx.Positive, afx.Search(0.06, 0.2, step=0.02)] = 0.12
    """

    low: float | None = None
    high: float | None = None
    step: float | None = None
    log: bool = False
    choices: tuple[Any, ...] = ()

    def __str__(self) -> str:
        if self.choices:
            return " | ".join(map(str, self.choices))
        return f"{self.low:g} to {self.high:g}" + (f" by {self.step:g}" if self.step else ", log" if self.log else "")


@dataclass(frozen=True)
class Formerly:
    """What a method did before it had this parameter. Stored settings that lack the parameter get this value.

    Args:
        value: The parameter's value that gives the old behaviour.

    Example:
        >>> @afx.method("features", "beat_count")
        ... class BeatCount:
        ...     per_minute: Annotated[bool, afx.Formerly(False)] = True
    """

    value: Any


@dataclass(frozen=True)
class Parameter:
    """One field of a method."""

    owner: type
    name: str
    annotation: Any
    default: Any

    @property
    def search(self) -> Search | None:
        return next((part for part in alternatives(self.annotation) if isinstance(part, Search)), None)

    @property
    def formerly(self) -> Formerly | None:
        return next((part for part in alternatives(self.annotation) if isinstance(part, Formerly)), None)

    @property
    def options(self) -> tuple[Any, ...]:
        """Every value of a Literal or a bool."""
        for part in alternatives(self.annotation):
            if get_origin(part) is Literal:
                return get_args(part)
            if part is bool:
                return (False, True)
        return ()

    @property
    def is_file(self) -> bool:
        return any(part is _BY_CONTENT for part in alternatives(self.annotation, into_tuples=True))

    @property
    def holds_weights(self) -> bool:
        return Weights in alternatives(self.annotation)

    @property
    def is_integer(self) -> bool:
        parts = list(alternatives(self.annotation))
        return int in parts and float not in parts

    @property
    def help(self) -> str:
        documented = (_field_docstrings(base).get(self.name) for base in self.owner.__mro__[:-1])
        return next(filter(None, documented), _LEARNT_HELP if self.holds_weights else "")

    def validate(self, value: Any, key: str) -> Any:
        """The value in the parameter's own type. `key` is how the user wrote the parameter."""
        from pydantic import ValidationError

        value = settled(value, self.annotation)
        if self.annotation == AS_STORED:
            return value
        if objects.holds_object(value):
            return objects.resolved(value, key)
        if self.holds_weights:
            return value  # the field itself checks it
        parts = list(alternatives(self.annotation))
        if (
            not isinstance(value, list | tuple | None)
            and str not in parts
            and any(get_origin(p) is tuple for p in parts)
        ):
            value = [value]
        try:
            valid = self._adapter.validate_python((value,))[0]
        except ValidationError as error:
            problem = error.errors()[0]
            where = "".join(f" at '{part}'" for part in problem["loc"][1:] if isinstance(self.default, dict | tuple))
            if problem["type"] == "literal_error" and self.options:
                raise unknown(f"value of {key}", str(value), map(str, self.options)) from None
            raise InputError(f"{key}={value!r} is not valid{where}: {problem['msg']}.") from None
        return _absolute(valid) if self.is_file else valid

    @cached_property
    def _adapter(self) -> Any:
        from pydantic import ConfigDict, TypeAdapter

        rules = ConfigDict(
            coerce_numbers_to_str=True, allow_inf_nan=False, extra="forbid", arbitrary_types_allowed=True
        )
        # As the one item of a tuple, since pydantic takes no rules for a bare dataclass.
        return TypeAdapter(tuple[self.annotation], config=rules)  # type: ignore[name-defined]


@cache
def parameters(cls: type) -> dict[str, Parameter]:
    hints = get_type_hints(cls, include_extras=True)
    found = {}
    for field in dataclasses.fields(cls):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if default is dataclasses.MISSING:
            raise TypeError(f"{cls.__name__}.{field.name} needs a default value")
        found[field.name] = Parameter(cls, field.name, hints[field.name], default)
    return found


def plain(value: Any) -> Any:
    """A method or a parameter's value as JSON and YAML hold it."""
    if isinstance(value, Weights):
        return objects.named(value.name, value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | int | float | None):
        return value
    return str(value) if isinstance(value, Path) else objects.name_for(value)


def _absolute(value: Any) -> Any:
    """A stored run is used again from other folders."""
    if isinstance(value, tuple):
        return tuple(map(_absolute, value))
    return value.expanduser().absolute() if isinstance(value, Path) else value


@cache
def _field_docstrings(cls: type) -> dict[str, str]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0]
    except (OSError, TypeError):
        return {}  # defined at a prompt
    found = {}
    for statement, following in pairwise(getattr(definition, "body", ())):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found
