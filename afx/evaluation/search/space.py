"""What a search may vary: `tune.space`, joined with the ranges that the methods declare."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afx.basics.errors import InputError, unknown
from afx.config.frozen import frozen_message, frozen_parameters
from afx.config.settings import NO_METHOD, Settings, flatten
from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.registry.method import Method
from afx.contracts.registry.parameters import Parameter, Search, plain
from afx.contracts.studies import LearningStudy

_CHOOSABLE = (*KINDS[KINDS.index("preprocess") : KINDS.index("study")], "lead")
_GRID_POINTS = 5  # along a range that has no step
_LARGEST_GRID = 100_000


@dataclass(frozen=True)
class Dimension:
    key: str
    """The config key that it sets."""
    name: str
    """Its name in the search, which also tells whose parameter it is."""
    search: Search
    start: Any
    """Its value in the untuned config."""
    is_integer: bool = False
    needs: tuple[str, str] | None = None
    """The kind and the method that must be chosen for it to apply."""

    def holds(self, value: Any) -> bool:
        search = self.search
        if search.choices:
            return value in search.choices
        if not isinstance(value, int | float) or not search.low <= value <= search.high:  # type: ignore[operator]
            return False
        steps = (value - search.low) / search.step if search.step else 0  # type: ignore[operator]
        return abs(steps - round(steps)) < 1e-8

    def grid(self) -> list[Any]:
        search: Any = self.search
        if search.choices:
            return list(search.choices)
        if step := search.step or (self.is_integer and not search.log):
            points = np.arange(search.low, search.high + step / 1e6, step, dtype=float)
        else:
            points = (np.geomspace if search.log else np.linspace)(search.low, search.high, _GRID_POINTS)
        return list(dict.fromkeys(round(point) if self.is_integer else float(f"{point:.12g}") for point in points))


@dataclass(frozen=True)
class Space:
    """Choices of method come first, then the parameters that depend on them."""

    dimensions: tuple[Dimension, ...]
    candidates: tuple[Method, ...]
    """Every method that a trial may use."""

    @classmethod
    def of(cls, settings: Settings) -> Space:
        entries = settings["tune"].space
        if not any(spec is not None for spec in entries.values()):
            learns = isinstance(settings.study, LearningStudy)
            entries = {"classifier.*" if learns else "canceller.*": "auto"} | entries
        choices = {
            key: _choice(key, spec, settings) for key, spec in entries.items() if "." not in key and spec is not None
        }
        candidates = {kind: _candidates(kind, choices.get(kind), settings) for kind in KINDS}
        parameters: dict[str, Dimension] = {}
        for key, spec in entries.items():
            if "." in key and spec is not None:
                for dimension in _parameters(key, spec, candidates, choices, settings):
                    # A key of its own, or a null, goes before a wildcard.
                    if dimension.key == key or dimension.key not in entries:
                        parameters[dimension.name] = dimension
        if not choices and not parameters:
            given = (each for each in settings.learners if each.learnt is not None and not each.learnt.is_shipped)
            frozen = [frozen_message(each, name) for each in given for name in frozen_parameters(each)]
            hint = next(iter(frozen), "Name a key, as in tune.space.canceller=[average,pca].")
            raise InputError(f"There is nothing to search. {hint}")
        return cls((*choices.values(), *parameters.values()), tuple(m for ms in candidates.values() for m in ms))

    def sample(self, pick: Callable[[Dimension], Any]) -> dict[str, Any]:
        """The overrides of one trial."""
        values: dict[str, Any] = {}
        for dimension in self.dimensions:
            if _applies(dimension, values):
                values[dimension.key] = pick(dimension)
        return values

    def used_by(self, values: Mapping[str, Any]) -> list[Dimension]:
        return [dimension for dimension in self.dimensions if _applies(dimension, values)]

    def grid(self) -> list[dict[str, Any]]:
        points: list[dict[str, Any]] = [{}]
        for dimension in self.dimensions:
            extras = [{dimension.key: value} for value in dimension.grid()]
            points = [point | extra for point in points for extra in (extras if _applies(dimension, point) else [{}])]
            if len(points) > _LARGEST_GRID:
                raise InputError(
                    f"The grid has over {_LARGEST_GRID} points. Narrow tune.space, or use tune.sampler=tpe."
                )
        return points


def _applies(dimension: Dimension, values: Mapping[str, Any]) -> bool:
    return not dimension.needs or dimension.needs[1] in _names(values[dimension.needs[0]])


def _names(choice: Any) -> list[str]:
    return choice if isinstance(choice, list) else [choice]


def _choice(key: str, spec: Any, settings: Settings) -> Dimension:
    if key not in _CHOOSABLE:
        raise unknown("choice to search", key, _CHOOSABLE)
    if spec == "auto" and key in KINDS and key not in STACKED:
        spec = sorted(settings.registry.methods[key])
    if not isinstance(spec, list) or not spec:
        raise InputError(f"tune.space.{key} needs a list of choices, as in [a,b].")
    options = tuple(_names(option) if key in STACKED else str(option) for option in spec)
    return Dimension(key, key, Search(choices=options), flatten(settings.tree)[key])


def _candidates(kind: str, choice: Dimension | None, settings: Settings) -> list[Method]:
    if not choice:
        return settings.methods(kind)
    names = dict.fromkeys(name for option in choice.search.choices for name in _names(option))
    return [settings.registry.get(kind, name) for name in names if name != NO_METHOD.get(kind)]


def _parameters(
    key: str, spec: Any, candidates: Mapping[str, list[Method]], choices: Mapping[str, Dimension], settings: Settings
) -> Iterator[Dimension]:
    kind, _, path = key.partition(".")
    if kind not in (searchable := KINDS[KINDS.index("preprocess") :]):
        raise unknown("kind to search", kind, searchable)
    offered = [
        (f"{method.name}.{name}" if kind in STACKED else name, method, parameter)
        for method in candidates[kind]
        for name, parameter in method.parameters.items()
    ]
    if path.endswith("*"):
        matches = [offer for offer in offered if offer[0].startswith(path[:-1]) and offer[2].search]
        if path != "*" and not any(offer[0].startswith(path[:-1]) for offer in offered):
            raise unknown("key to search", key, {f"{kind}.{offer[0]}" for offer in offered})
    elif not (matches := [offer for offer in offered if offer[0] == path]):
        raise unknown("key to search", key, {f"{kind}.{offer[0]}" for offer in offered})
    for tail, method, parameter in matches:
        configured = next((each for each in settings.learners if type(each) is method.cls), None)
        if configured and parameter.name in frozen_parameters(configured):
            if path.endswith("*"):
                continue
            raise InputError(f"A search cannot vary it: {frozen_message(configured, parameter.name)}")
        if kind == "study" and not parameter.search and parameter.name != "inputs":
            raise InputError(f"{key} is part of the study's protocol, so a search on it would choose its own test.")
        full, is_conditional = f"{kind}.{tail}", kind in choices
        start = flatten(settings.with_values({kind: method.name}).tree)[full]
        name = f"{kind}.{method.name}.{parameter.name}" if is_conditional else full
        needs = (kind, method.name) if is_conditional else None
        yield Dimension(full, name, _range(full, spec, parameter), start, parameter.is_integer, needs)


def _range(key: str, spec: Any, parameter: Parameter) -> Search:
    declared = parameter.search or Search(choices=parameter.options)
    if spec == "auto":
        search = declared
    elif isinstance(spec, list):
        search = Search(choices=tuple(spec))
    elif isinstance(spec, dict):
        for field in spec.keys() - {"low", "high", "step", "log"}:
            raise unknown(f"field of tune.space.{key}", str(field), ("low", "high", "step", "log"))
        clashing: dict[str, Any] = {"step": None} if spec.get("log") else {"log": False} if spec.get("step") else {}
        search = replace(declared, choices=(), **clashing | spec)
    else:
        raise InputError(f"tune.space.{key}={spec} is not valid. Give auto, a list, or {{low: 1, high: 2}}.")
    if search.choices:
        return Search(choices=tuple(plain(parameter.validate(value, key)) for value in search.choices))
    if search.low is None or search.high is None:
        raise InputError(f"{key} declares no range. Give one: tune.space.{key}=[a,b], or {{low: 1, high: 2}}.")
    low, high = parameter.validate(search.low, key), parameter.validate(search.high, key)
    numeric = all(isinstance(value, int | float) for value in (low, high, search.step or 0))
    if not numeric or low > high or (search.step or 0) < 0 or (search.log and (low <= 0 or search.step)):
        raise InputError(f"The range of {key} is not valid. It needs low <= high; a log range, low > 0 and no step.")
    return replace(search, low=low, high=high)
