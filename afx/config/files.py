"""Experiment and preset files: find them, read them, and write one."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from afx.config.folders import CONF, EXPERIMENTS
from afx.contracts.kinds import KINDS, STACKED
from afx.errors import InputError

GROUPS = (*KINDS, "executor")
SUFFIXES = (".yaml", ".yml")


def find_files(config_dir: Path | None = None) -> dict[str, dict[str, Path]]:
    """Group to option to file. A user's file goes before a shipped one of the same name."""
    folders = {group: [CONF / group] for group in GROUPS} | {"experiment": [EXPERIMENTS]}
    if config_dir:
        if not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder.")
        for group, places in folders.items():
            places.append(config_dir / group)
        folders["experiment"] += [config_dir / "experiments", config_dir]
    return {
        group: {path.stem: path for place in places for path in sorted(place.glob("*")) if path.suffix in SUFFIXES}
        for group, places in folders.items()
    }


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        try:
            node = yaml.safe_load(content)  # UTF-8, or UTF-16 by its mark
        except yaml.reader.ReaderError:
            node = yaml.safe_load(content.decode("cp1252"))
    except (OSError, UnicodeError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read {path.name} as YAML: {' '.join(str(error).split())}") from None
    if not isinstance(node, dict | None):
        raise InputError(f"{path.name} must hold keys and values, such as 'lead: V1'.")
    return node or {}


def read_experiment(path: Path, name: str) -> dict[tuple[str, str], dict[str, Any]]:
    """An experiment in Hydra's form, by group and option. It may also say `canceller: pca`, or be a config.yaml.

    A method that it both chooses and sets becomes a preset, so that a child's other choice inherits none of that.
    """
    node = read_yaml(path)
    is_whole = is_stored_config(node)
    parent, listed = node.pop("experiment", None), node.pop("defaults", None) or []
    entries, choices = [parent] if parent and not is_whole else [], {}
    for entry in listed if isinstance(listed, list) else [listed]:
        if isinstance(entry, dict) and str(key := next(iter(entry), "")).startswith("override "):
            choices[key.split()[-1].lstrip("/")] = entry[key]
        elif entry != "_self_":
            entries.append(entry)

    presets = {}
    for group in GROUPS:
        if isinstance(node.get(group), str | list):
            choices[group] = node.pop(group)
        if group in STACKED:
            if is_whole:  # its keys are the list
                choices[group] = list(node[group])
            elif isinstance(choices.get(group), str):
                choices[group] = [choices[group]]
        elif isinstance(choices.get(group), list):
            raise InputError(f"{path.name} lists several for {group}, which takes one. Sweep them with -m {group}=a,b.")
        elif isinstance(node.get(group), dict) and (chosen := node[group].pop("name", choices.get(group))):
            presets[group, f"_{name}"] = {"defaults": [chosen, "_self_"], **node.pop(group)}
            choices[group] = f"_{name}"
    # Hydra wants the overrides last, and a file's own values should win over those that it inherits.
    defaults = [*entries, "_self_", *({f"override /{group}": choice} for group, choice in choices.items())]
    return {("experiment", name): node | {"defaults": defaults}} | presets


def is_stored_config(node: dict[str, Any]) -> bool:
    """Whether a file is a run's config.yaml or best.yaml, which name every method and parameter."""
    return "defaults" not in node and all(isinstance(node.get(kind), dict) for kind in KINDS if kind != "episodes")


def dump(tree: dict[str, Any]) -> str:
    return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True, width=120)


def as_experiment(tree: dict[str, Any]) -> str:
    """A whole config as a file that `afx run experiment=FILE` takes."""
    kept = {key: node for key, node in tree.items() if key not in ("experiment", "executor", "tune", "validation")}
    return dump(_escaped(kept))


def _escaped(node: Any) -> Any:
    """Text that stays text when Hydra reads it."""
    if isinstance(node, dict):
        return {key: _escaped(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_escaped(item) for item in node]
    return node.replace("${", "\\${") if isinstance(node, str) else node
