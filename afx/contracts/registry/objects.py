"""A parameter may be any Python object, such as a fitted model. A config holds a name that stands for it."""

import hashlib
import re
import uuid
from contextlib import suppress
from typing import Any

from afx.basics.errors import InputError

_NAME = re.compile(r"<(\w+) [0-9a-f]{16}>")
_named: dict[str, Any] = {}


def name_for(value: object) -> str:
    """It changes with the object's content, so that a model that was fitted again is another one."""
    import cloudpickle

    content = uuid.uuid4().bytes  # what cannot be looked into is never taken for unchanged
    with suppress(Exception):
        content = cloudpickle.dumps(value)
    return named(f"<{type(value).__name__} {hashlib.sha256(content).hexdigest()[:16]}>", value)


def named(name: str, value: object) -> str:
    """The name, which from now on stands for the object if it is of that form."""
    if _is_name(name):
        _named[name] = value
    return name


def holds_object(value: object) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return _is_name(value) or any(map(holds_object, items))


def _is_name(value: object) -> bool:
    return isinstance(value, str) and bool(_NAME.fullmatch(value))


def resolved(value: Any, key: str) -> Any:
    """With each name, also inside a list or a dict, replaced by its object."""
    if isinstance(value, dict):
        return {name: resolved(item, key) for name, item in value.items()}
    if isinstance(value, list):
        return [resolved(item, key) for item in value]
    if _is_name(value) and value not in _named:
        raise InputError(
            f"{key} was the Python object {value}, and afx stores no objects. Pass the method again from Python, or "
            "save the object to a file and name that by a parameter of type afx.File."
        )
    return _named[value] if _is_name(value) else value
