"""A complete, validated config, and the methods that it names. Plain data: nothing in it is ever evaluated."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Union

from afx.basics.errors import InputError, unknown
from afx.config.options import SECTIONS, Options
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.contracts.registry.catalog import Registry
from afx.contracts.registry.method import Method, build
from afx.contracts.registry.parameters import parameters, plain
from afx.contracts.registry.spelling import settled
from afx.contracts.studies import ScoredStudy, Study
from afx.contracts.weights import LEARNING_KINDS, Weights, is_learner, key_of, with_weights
from afx.pipeline.stages import Pipeline
from afx.stats.plain_studies import as_scored, as_study, contract_fault

NO_METHOD = {"reader": "auto", "episodes": "none"}  # choose the reader by content; look for no episodes


@dataclass(frozen=True)
class Settings:
    """`parts` holds an instance for each kind and section; a tuple of instances for a stacked kind."""

    options: Options
    parts: Mapping[str, Any]
    registry: Registry

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any], registry: Registry) -> Settings:
        for key in tree:
            _check_root_key(str(key))
        options = _options({key: tree[key] for key in tree if key in parameters(Options)}, registry)
        return cls(options, {key: _part(key, tree.get(key), registry) for key in (*KINDS, *SECTIONS)}, registry)

    def __getitem__(self, key: str) -> Any:
        return self.parts[key]

    @cached_property
    def tree(self) -> dict[str, Any]:
        """Every value, as config.yaml holds it."""
        return plain(self.options) | {key: _node(key, part) for key, part in self.parts.items()}

    @property
    def title(self) -> str:
        return self.options.experiment or name_of(self["study"])

    @cached_property
    def study(self) -> Study:
        """The study method as one of the base classes, whether or not it derives from one."""
        return as_study(self["study"])

    @property
    def is_scored(self) -> bool:
        return isinstance(self.study, ScoredStudy) and not contract_fault(self["study"])

    def scored_study(self) -> ScoredStudy:
        """For what needs a score. It says why if the study has none."""
        return as_scored(self["study"])

    @property
    def pipeline(self) -> Pipeline:
        stages = ("reader", "preprocess", "detector", "canceller", "spectrum", "transform", "features")
        return Pipeline(lead=self.options.lead, **{kind: self[kind] for kind in stages})

    def methods(self, kind: str) -> list[Method]:
        """What the registry knows of the chosen methods of a kind."""
        chosen = self[kind] if kind in STACKED else [self[kind]]
        return [self.registry.get(kind, name_of(instance)) for instance in chosen if instance is not None]

    @cached_property
    def learners(self) -> list[Any]:
        """The methods that have `fit`, in the order in which the data meets them."""
        chosen = (each for kind in LEARNING_KINDS for each in (self[kind] if kind in STACKED else [self[kind]]))
        return list(filter(is_learner, chosen))

    @property
    def unfitted(self) -> list[Any]:
        return [method for method in self.learners if method.learnt is None]

    @property
    def rival_parameters(self) -> Mapping[str, str]:
        """The study's parameters that list further methods to run, each to the kind of those methods."""
        return getattr(self["study"], "rival_parameters", {})

    @cached_property
    def rivals(self) -> dict[str, Settings]:
        """The settings with each of those methods in the configured one's place, by its key in the config."""
        return {
            f"study.{name}.{place}": self.with_values({kind: without_label(node)})
            for name, kind in self.rival_parameters.items()
            for place, node in enumerate(self.tree["study"][name])
        }

    def with_learnt(self, key: str, weights: Weights) -> Settings:
        """`key` says where the method stands, as `features.mine` or `canceller` do."""
        kind, _, name = key.partition(".")
        if kind not in STACKED:
            return replace(self, parts={**self.parts, kind: with_weights(self[kind], weights)})
        stack = tuple(with_weights(each, weights) if name_of(each) == name else each for each in self[kind])
        return replace(self, parts={**self.parts, kind: stack})

    def validated_on(self, cohorts: Iterable[str]) -> Settings:
        """With these among the validation cohorts. One that is there already keeps its parameters."""
        return self.with_values({"validation": {name: {} for name in cohorts} | self.options.validation})

    def with_values(self, values: Mapping[str, Any]) -> Settings:
        """These settings with some dotted keys changed.

        A kind's own key swaps the method. A method that stays keeps its parameters; a new one starts from its
        defaults, and never inherits a parameter that was meant for another.
        """
        changed: dict[str, Any] = {}
        for key in sorted(values, key=lambda key: "." in key):
            root, _, rest = key.partition(".")
            _check_root_key(root)
            node = changed[root] if root in changed else deepcopy(self.tree[root])
            changed[root] = _assign(root, node, rest, values[key]) if rest else _swap(root, node, values[key])
        options = {key: changed.pop(key, value) for key, value in plain(self.options).items()}
        parts = {key: _part(key, node, self.registry) for key, node in changed.items()}
        settings = Settings(_options(options, self.registry), {**self.parts, **parts}, self.registry)
        # Weights may have been read from elsewhere than their name says, as from a stored run.
        had = {(key_of(each), repr(each.learnt)): each.learnt for each in self.learners}
        for each in settings.learners:
            if (weights := had.get((key_of(each), repr(each.learnt)))) is not None and weights is not each.learnt:
                settings = settings.with_learnt(key_of(each), weights)
        return settings


def flatten(tree: Mapping[str, Any]) -> dict[str, Any]:
    """A config as the overrides that would give it: `canceller` to a name, `canceller.components` to a value."""
    flat: dict[str, Any] = {}
    for key, node in tree.items():
        if key in STACKED:
            flat[key] = list(node)
            flat |= {f"{key}.{name}.{field}": value for name in node for field, value in node[name].items()}
        elif key in KINDS or key in SECTIONS:
            flat |= {key if field == "name" else f"{key}.{field}": value for field, value in node.items()}
        else:
            flat[key] = node
    return flat


def without_label(rival: Any) -> Any:
    """A rival's name or node, without the `label` that the study calls it by."""
    return {key: value for key, value in rival.items() if key != "label"} if isinstance(rival, Mapping) else rival


def _check_root_key(key: str) -> None:
    valid = (*KINDS, *SECTIONS, *parameters(Options))
    if key == "data":
        raise InputError("The data is not a config key. Give it as --data PATH.")
    if key not in valid:
        raise unknown("config key", key, valid)


def _options(values: dict[str, Any], registry: Registry) -> Options:
    if isinstance(cohorts := values.get("validation"), dict):
        values["validation"] = {
            name: {key: settled(value, _type_of(f"dataset.{key}", registry)) for key, value in node.items()}
            if isinstance(node, dict)
            else node
            for name, node in cohorts.items()
        }
    return build(Options, values, "")


def _type_of(key: str, registry: Registry) -> Any:
    """For a value whose method is chosen later: what the methods of its kind take under that key."""
    if key in parameters(Options):
        return parameters(Options)[key].annotation
    kind, name = key.partition(".")[0], key.rpartition(".")[2]
    owners = [method for method in registry.methods.get(kind, {}).values() if name in method.parameters]
    return Union[tuple(method.parameters[name].annotation for method in owners) or (Any,)]  # noqa: UP007


def _part(key: str, node: Any, registry: Registry) -> Any:
    node = _mapping(key, node)
    if key == "tune" and isinstance(space := node.get("space"), dict):
        node["space"] = {
            name: [settled(each, _type_of(str(name), registry)) for each in spec] if isinstance(spec, list) else spec
            for name, spec in space.items()
        }
    if key in SECTIONS:
        return build(SECTIONS[key], node, key)
    if key in STACKED:
        return tuple(
            registry.get(key, str(name)).create(_mapping(f"{key}.{name}", values), f"{key}.{name}")
            for name, values in node.items()
        )
    name = str(node.pop("name", None))
    if name == NO_METHOD.get(key):
        if node:
            raise InputError(f"{key}.{min(node)} needs a method to be named, as in {key}=NAME.")
        return None
    return registry.get(key, name).create(node)


def _node(key: str, part: Any) -> dict[str, Any]:
    if key in SECTIONS:
        return plain(part)
    if key in STACKED:
        return {name_of(instance): plain(instance) for instance in part}
    return {"name": NO_METHOD[key]} if part is None else {"name": name_of(part), **plain(part)}


def _mapping(key: str, node: Any) -> dict[str, Any]:
    if node is not None and not isinstance(node, Mapping):
        raise InputError(f"{key}={node!r} is not valid. Set its keys one by one, as in {key}.KEY=VALUE.")
    return dict(node or {})


def _swap(key: str, node: Any, choice: Any) -> Any:
    if key not in KINDS or isinstance(choice, Mapping):
        return deepcopy(choice)
    if key in STACKED:
        names = choice if isinstance(choice, list | tuple) else [] if choice is None else [choice]
        if len(set(map(str, names))) < len(names):
            raise InputError(f"{key} lists a method twice. A run takes each once.")
        return {str(name): node.get(str(name), {}) for name in names}
    if isinstance(choice, list | tuple):
        raise InputError(f"{key} takes one method. To compare several, sweep them: -m {key}=a,b")
    return node if node["name"] == choice else {"name": choice}


def _assign(root: str, node: Any, path: str, value: Any) -> Any:
    if not isinstance(node, dict):
        raise InputError(f"{root} has no key '{path}'. Write {root}=VALUE.")
    if root in KINDS and path == "name":
        return _swap(root, node, value)
    # The keys of a search space are dotted themselves.
    *parents, leaf = path.split(".", 1) if root == "tune" else path.split(".")
    if root in STACKED and (first := (*parents, leaf)[0]) not in node:
        error = unknown(f"method among the chosen {root}", first, node)
        raise InputError(f"{error} Write {root}.METHOD.PARAMETER=VALUE, and add a method with +{root}=METHOD.")
    inner: Any = node
    for parent in parents:
        if isinstance(inner, list) and parent.isdigit() and int(parent) < len(inner):
            inner = inner[int(parent)]
        elif isinstance(inner, dict):
            inner[parent] = inner.get(parent) or {}
            inner = inner[parent]
    if not isinstance(inner, dict):
        raise InputError(f"{root}.{'.'.join(parents)} has no key '{leaf}'. Give its whole value.")
    inner[leaf] = value
    return node
