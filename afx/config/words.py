"""Words through YAML and OmegaConf, which would turn 1.10 into 1.1 before anyone knows that it names a label."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from functools import cache
from typing import Any

import yaml

from afx.contracts.registry.spelling import Word

_PACKED = re.compile("\ue000([^\ue001]*)\ue001([^\ue002]*)\ue002")  # characters for private use


@cache
def loader() -> type:
    """OmegaConf's loader, but it keeps the spelling of numbers and answers, and of null in a list."""
    from omegaconf._utils import get_yaml_loader

    base: Any = get_yaml_loader()

    def scalar(loader: Any, node: yaml.ScalarNode) -> Any:
        return Word.of(node.value, yaml.SafeLoader.yaml_constructors[node.tag](loader, node))

    def sequence(loader: Any, node: yaml.SequenceNode) -> list[Any]:
        pairs = zip(node.value, loader.construct_sequence(node, deep=True))
        return [Word.of(own.value, None) if item is None and own.value else item for own, item in pairs]

    for tag in ("int", "float", "bool"):
        base.add_constructor(f"tag:yaml.org,2002:{tag}", scalar)
    base.add_constructor("tag:yaml.org,2002:seq", sequence)
    return base


def packed(node: Any) -> Any:
    """With each word as plain text, which is all that OmegaConf holds."""
    return _mapped(node, lambda x: f"\ue000{x}\ue001{json.dumps(x.value)}\ue002" if isinstance(x, Word) else x)


def unpacked(node: Any) -> Any:
    def word(text: str) -> Any:
        whole = _PACKED.fullmatch(text)
        return Word.of(whole[1], json.loads(whole[2])) if whole else _PACKED.sub(r"\1", text)

    return _mapped(node, word)


def as_typed(node: Any) -> Any:
    return _mapped(node, str)


def _mapped(node: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(node, dict):
        return {_mapped(key, change): _mapped(item, change) for key, item in node.items()}
    if isinstance(node, list):
        return [_mapped(item, change) for item in node]
    return change(node) if isinstance(node, str) else node
