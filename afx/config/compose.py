"""From config groups, an experiment file and overrides to Settings, through Hydra."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from afx.basics.errors import InputError, unknown
from afx.config.files import GROUPS, find_files, is_stored_config, is_yaml, read_experiment, read_yaml
from afx.config.folders import CONF
from afx.config.frozen import with_frozen_values
from afx.config.links import Draft, split_links
from afx.config.overrides import Override
from afx.config.settings import NO_METHOD, Settings, without_label
from afx.config.stored import with_former_values, with_weights_beside
from afx.config.words import packed, unpacked
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.contracts.registry.catalog import Registry
from afx.contracts.registry.parameters import plain
from afx.contracts.weights import key_of


@dataclass
class Composer:
    """Makes Settings from the root config, an experiment and overrides."""

    registry: Registry
    config_dir: Path | None = None
    data: Path | None = None
    start: Settings | None = None
    """A stored run's settings, which then stand in the place of the root config."""
    files: dict[str, dict[str, Path]] = field(init=False)
    _experiments: dict[str | None, Draft] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.files = find_files(self.config_dir)

    def parse(self, text: str) -> Override:
        return Override.parse(text, lambda group: self._options(group) if group in self.files else ())

    def one(self, overrides: Sequence[Override]) -> Settings:
        for override in overrides:
            if override.is_sweep:
                raise InputError(
                    f"{override.key} has several values. Add -m to sweep them, or write a list as {override.key}=[a,b]."
                )
        return self.sweep(overrides)[0]

    def sweep(self, overrides: Sequence[Override]) -> list[Settings]:
        """Every distinct combination, all validated before any is run."""
        for override in overrides:
            if not override.values:
                raise InputError(f"{override.key} needs a list of values: only `afx tune` searches an interval.")
        variants: list[Settings] = []
        for values in product(*(override.values for override in overrides)):
            settings = self._variant(list(zip(overrides, values))).resolved()
            settings = self._with_rivals_in_full(with_frozen_values(settings, {each.key for each in overrides}))
            if all(settings.tree != other.tree for other in variants):
                variants.append(settings)
        return variants

    def draft(self, overrides: Sequence[Override]) -> Draft:
        """For overrides of one value each."""
        return self._variant([(override, override.values[0]) for override in overrides])

    def _with_rivals_in_full(self, settings: Settings) -> Settings:
        """Write out each preset among a study's rivals, so that the run does not depend on its file; and check all."""
        for name, kind in settings.rival_parameters.items():
            nodes = []
            for node in settings.tree["study"][name]:
                choice = node.get("name") if isinstance(node, dict) else node
                self._check_option(kind, str(choice))
                if choice in self.files[kind]:
                    preset = self._choose(Draft(settings, {}), Override(kind), choice).resolved().tree[kind]
                    own = node if isinstance(node, dict) else {"label": choice}
                    node = preset | own | {"name": preset["name"]}
                if isinstance(node, dict):
                    rival = settings.with_values({kind: without_label(node)})
                    whole = with_frozen_values(rival, {f"{kind}.{key}" for key in node}).tree[kind]
                    defaults = {key: plain(each.default) for key, each in rival.methods(kind)[0].parameters.items()}
                    node = node | {key: x for key, x in whole.items() if key in node or x != defaults.get(key)}
                nodes.append(node)
            settings = settings.with_values({f"study.{name}": nodes})
        return settings

    def _variant(self, chosen: list[tuple[Override, Any]]) -> Draft:
        experiment = next((value for override, value in reversed(chosen) if override.key == "experiment"), None)
        draft = self._beginning(None if experiment is None else str(experiment))
        for override, value in chosen:
            if override.is_choice:
                draft = self._choose(draft, override, value)
        draft = self._fit_to_data(draft, any(override.key == "dataset" for override, _ in chosen))
        swept = {override.key: override.values for override, _ in chosen if override.key in KINDS and override.is_sweep}
        values = {
            override.key: None if override.prefix == "~" else value
            for override, value in chosen
            if not override.is_choice
            and override.key != "experiment"
            and not self._belongs_to_another(override.key, draft, swept)
        }
        return draft.with_values(values)

    def _beginning(self, experiment: str | None) -> Draft:
        """What the overrides apply to. An experiment takes only the user's own learners from a stored run."""
        if self.start is None:
            return self._experiment(experiment)
        if experiment is None:
            return Draft(self.start, {})
        draft = self._experiment(experiment)
        for method in (each for each in self.start.learners if each.learnt is None or not each.learnt.is_shipped):
            kind, _, name = key_of(method).partition(".")
            node = self.start.tree[kind]
            draft = draft.with_values({kind: draft.settings.tree[kind] | {name: node[name]} if name else node})
            draft = Draft(draft.settings.with_learnt(key_of(method), method.learnt), draft.links)
        return draft

    def _choose(self, draft: Draft, override: Override, choice: Any) -> Draft:
        group, _, member = override.key.partition(".")
        if group in STACKED and override.prefix:
            names = [member] if member else [str(name) for name in (choice if isinstance(choice, list) else [choice])]
            present = list(draft.settings.tree[group])
            if override.prefix == "~" and (absent := set(names) - set(present)):
                raise unknown(f"method among the chosen {group}", min(absent), present)
            choice = (
                [name for name in present if name not in names]
                if override.prefix == "~"
                else list(dict.fromkeys(present + names))
            )
        elif group not in STACKED and not isinstance(choice, list | dict):
            self._check_option(group, str(choice))
            if choice in self.files[group]:
                preset, links = split_links(self._compose([f"{group}={choice}"]))
                return draft.with_values({group: preset[group]}).linked(links)
        return draft.with_values({group: choice})

    def _fit_to_data(self, draft: Draft, dataset_is_named: bool) -> Draft:
        """Any experiment runs on a user's own cohort, and `--data` is never ignored in favour of a simulation."""
        if self.data is None:
            return draft
        dataset = draft.settings["dataset"]
        simulates = not getattr(dataset, "needs_data", True)
        if simulates and dataset_is_named:
            raise InputError(f"dataset={name_of(dataset)} reads no files. Remove --data, or use dataset=files.")
        is_manifest = self.data.is_file() and hasattr(dataset, "download") and not dataset_is_named
        return draft.with_values({"dataset": "files"}) if simulates or is_manifest else draft

    def _belongs_to_another(self, key: str, draft: Draft, swept: Mapping[str, Sequence[Any]]) -> bool:
        """In `-m canceller=average,pca canceller.components=1,2` the parameter is for pca alone."""
        kind, _, parameter = key.partition(".")
        if kind not in swept or parameter.split(".")[0] in draft.settings.tree[kind]:
            return False
        if kind in STACKED:
            return any(parameter.split(".")[0] in (v if isinstance(v, list) else [v]) for v in swept[kind])
        return any(parameter in self._choose(draft, Override(kind), name).settings.tree[kind] for name in swept[kind])

    def _experiment(self, choice: str | None) -> Draft:
        if choice not in self._experiments:
            name = choice
            if choice and is_yaml(choice):
                path = Path(choice).expanduser()
                if not path.is_file():
                    raise InputError(f"The experiment file {choice} does not exist.")
                # Under a key of its own, so that it may inherit the shipped experiment whose name it bears.
                name, choice_key = path.stem, "_file_"
                self.files["experiment"] = find_files(path.parent)["experiment"] | self.files["experiment"]
                self.files["experiment"][choice_key] = path
            elif choice:
                self._check_option("experiment", choice_key := choice)
            tree = self._compose([f"experiment={choice_key}"] if choice else [])
            own = read_yaml(self.files["experiment"][choice_key]) if choice else {}
            tree, links = split_links(_chosen_only(tree, own))
            tree["experiment"] = name
            if is_stored_config(own):
                tree = with_former_values(
                    {k: node for k, node in tree.items() if k in own or k not in KINDS}, self.registry
                )
                tree = with_weights_beside(tree, self.files["experiment"][choice_key].parent)
            self._experiments[choice] = Draft(Settings.from_tree(tree, self.registry), links)
        return self._experiments[choice]

    def _options(self, group: str) -> list[str]:
        return [
            *self.registry.methods.get(group, ()),
            *self.files[group],
            *([NO_METHOD[group]] if group in NO_METHOD else []),
        ]

    def _check_option(self, group: str, name: str) -> None:
        if name not in self._options(group):
            raise InputError(" ".join([str(unknown(group, name, self._options(group))), *self.registry.broken]))

    def _compose(self, overrides: list[str]) -> dict[str, Any]:
        try:
            with _own_hydra() as store:
                self._fill(store, overrides)
                tree: Any = OmegaConf.to_container(hydra.compose("afx", overrides))
        except RecursionError:
            raise InputError(f"The config for {' '.join(overrides)} inherits from itself. Rename your file.") from None
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, TypeError, ValueError) as error:
            missing = re.search(r"Could not (?:find|load) '(\w+)/([^']+)'", str(error))
            if missing and missing[1] in self.files:
                self._check_option(missing[1], missing[2])
            if (group := re.search(r"Could not override '/?(\w+)", str(error))) and group[1] not in GROUPS:
                raise unknown("config group", group[1], GROUPS) from None
            cause = " ".join(str(error.__cause__ or error).split("Config search path")[0].split())
            raise InputError(f"The config for {' '.join(overrides)} is not valid: {cause}") from None
        return unpacked(tree)

    def _fill(self, store: ConfigStore, overrides: list[str]) -> None:
        """Only with the options that are named: a damaged file matters only to the run that asks for it."""
        root = read_yaml(CONF / "config.yaml")
        store.store("afx", root)
        waiting, seen = [*_named("", root["defaults"]), *(tuple(text.split("=", 1)) for text in overrides)], set()
        while waiting:
            if (entry := waiting.pop()) in seen:
                continue
            seen.add(entry)
            group, name = entry
            if name in self.registry.methods.get(group, ()) or name == NO_METHOD.get(group):
                store.store(name, {"name": name}, group=group, package=f"{group}.{name}" if group in STACKED else group)
            if path := self.files.get(group, {}).get(name):
                nodes = read_experiment(path, name) if group == "experiment" else {(group, name): read_yaml(path)}
                for (place, option), node in nodes.items():
                    folder, _, stem = f"{place}/{option}".rpartition("/")
                    store.store(
                        stem, packed(node), group=folder, package="_global_" if place == "experiment" else place
                    )
                    waiting += _named(place, node.get("defaults"))


def _named(group: str, defaults: Any) -> Iterator[tuple[str, str]]:
    """The group and the option of each entry in a list of defaults, which stands in a file of `group`."""
    if isinstance(defaults, dict):
        for key, choice in defaults.items():
            yield from _named(str(key).split()[-1].partition("@")[0].strip("/"), choice)
    elif isinstance(defaults, list):
        for entry in defaults:
            yield from _named(group, entry)
    elif defaults is not None:
        option = str(defaults).partition("@")[0].removesuffix(".yaml")
        own, _, name = (option[1:] if option.startswith("/") else f"{group}/{option}").partition("/")
        yield own, name


def _chosen_only(tree: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters for a stacked method that the list does not hold would add it in silence.

    Inherited ones are dropped. Those in the experiment's `own` file are a mistake.
    """
    for kind in STACKED:
        nodes = (tree.get(kind) or {}).items()
        tree[kind] = {name: values for name, values in nodes if isinstance(values, dict) and values.pop("name", None)}
        for name in own[kind] if isinstance(own.get(kind), dict) else ():
            if name not in tree[kind]:
                raise InputError(
                    f"The experiment sets {kind}.{name}, which is not among its {kind}. "
                    f"Add it under defaults, as in '- override /{kind}: [{name}]'."
                )
    return tree


@contextmanager
def _own_hydra() -> Iterator[ConfigStore]:
    """Hydra's state is global, and the caller may be a Hydra app too: leave it as it was found."""
    state, store = GlobalHydra.instance(), ConfigStore.instance()
    saved = state.hydra, store.repo
    state.clear()
    try:
        # This package holds no config. Plain `initialize` would spend longer on inspecting the stack than on composing.
        with hydra.initialize_config_module("afx.config", version_base="1.3"):
            saved = saved[0], store.repo  # Hydra registers its own nodes on the first start
            store.repo = {key: node for key, node in store.repo.items() if key.startswith(("hydra", "_dummy"))}
            yield store
    finally:
        GlobalHydra.instance().hydra, store.repo = saved
