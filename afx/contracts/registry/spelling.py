"""A bare word such as 1.10, 007 or yes is a number or an answer to one parameter, and a label to another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict


class Word(str):
    """A word as it was typed, with the `value` that YAML or Hydra reads in it. The parameter's type picks one."""

    value: Any

    @classmethod
    def of(cls, text: str, value: Any) -> Any:
        """The value itself, if it gives the text back."""
        if isinstance(value, str) or (value is not None and text == str(value).lower()):
            return value
        word = cls(text)
        word.value = value
        return word

    # For Hydra's sort(), which puts 9.50 before 10.
    def __lt__(self, other: Any) -> bool:
        return self.value < settled(other)

    def __gt__(self, other: Any) -> bool:
        return self.value > settled(other)


def settled(value: Any, annotation: Any = Any) -> Any:
    """With each word in it as this type takes it."""
    if not isinstance(value, Word | bool | dict | list | tuple):
        return value
    parts = list(alternatives(annotation))
    if isinstance(value, dict):
        classes = (part for part in parts if isinstance(part, type))  # a mark such as Search is a dataclass too
        record = next((part for part in classes if is_dataclass(part) or is_typeddict(part)), None)
        fields = get_type_hints(record) if record else {}
        keys, items = next((args for part in parts if len(args := get_args(part)) == 2), (Any, Any))
        return {settled(key, keys): settled(item, fields.get(key, items)) for key, item in value.items()}
    members = next((get_args(part) for part in parts if get_origin(part) not in (None, Literal, dict)), ()) or (Any,)
    if isinstance(value, list | tuple):
        types = members if len(members) == len(value) and ... not in members else members[:1] * len(value)
        items = list(map(settled, value, types))
        return items if isinstance(value, list) else tuple(items) if type(value) is tuple else value
    # One value may stand for a list of it.
    return _scalar(value, parts if members == (Any,) else [*parts, *alternatives(members[0])])


def _scalar(word: Word | bool, parts: list[Any]) -> Any:
    text, value = (str(word), word.value) if isinstance(word, Word) else (str(word).lower(), word)
    options = [option for part in parts if get_origin(part) is Literal for option in get_args(part)]
    if text in options:
        return text
    taken = [*parts, *map(type, options)]
    if any(kind in taken for kind in (Any, object, type(value), *[float] * (type(value) is int))):
        return value
    # An answer goes to any other type as text too, since pydantic would take true for the number 1.
    return text if str in parts or Path in parts or isinstance(value, bool) else value


def alternatives(annotation: Any, *, into_tuples: bool = False) -> Iterator[Any]:
    """The alternatives and the metadata of a type, with Annotated and unions opened."""
    if get_origin(annotation) in (Annotated, Union, UnionType, *[tuple] * into_tuples):
        for argument in get_args(annotation):
            yield from alternatives(argument, into_tuples=into_tuples)
    else:
        yield annotation
