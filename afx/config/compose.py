"""The one place where afx meets Hydra: config groups, experiment files, overrides and sweeps."""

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
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from afx.config.files import GROUPS, SUFFIXES, find_files, is_stored_config, read_experiment, read_yaml
from afx.config.folders import CONF
from afx.config.settings import NO_METHOD, Settings
from afx.config.stored import with_former_values
from afx.contracts.kinds import KINDS, STACKED
from afx.errors import InputError, unknown
from afx.registry.catalog import Registry, installed


@dataclass(frozen=True)
class Override:
    """One `key=value` of the command line. A sweep has several values; an interval has a range instead."""

    key: str
    values: tuple[Any, ...] = ()
    interval: dict[str, Any] | None = None
    prefix: str = ""

    @property
    def is_sweep(self) -> bool:
        return len(self.values) != 1

    @property
    def is_choice(self) -> bool:
        """Whether it picks or removes a group's option, where any other sets a value."""
        return self.key in GROUPS or (self.prefix == "~" and self.key.split(".")[0] in STACKED)

    @classmethod
    def parse(cls, text: str) -> Override:
        match = re.fullmatch(r"(\+{0,2}|~)([\w.*-]+)(?:=(.*))?", text, re.DOTALL)
        if not match or (match[3] is None and match[1] != "~"):
            raise InputError(f"'{text}' is not an override. Write KEY=VALUE, as in canceller=pca.")
        prefix, key, value = match[1].replace("++", ""), match[2], match[3] or ""
        if key == "experiment" and value.endswith(SUFFIXES) and Path(value).expanduser().is_file():
            return cls(key, (value,))
        try:
            parsed = OverridesParser.create().parse_override(f"key={value}")
        except HydraException as error:
            if re.match(r"(range|interval|choice|tag)\(", value):
                raise InputError(f"{text} is not valid: {str(error).splitlines()[0]}") from None
            # Outside Hydra's grammar, as accents are: the value is plain text, or a list of it.
            listed = re.fullmatch(r"\[(.*)\]", value)
            return cls(key, ([item.strip() for item in listed[1].split(",")] if listed else value,), prefix=prefix)
        if isinstance(span := parsed.value(), IntervalSweep):
            return cls(key, interval={"low": span.start, "high": span.end, "log": "log" in span.tags})
        if isinstance(span, Glob):
            return cls(key, tuple(span.filter(sorted(installed().methods.get(key, ())))), prefix=prefix)
        values = parsed.sweep_iterator() if parsed.is_sweep_override() else [parsed.value()]
        return cls(key, tuple(map(_unquoted, values)), prefix=prefix)


@dataclass
class Composer:
    """Makes Settings from the root config, an experiment and overrides."""

    registry: Registry
    config_dir: Path | None = None
    data: Path | None = None
    files: dict[str, dict[str, Path]] = field(init=False)
    _experiments: dict[str | None, Settings] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.files = find_files(self.config_dir)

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
            settings = self._variant(list(zip(overrides, values)))
            if all(settings.tree != other.tree for other in variants):
                variants.append(settings)
        return variants

    def _variant(self, chosen: list[tuple[Override, Any]]) -> Settings:
        experiment = next((value for override, value in reversed(chosen) if override.key == "experiment"), None)
        settings = self._experiment(None if experiment is None else str(experiment))
        for override, value in chosen:
            if override.is_choice:
                settings = self._choose(settings, override, value)
        settings = self._fit_to_data(settings, any(override.key == "dataset" for override, _ in chosen))
        swept = {override.key: override.values for override, _ in chosen if override.key in KINDS and override.is_sweep}
        values = {
            override.key: None if override.prefix == "~" else value
            for override, value in chosen
            if not override.is_choice
            and override.key != "experiment"
            and not self._belongs_to_another(override.key, settings, swept)
        }
        return settings.with_values(values)

    def _choose(self, settings: Settings, override: Override, choice: Any) -> Settings:
        group, _, member = override.key.partition(".")
        if group in STACKED and override.prefix:
            names = [member] if member else [str(name) for name in (choice if isinstance(choice, list) else [choice])]
            present = list(settings.tree[group])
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
                choice = self._compose([f"{group}={choice}"])[group]
        return settings.with_values({group: choice})

    def _fit_to_data(self, settings: Settings, dataset_is_named: bool) -> Settings:
        """Any experiment runs on a user's own cohort, and `--data` is never ignored in favour of a simulation."""
        if self.data is None:
            return settings
        dataset = settings["dataset"]
        simulates = not getattr(dataset, "needs_data", True)
        if simulates and dataset_is_named:
            raise InputError(
                f"dataset={settings.tree['dataset']['name']} reads no files. Drop --data, or use dataset=files."
            )
        is_manifest = self.data.is_file() and hasattr(dataset, "download") and not dataset_is_named
        return settings.with_values({"dataset": "files"}) if simulates or is_manifest else settings

    def _belongs_to_another(self, key: str, settings: Settings, swept: Mapping[str, Sequence[Any]]) -> bool:
        """In `-m canceller=average,pca canceller.components=1,2` the parameter is for pca alone."""
        kind, _, parameter = key.partition(".")
        if kind not in swept or parameter.split(".")[0] in settings.tree[kind]:
            return False
        if kind in STACKED:
            return any(parameter.split(".")[0] in (v if isinstance(v, list) else [v]) for v in swept[kind])
        return any(parameter in self._choose(settings, Override(kind), name).tree[kind] for name in swept[kind])

    def _experiment(self, choice: str | None) -> Settings:
        if choice not in self._experiments:
            name = choice
            if choice and choice.endswith(SUFFIXES):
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
            tree = _chosen_only(tree, own) | {"experiment": name}
            if is_stored_config(own):
                tree = with_former_values(
                    {k: node for k, node in tree.items() if k in own or k not in KINDS}, self.registry
                )
            self._experiments[choice] = Settings.from_tree(tree, self.registry)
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
        unreadable: dict[str, InputError] = {}
        try:
            with _own_hydra() as store:
                self._fill(store, unreadable)
                tree: Any = OmegaConf.to_container(hydra.compose("afx", overrides), resolve=True)
        except RecursionError:
            raise InputError(f"The config for {' '.join(overrides)} inherits from itself. Rename your file.") from None
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            if missing := re.search(r"Could not (?:find|load) '(\w+)/([^']+)'", str(error)):
                if damage := unreadable.get(f"{missing[1]}/{missing[2]}"):
                    raise damage from None
                if missing[1] in self.files:
                    self._check_option(missing[1], missing[2])
            if (group := re.search(r"Could not override '/?(\w+)", str(error))) and group[1] not in GROUPS:
                raise unknown("config group", group[1], GROUPS) from None
            cause = " ".join(str(error.__cause__ or error).split("Config search path")[0].split())
            raise InputError(f"The config for {' '.join(overrides)} is not valid: {cause}") from None
        return tree

    def _fill(self, store: ConfigStore, unreadable: dict[str, InputError]) -> None:
        store.store("afx", read_yaml(CONF / "config.yaml"))
        for group, name in NO_METHOD.items():
            store.store(name, {"name": name}, group=group)
        for method in self.registry:
            package = f"{method.kind}.{method.name}" if method.kind in STACKED else method.kind
            store.store(method.name, {"name": method.name}, group=method.kind, package=package)
        for group, files in self.files.items():
            for name, path in files.items():
                # A damaged file matters only to the run that asks for it.
                try:
                    nodes = read_experiment(path, name) if group == "experiment" else {(group, name): read_yaml(path)}
                    for (place, option), node in nodes.items():
                        store.store(option, node, group=place, package="_global_" if place == "experiment" else place)
                except (InputError, OmegaConfBaseException, TypeError) as error:
                    unreadable[f"{group}/{name}"] = InputError(str(error))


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
        with hydra.initialize(config_path=None, version_base="1.3"):
            saved = saved[0], store.repo  # Hydra registers its own nodes on the first start
            store.repo = {key: node for key, node in store.repo.items() if key.startswith(("hydra", "_dummy"))}
            yield store
    finally:
        GlobalHydra.instance().hydra, store.repo = saved


def _unquoted(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, dict):
        return {_unquoted(key): _unquoted(item) for key, item in value.items()}
    return [_unquoted(item) for item in value] if isinstance(value, list) else value
