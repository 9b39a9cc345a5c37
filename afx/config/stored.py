"""Settings that an earlier release stored keep the behaviour that they had."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from afx.config.options import Options
from afx.config.settings import NO_METHOD
from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.registry.catalog import Registry
from afx.contracts.registry.parameters import parameters, plain


def with_former_values(tree: Mapping[str, Any], registry: Registry) -> dict[str, Any]:
    """A stored config lists every parameter, so one that it lacks is newer.

    Such a one gets its `Formerly` value if it has one, and joins no search. A kind that it lacks is left out.
    """
    tree = {"episodes": {"name": NO_METHOD["episodes"]}} | deepcopy(dict(tree))
    for name, option in parameters(Options).items():
        if option.formerly:
            tree.setdefault(name, option.formerly.value)
    for kind in KINDS:
        if not isinstance(node := tree.get(kind), dict):
            continue
        for name, values in node.items() if kind in STACKED else [(str(node.get("name")), node)]:
            if not isinstance(values, dict) or not (method := registry.methods[kind].get(str(name))):
                continue
            for parameter in (each for each in method.parameters.values() if each.name not in values):
                if parameter.formerly:
                    values[parameter.name] = plain(parameter.formerly.value)
                _keep_out_of_wildcards(tree, ".".join([kind, *([name] if kind in STACKED else []), parameter.name]))
    return tree


def _keep_out_of_wildcards(tree: dict[str, Any], key: str) -> None:
    space = tree["tune"].get("space") if isinstance(tree.get("tune"), dict) else None
    if isinstance(space, dict) and any(str(k).endswith("*") and key.startswith(k[:-1]) for k in space):
        space.setdefault(key, None)
