"""Methods and their parameters in words, for `afx plugins` and for the manual."""

import json
import textwrap
from collections.abc import Iterable
from itertools import groupby

from afx.contracts.flags import PREFIX, Flag, flags_of
from afx.contracts.registry.method import Method
from afx.contracts.registry.parameters import Parameter, plain


def listing(methods: Iterable[Method], *, detailed: bool) -> str:
    lines = []
    for kind, group in groupby(methods, key=lambda method: method.kind):
        lines.append(f"\n{kind}")
        for method in group:
            lines.append(f"  {method.name:<22} {method.summary}  [{method.package} {method.version}]")
            if detailed:
                lines.append(textwrap.indent(method.doc.partition("\n\n")[2], " " * 6) + "\n")
                lines += [f"      Reference: {reference}" for reference in method.references]
                lines += [f"      {PREFIX}{flag.name}: {flag.meaning} {flag.remedy}" for flag in flags_of(method.cls)]
                for name, parameter in method.parameters.items():
                    search = f" Search: {parameter.search}." if parameter.search else ""
                    lines.append(f"      {name}={_default(parameter)}  {_help(parameter)}{search}")
            elif method.parameters:
                values = (f"{name}={_default(parameter)}" for name, parameter in method.parameters.items())
                lines.append(" " * 25 + " ".join(textwrap.shorten(value, 48, placeholder="...") for value in values))
    return "\n".join(lines).lstrip("\n")


def markdown(methods: Iterable[Method]) -> str:
    lines = []
    for kind, group in groupby(methods, key=lambda method: method.kind):
        lines += [f"## {kind}", ""]
        for method in group:
            lines += [f"### `{kind}={method.name}`", "", method.doc, ""]
            lines += [line for reference in method.references for line in (f"Reference: {reference}", "")]
            if method.parameters:
                lines += [table([cells(name, parameter) for name, parameter in method.parameters.items()]), ""]
            if flags := flags_of(method.cls):
                lines += [flag_table(flags), ""]
    return "\n".join(lines)


def flag_table(flags: Iterable[Flag]) -> str:
    """Return the flags' declarations as a Markdown table. Flags that are declared in the same words share a row."""
    columns_by_words: dict[str, list[str]] = {}
    for flag in flags:
        doubts = ", ".join(f"`{column}`" for column in flag.doubts)
        columns_by_words.setdefault(f"{flag.meaning} | {doubts} | {flag.remedy}", []).append(f"`{PREFIX}{flag.name}`")
    rows = (f"| {', '.join(columns)} | {words} |" for words, columns in columns_by_words.items())
    return "\n".join(["| Flag | Meaning | In doubt | What to do |", "|---|---|---|---|", *rows])


def cells(name: str, parameter: Parameter) -> tuple[str, ...]:
    """A parameter's row of a `table`."""
    return f"`{name}`", f"`{_default(parameter)}`", str(parameter.search or ""), _help(parameter)


def table(rows: Iterable[tuple[str, ...]]) -> str:
    """A column that is empty throughout is left out."""
    columns = [column for column in zip(("parameter", "default", "search", "meaning"), *rows) if any(column[1:])]
    head, *body = ("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in zip(*columns))
    return "\n".join([head, "|---" * len(columns) + "|", *body])


def _default(parameter: Parameter) -> str:
    value = plain(parameter.default)
    return value if value and isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _help(parameter: Parameter) -> str:
    named = [str(option) for option in parameter.options if not isinstance(option, bool)]
    unsaid = any(option not in parameter.help for option in named)
    return parameter.help + (f" One of {', '.join(named)}." if unsaid else "")
