"""With given weights, a parameter that acted in `fit` is frozen at the value that it had there."""

from __future__ import annotations

import logging
from collections.abc import Collection
from pathlib import PurePath
from typing import Any

from afx.basics.errors import InputError
from afx.config.settings import Settings
from afx.contracts.registry.parameters import Parameter, parameters, plain
from afx.contracts.weights import FOR_THE_FIT, key_of, uses_weights

log = logging.getLogger("afx")


def frozen_parameters(method: Any) -> list[str]:
    """The parameters of a learner that its weights settle. Weights of format 1 settle those named `training_*`."""
    if not uses_weights(method):
        return []
    acted = method.learnt.past.fit_parameters or ()
    return [name for name in _parameters_of(method) if name in acted or name.startswith(FOR_THE_FIT)]


def frozen_message(method: Any, name: str) -> str:
    key = key_of(method)
    return (
        f"{key}.{name} acted when the weights {PurePath(method.learnt.name).name} were fitted, so they fix it. To fit "
        f"the method anew with other values, add {key}.learnt=null."
    )


def with_frozen_values(settings: Settings, overridden: Collection[str]) -> Settings:
    """The settings with each frozen parameter at its weights' value. An override to another value is refused."""
    values = {}
    for method in settings.learners:
        own, key = _parameters_of(method), key_of(method)
        changed = [name for name in own if plain(getattr(method, name)) != plain(own[name].default)]
        if not changed:  # it has the weights that it ships with, which need not be opened
            continue
        for name in frozen_parameters(method):
            now, default = plain(getattr(method, name)), plain(own[name].default)
            then = method.learnt.past.settings.get("own", {}).get(name, default)
            if without_folders(now) == then:
                continue
            if f"{key}.{name}" in overridden:
                raise InputError(f"{frozen_message(method, name)} They have {name}={then}, and not {now}.")
            if own[name].is_file or method.learnt.is_shipped:  # the weights know a file's name, but not where it is
                continue
            if now != default:
                log.warning(f"{frozen_message(method, name)} So it is {then}, and not {now}.")
            values[f"{key}.{name}"] = then
    return settings.with_values(values) if values else settings


def _parameters_of(method: object) -> dict[str, Parameter]:
    cls: type = type(method)
    return parameters(cls)


def without_folders(node: Any) -> Any:
    """A config's node with each absolute path cut to its last part, since a folder may name a person."""
    if isinstance(node, dict):
        return {name: without_folders(value) for name, value in node.items()}
    if isinstance(node, list):
        return list(map(without_folders, node))
    return PurePath(node).name if isinstance(node, str) and PurePath(node).is_absolute() else node
