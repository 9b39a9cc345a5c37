"""Experiment and preset files: find them, read them, and write one."""

from __future__ import annotations

import logging
import re
from pathlib import Path
from typing import Any

import yaml

from afx.basics.errors import InputError
from afx.config.folders import CONF, EXPERIMENTS
from afx.config.words import as_typed, loader
from afx.contracts.kinds import KINDS, STACKED
from afx.files.reading.tables import decode_text

GROUPS = (*KINDS, "executor")
log = logging.getLogger("afx")
_UNICODE = ("utf-8", "utf-16-le", "utf-16-be")
_MOST_VALUES = 200_000
DEEPEST = 30  # lists or dicts within each other
MISSING = "???"
REQUIRED = "_required_"  # holds the groups whose choice a file leaves to the command line
NO_HYDRA = (
    "afx does not use them, so take them out. It has --out and --store for Hydra's folders, -m KEY=a,b and "
    "tune.space for its sweepers, and --jobs and executor=dask_slurm for its launchers."
)


def is_yaml(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def find_files(config_dir: Path | None = None) -> dict[str, dict[str, Path]]:
    """Group to option to file. A user's file goes before a shipped one of the same name."""
    folders = {group: [CONF / group] for group in GROUPS} | {"experiment": [EXPERIMENTS]}
    if config_dir:
        if not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder.")
        for group, places in folders.items():
            places.append(config_dir / group)
        folders["experiment"].append(config_dir / "experiments")
    found = {
        group: {k: path for place in places for k, path in _options(place, "**/*").items()}
        for group, places in folders.items()
    }
    if config_dir:  # it may hold the user's data too, so it is searched only two levels deep
        below = {
            k: path
            for k, path in _options(config_dir, "*/*.[yY]*").items()
            if k.partition("/")[0] not in (*found, "experiments")
        }
        found["experiment"] |= below | _options(config_dir, "*")
    return found


def _options(folder: Path, pattern: str) -> dict[str, Path]:
    paths = (path for path in sorted(folder.glob(pattern)) if is_yaml(path.name))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def read_yaml(path: Path) -> dict[str, Any]:
    """As OmegaConf reads it: 1e-2 is a number, and a repeated key is an error."""
    try:
        _require_modest(text := decode_text(content := path.read_bytes()), path.name)
        node = yaml.load(text, loader())
    except (OSError, yaml.YAMLError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"Cannot read {path.name} as YAML: {cause}") from None
    if not isinstance(node, dict | None):
        raise InputError(f"{path.name} must hold keys and values, such as 'lead: V1'.")
    if (odd := re.search(r"[^\0-\x7f]{3}", text)) and not any(odd[0].encode(code) in content for code in _UNICODE):
        log.warning(f"{path.name} is probably in another code page, so its text is misread. Save it as UTF-8.")
    if not node:
        log.warning(f"{path.name} is empty, so it changes no setting.")
    node = node or {}
    if "hydra" in node or "hydra/" in str(node.get("defaults")):
        raise InputError(f"{path.name} sets Hydra's own options. {NO_HYDRA}")
    names = [key for key in node if key in ("defaults", "experiment") or (key in GROUPS and isinstance(node[key], str))]
    return node | {key: as_typed(node[key]) for key in names}


def _require_modest(text: str, name: str) -> None:
    """Refuse a file that is nested very deeply, or that its aliases would make huge. Nothing is built to find out."""
    sizes, depths = [0], [0]  # so far, of the whole file and of each list or dict that is open
    anchors: list[str | None] = []
    anchored: dict[str | None, tuple[int, int]] = {}
    for event in yaml.parse(text, yaml.SafeLoader):
        size, depth = 1, 0
        if isinstance(event, yaml.CollectionStartEvent):
            sizes.append(0)
            depths.append(0)
            anchors.append(event.anchor)
            anchored[event.anchor] = (_MOST_VALUES, 0)  # until it ends, an alias of it would hold itself
        elif isinstance(event, yaml.CollectionEndEvent):
            size, depth = anchored[anchors.pop()] = sizes.pop(), depths.pop() + 1
        elif isinstance(event, yaml.AliasEvent):
            size, depth = anchored.get(event.anchor, (1, 0))
        sizes[-1] += size
        depths[-1] = max(depths[-1], depth)
        if sizes[-1] > _MOST_VALUES:
            raise InputError(
                f"{name} has over {_MOST_VALUES:,} values once its aliases (*name) are expanded. Write out the values "
                "that you need."
            )
        if len(anchors) + depths[-1] > DEEPEST:
            raise InputError(f"{name} nests its lists and keys over {DEEPEST} deep. No setting of afx needs that.")


def read_experiment(path: Path, name: str) -> dict[tuple[str, str], dict[str, Any]]:
    """An experiment in Hydra's form, by group and option. It may also say `canceller: pca`, or be a config.yaml.

    A method that it both chooses and sets becomes a preset, so that a child's other choice inherits none of that.
    """
    node = read_yaml(path)
    is_whole = is_stored_config(node)
    if is_whole and "tune" in node:  # a run's config.yaml, perhaps a stranger's, whose text was never escaped
        node = escaped(node, keep=r"\$\{[\w.]+\}")
    parent, listed = node.pop("experiment", None), node.pop("defaults", None) or []
    entries, choices = [parent] if parent and not is_whole else [], {}
    for entry in listed if isinstance(listed, list) else [listed]:
        key = str(next(iter(entry), "")) if isinstance(entry, dict) else ""
        if key.startswith("override ") or (key and entry[key] == MISSING):
            choices[key.split()[-1].lstrip("/")] = entry[key]
        elif entry != "_self_":
            entries.append(entry)

    presets = {}
    for group in GROUPS:
        if isinstance(node.get(group), str | list):
            choices[group] = node.pop(group)
        if group in choices:
            node.setdefault(REQUIRED, {})[group] = choices.pop(group) if choices[group] == MISSING else None
        if group in STACKED:
            if is_whole:  # its keys are the list
                choices[group] = list(node[group])
            elif isinstance(choices.get(group), str):
                choices[group] = [choices[group]]
        elif isinstance(choices.get(group), list):
            raise InputError(f"{path.name} lists several for {group}, which takes one. Sweep them with -m {group}=a,b.")
        elif isinstance(node.get(group), dict) and (chosen := node[group].pop("name", choices.get(group))):
            choices[group] = "_" + name.replace("/", "_")
            presets[group, choices[group]] = {"defaults": [chosen, "_self_"], **node.pop(group)}
    # Hydra wants the overrides last, and a file's own values should win over those that it inherits.
    defaults = [*entries, "_self_", *({f"override /{group}": choice} for group, choice in choices.items())]
    return {("experiment", name): node | {"defaults": defaults}} | presets


def is_stored_config(node: dict[str, Any]) -> bool:
    """Whether a file is a run's config.yaml or best.yaml, which name every method and parameter."""
    return "defaults" not in node and all(isinstance(node.get(kind), dict) for kind in KINDS if kind != "episodes")


class _Dumper(yaml.SafeDumper):
    """Quotes text such as 1e3, which OmegaConf would read as a number."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d[\d_.]*[eE][-+]?\d+$"), list("-+0123456789")
)


def dump(tree: dict[str, Any]) -> str:
    return yaml.dump(tree, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120)


def as_experiment(tree: dict[str, Any]) -> str:
    """A whole config as a file that `afx run experiment=FILE` takes."""
    kept = {key: node for key, node in tree.items() if key not in ("experiment", "executor", "tune", "validation")}
    return dump(escaped(kept))


def escaped(node: Any, keep: str = "") -> Any:
    """Text that stays text when Hydra reads it, but for whole values that fit the pattern `keep`."""
    if isinstance(node, dict):
        return {key: escaped(value, keep) for key, value in node.items()}
    if isinstance(node, list):
        return [escaped(item, keep) for item in node]
    is_open = isinstance(node, str) and "${" in node and not re.fullmatch(keep, node)
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", node) if is_open else node
