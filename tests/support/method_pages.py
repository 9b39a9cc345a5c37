"""The manual's index of methods and its page for each kind, from the methods' docstrings."""

import re
from itertools import groupby

from afx.cohort.flags import FRAMEWORK_FLAGS
from afx.contracts.flags import flags_of
from afx.contracts.registry.catalog import installed
from afx.contracts.registry.environment import DISTRIBUTION
from afx.workflows.new_methods.manual import cells, flag_table, table
from support.manual import read

INDEX = """# Methods

Each name leads to the method's formula, parameters and references; `afx plugins NAME` prints the same. There, a
paragraph that starts with "Interpretation" marks a place where a paper left a choice, and the column "search" is the
range for [`afx tune`](tuning.md). These pages are [made from the docstrings](../CONTRIBUTING.md#after-a-change)."""
KINDS = {  # each one's title and guide
    "dataset": ("Data sets", "datasets.md"),
    "reader": ("Readers", "formats.md"),
    "preprocess": ("Preprocessing", "quality.md#bad-signals"),
    "detector": ("Beat detectors", "trust.md#beat-detection"),
    "episodes": ("Episodes of AF", "holter.md"),
    "canceller": ("Cancellers", "cancellers.md"),
    "spectrum": ("Spectra", "papers.md#other-methods-in-the-same-study"),
    "transform": ("Time-frequency transforms", "papers.md#other-methods-in-the-same-study"),
    "features": ("Features", "quality.md"),
    "classifier": ("Classifiers", "clinical.md#probabilities"),
    "study": ("Studies", "manifest.md#what-each-study-needs"),
}


def method_pages():
    """Each file's path under docs/, to its text."""
    pages, index = {}, [INDEX]
    own = (method for method in installed() if method.package == DISTRIBUTION)
    for kind, group in groupby(own, key=lambda method: method.kind):
        methods, path = list(group), f"methods/{kind}.md"
        pages[path] = _page(kind, methods)
        lines = [f"- [`{method.name}`]({path}#{method.name}): {method.summary}" for method in methods]
        index += [f"## {KINDS[kind][0]}", "\n".join(lines)]
    return {"methods.md": "\n\n".join(index) + "\n", **pages}


def quality_page():
    """docs/quality.md, with its table of flags made from their declarations."""
    own = [method for method in installed() if method.package == DISTRIBUTION]
    own.sort(key=lambda method: method.name != "quality")
    flags = [*(flag for method in own for flag in flags_of(method.cls)), *FRAMEWORK_FLAGS]
    return re.sub(r"\| Flag \| Meaning .*\n(\|.*\n)+", lambda _: flag_table(flags) + "\n", read("quality.md"))


def _page(kind, methods):
    """A parameter or a reference that several methods share is spelt out once."""
    title, guide = KINDS[kind]
    choice = f"+{kind}" if kind in ("features", "preprocess") else kind
    parts = [
        f"# {title} (`{kind}`)",
        f"Choose one with `{choice}=NAME`. See also [the guide](../{guide}).",
    ]
    references = list(dict.fromkeys(str(reference) for method in methods for reference in method.references))
    first_with = {}
    for method in methods:
        parts += [f"## `{method.name}`", re.sub(r"docs/([\w-]+\.md)", r"[\1](../\1)", method.doc)]
        if numbers := [str(references.index(str(reference)) + 1) for reference in method.references]:
            parts.append(f"[Reference{'s' * (len(numbers) > 1)} {', '.join(numbers)}](#references).")
        rows_of = {}
        for name, parameter in method.parameters.items():
            row = cells(name, parameter)
            rows_of.setdefault(first_with.setdefault(row, method.name), []).append(row)
        if rows := rows_of.pop(method.name, None):
            parts.append(table(rows))
        if rows_of:
            parts.append(" ".join(_as_in(other, rows) for other, rows in rows_of.items()))
    if references:
        parts += ["## References", "\n".join(f"{number}. {text}" for number, text in enumerate(references, 1))]
    return "\n\n".join(parts) + "\n"


def _as_in(other, rows):
    settings = ", ".join(f"{name[:-1]}={default[1:]}" for name, default, *_ in rows)
    return f"As in [`{other}`](#{other}): {settings}."
