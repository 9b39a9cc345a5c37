"""Stored settings keep the behaviour that they had, and the weights that their run kept."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from afx.config.options import SECTIONS, Options
from afx.config.settings import NO_METHOD
from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.registry.catalog import Registry
from afx.contracts.registry.parameters import parameters, plain
from afx.contracts.weights import LEARNT, Weights

WEIGHTS = "weights"  # a folder of a run's files, and its list in run.json


def with_former_values(tree: Mapping[str, Any], registry: Registry) -> dict[str, Any]:
    """A stored config lists every parameter, so one that it lacks is newer.

    Such a one gets its `Formerly` value if it has one, and joins no search. A kind that it lacks is left out.
    """
    tree = {"episodes": {"name": NO_METHOD["episodes"]}} | deepcopy(dict(tree))
    for name, option in parameters(Options).items():
        if option.formerly:
            tree.setdefault(name, option.formerly.value)
    for key, section in SECTIONS.items():
        for name, option in parameters(section).items():
            if option.formerly and isinstance(tree.setdefault(key, {}), dict):
                tree[key].setdefault(name, option.formerly.value)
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


def with_own_weights(
    tree: dict[str, Any], folder: Path, entries: Iterable[Mapping[str, Any]], *, fitted: bool = False
) -> dict[str, Any]:
    """Let the copies in a run's folder stand for the files that it was given, and if `fitted`, for what it learnt.

    `entries` is the list of weights in its run.json.
    """
    for entry in entries:
        kind, *place = entry["key"].split(".")
        if kind == "study":  # a rival, by its parameter and its place in that list
            node = tree[kind][place[0]][int(place[1])] if place[0] in tree[kind] else {}
        else:
            node = tree[kind].get(place[0], {}) if place else tree[kind]
        path, given = folder / WEIGHTS / Path(entry["file"]).name, node.get(LEARNT, "")
        if given is None and entry["given"] is None and fitted:
            node[LEARNT] = Weights(path)
        elif isinstance(given, str) and entry["given"] and Path(given).name == Path(entry["given"]).name:
            node[LEARNT] = str(path) if kind == "study" else Weights(path, given)
    return tree


def with_weights_beside(tree: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The same for a config.yaml that stands among its run's files. Elsewhere it stays as it is."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        entries = json.loads((folder / "run.json").read_text(encoding="utf-8"))[WEIGHTS]
        kept = [entry for entry in entries if (folder / WEIGHTS / Path(entry["file"]).name).is_file()]
        return with_own_weights(deepcopy(tree), folder, kept)
    return tree
