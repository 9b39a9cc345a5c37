"""Methods as people have them in a notebook: instances, classes, and scikit-learn estimators."""

from __future__ import annotations

import re
from dataclasses import field, make_dataclass
from functools import cache
from inspect import signature
from typing import Any

from afx.basics.errors import InputError
from afx.contracts.citations import Citation
from afx.contracts.kinds import KINDS, STACKED, mark_of
from afx.contracts.registry.catalog import Registry, describe_own
from afx.contracts.registry.method import method
from afx.contracts.registry.objects import name_for
from afx.contracts.registry.parameters import plain


def as_config(key: str, choice: Any, registry: Registry) -> Any:
    """A keyword's value as a config holds it. A method that the registry lacks is added to it."""
    items = choice if isinstance(choice, list | tuple) else [choice]
    if key not in KINDS or isinstance(choice, dict):
        return plain(choice)
    if all(isinstance(item, str) for item in items):
        return list(items) if key in STACKED else choice
    nodes: dict[str, Any] = {}
    for item in items:
        instance = registry.create(key, item) if isinstance(item, str) else item() if isinstance(item, type) else item
        if key == "classifier" and hasattr(instance, "get_params"):
            instance = _classifier_of(instance)
        if not (mark := mark_of(type(instance))) or mark[0] != key:
            raise InputError(f"A tracked run must know what it ran. Mark the class with @afx.method('{key}', NAME).")
        if getattr(registry.methods[key].get(mark[1]), "cls", None) is not type(instance):
            registry.add(describe_own(type(instance)))
        if mark[1] in nodes or (nodes and key not in STACKED):
            raise InputError(f"{key} has {mark[1]} as one too many. A run takes each method once.")
        nodes[mark[1]] = plain(instance)
    return nodes if key in STACKED else {"name": next(iter(nodes)), **next(iter(nodes.values()))}


def _classifier_of(estimator: Any) -> Any:
    """A classifier whose parameters are the estimator's own, so that they are tracked and can be searched."""
    cls: type = type(estimator)
    defaults = signature(cls).parameters
    values = {
        name: value if isinstance(value, str | int | float | None) and value == value else name_for(value)
        for name, value in estimator.get_params(deep=False).items()
        # A tuple comes back from a stored model as a list, which scikit-learn does not take for the default.
        if not (isinstance(value, tuple) and name in defaults and value is defaults[name].default)
    }
    return _wrapper(cls, tuple(values))(**values)


@cache
def _wrapper(cls: Any, names: tuple[str, ...]) -> type:
    def made(self: Any, seed: int) -> Any:
        from sklearn.base import clone

        estimator = clone(cls(**vars(self)))
        unseeded = (
            name for name, value in estimator.get_params().items() if name.endswith("random_state") and value is None
        )
        return estimator.set_params(**dict.fromkeys(unseeded, seed))

    defaults = {
        name: each.default
        for name, each in signature(cls).parameters.items()
        if isinstance(each.default, str | int | float)
    }
    fields = [(name, Any, field(default=defaults.get(name))) for name in names]
    namespace = {"__call__": made, "citation": Citation(f"the scikit-learn estimator {cls.__name__}")}
    wrapper = make_dataclass(cls.__name__, fields, namespace=namespace, frozen=True)
    wrapper.__module__, wrapper.__doc__ = __name__, "A scikit-learn estimator that was given from Python."
    return method("classifier", "sklearn_" + re.sub(r"(?<=[a-z])(?=[A-Z])", "_", cls.__name__).lower())(wrapper)
