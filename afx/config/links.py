"""A file's `${key}` and `???`. They are settled after the overrides, whose own values are never resolved."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from afx.basics.errors import InputError
from afx.config.files import MISSING, REQUIRED, escaped
from afx.config.options import Options
from afx.config.settings import Settings
from afx.config.words import packed, unpacked
from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.registry.parameters import plain

Place = tuple[str, ...]
Links = Mapping[Place, Any]


@dataclass(frozen=True)
class Draft:
    """Settings, and the values among them that a file leaves open."""

    settings: Settings
    links: Links

    def with_values(self, values: Mapping[str, Any]) -> Draft:
        """A value ends the link in its place, and a method that leaves takes its links along."""
        settings = self.settings.with_values(values)

        def stays(place: Place) -> bool:
            root, dotted = place[0], ".".join(place[place[0] == REQUIRED :]) + "."
            chosen = [
                key for key, value in values.items() if root == REQUIRED or key not in KINDS or isinstance(value, dict)
            ]
            if any(dotted.startswith(f"{key}.") or (root != REQUIRED and key.startswith(dotted)) for key in chosen):
                return False
            if root in STACKED:
                return place[1] in settings.tree[root]
            return root not in KINDS or settings.tree[root]["name"] == self.settings.tree[root]["name"]

        return Draft(settings, {place: text for place, text in self.links.items() if stays(place)})

    def linked(self, links: Links) -> Draft:
        return replace(self, links={**self.links, **links})

    def resolved(self) -> Settings:
        if not self.links:
            return self.settings
        if missing := [".".join(place).removeprefix(f"{REQUIRED}.") for place, x in self.links.items() if x == MISSING]:
            raise InputError(f"The experiment leaves {' and '.join(missing)} open (???). Add {missing[0]}=VALUE.")
        whole = OmegaConf.create(packed(_placed(escaped(self.settings.tree), self.links)))
        tree = deepcopy(self.settings.tree)
        for place, text in self.links.items():
            try:
                _placed(tree, {place: _value(whole, place)})
            except (OmegaConfBaseException, RecursionError) as error:
                raise InputError(f"Cannot resolve {'.'.join(place)}: {text}. {str(error).splitlines()[0]}.") from None
        return Settings.from_tree(tree, self.settings.registry)

    def refuse_searching(self, keys: Iterable[str]) -> None:
        """A search changes values after the links were settled, so a link would not follow."""
        for key in keys:
            for place, text in self.links.items():
                if re.search(rf"\$\{{\s*({re.escape(key)}|\.+{re.escape(key.rpartition('.')[2])})\s*\}}", str(text)):
                    raise InputError(f"{'.'.join(place)} follows {key}, and cannot do so in a search. Give it a value.")


def split_links(tree: dict[str, Any]) -> tuple[dict[str, Any], Links]:
    """The links of a composed tree, and the tree with what they give so far, or else without them."""
    links = dict(_links(tree, ()))
    whole = OmegaConf.create(packed(plain(Options()) | tree)) if links else None
    for place in links:
        _parent(tree, place).pop(place[-1])
        with suppress(OmegaConfBaseException, RecursionError):
            _placed(tree, {place: _value(whole, place)})
    tree.pop(REQUIRED, None)
    return tree, links


def _links(node: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _links(value, (*place, key))
    elif node == MISSING or "${" in str(node):
        yield place, node


def _value(node: Any, place: Place) -> Any:
    for key in place:
        node = node[packed(key)]
    if OmegaConf.is_config(node):
        node = OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
    return unpacked(node)


def _placed(tree: dict[str, Any], values: Links) -> dict[str, Any]:
    for place, value in values.items():
        _parent(tree, place)[place[-1]] = value
    return tree


def _parent(tree: dict[str, Any], place: Place) -> dict[str, Any]:
    for key in place[:-1]:
        tree = tree.setdefault(key, {})
    return tree
