"""Hydra's overrides, as the command line gives them. Their values are data, and are never resolved."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Glob, IntervalSweep, QuotedString
from hydra.errors import HydraException

from afx.basics.errors import InputError
from afx.config.files import DEEPEST, GROUPS, MISSING, NO_HYDRA, is_yaml
from afx.config.grammar import parse_value
from afx.contracts.kinds import STACKED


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
    def parse(cls, text: str, options: Callable[[str], Sequence[str]] = lambda _: ()) -> Override:
        """`options` lists those of a group, for glob()."""
        if re.match(r"[+~]*hydra[./=]", text):
            raise InputError(f"{text} is one of Hydra's own options. {NO_HYDRA}")
        match = re.fullmatch(r"(\+{0,2}|~)([\w.*-]+)(?:=(.*))?", text, re.DOTALL)
        if not match or (match[3] is None and match[1] != "~"):
            raise InputError(f"'{text}' is not an override. Write KEY=VALUE, as in canceller=pca.")
        prefix, key, value = match[1].replace("++", ""), match[2], match[3] or ""
        depths = accumulate(1 if bracket in "[{(" else -1 for bracket in re.findall(r"[][{}()]", value))
        if key.count(".") + max(depths, default=0) > DEEPEST:
            raise InputError(
                f"The override {text[:40]}... is nested over {DEEPEST} deep. No setting of afx needs that."
            )
        if key == "experiment" and is_yaml(value) and Path(value).expanduser().is_file():
            return cls(key, (value,))
        try:
            parsed = parse_value(value)
        except HydraException as error:
            if re.match(r"(range|interval|choice|tag|glob|sort|shuffle)\(", value):
                raise InputError(f"{text} is not valid: {str(error).splitlines()[0]}") from None
            return cls(key, (value,) if key == "description" else _plain_text(value), prefix=prefix)
        if isinstance(span := parsed.value(), IntervalSweep):
            return cls(key, interval={"low": span.start, "high": span.end, "log": "log" in span.tags})
        if isinstance(span, Glob):
            if not (matches := span.filter(known := sorted(options(key)))):
                raise InputError(f"{text} matches no option of {key}. Valid: {', '.join(known) or 'none'}.")
            return cls(key, tuple(matches), prefix=prefix)
        if parsed.value() == MISSING:
            raise InputError(f"{text} gives no value. Put one in the place of ???.")
        values = parsed.sweep_iterator() if parsed.is_sweep_override() else [parsed.value()]
        return cls(key, tuple(map(_unquoted, values)), prefix=prefix)


def _plain_text(value: str) -> tuple[Any, ...]:
    """Outside Hydra's grammar, as accents are: text, a list of it, or a sweep such as Zürich,Genève."""
    if re.fullmatch(r"\[.*\]", value):
        return tuple(_items(listed) for listed in re.split(r"\],\s*\[", value[1:-1]))
    return tuple(_items(value)) if re.fullmatch(r"[\w.+-]+(,[\w.+-]+)+", value) else (value,)


def _items(text: str) -> list[str]:
    found = re.finditer(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]*?))\s*,""", f"{text},")
    return [item[1] or item[2] or item[3] or "" for item in found]


def _unquoted(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, dict):
        return {_unquoted(key): _unquoted(item) for key, item in value.items()}
    return [_unquoted(item) for item in value] if isinstance(value, list) else value
