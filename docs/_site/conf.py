"""The manual as a site: `sphinx-build -W -c docs/_site . site`. What is not plain Markdown is added here."""

import re
import shutil
import sys
from pathlib import Path, PurePosixPath

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

import afx

NAVIGATION = {
    "Start": "first-study trust",
    "Use your ECGs": "your-data manifest viewer quality leads holter",
    "Run studies": "clinical trials comparing tuning validation sharing",
    "Add a method": "python plugins learning benchmark methods-paper",
    "Reference": "configuration methods api formats datasets performance",
    "Background": "cancellers classification papers statistics cohort-size",
    "Develop afx": "/CONTRIBUTING architecture",
}
PUBLIC = {
    module.__name__: {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__ if name != "stats"}
    for module in (afx, afx.stats)
}

project = html_title = "afx"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The source is the whole repository, so that a link is the same on the site as in the files.
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False

default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_custom_sections = [("Attributes", "params_style")]  # one line may describe several
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = html_show_sphinx = False


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _mend_plurals)
    app.connect("build-finished", _write_index)


def _complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    text = re.sub(r"(?s)```.*?```|\[[^\[\]\n]*\]\(|`([^`\n]+)`", _link_public_name, source[0])
    if page == root_doc:
        for caption, names in NAVIGATION.items():
            text += _contents([str(PurePosixPath("docs", name)) for name in names.split()], f":caption: {caption}")
    elif page == "docs/methods":
        text += _contents(list(dict.fromkeys(re.findall(r"\((methods/\w+)\.md", text))))
    elif page == "docs/api":
        for module, members in PUBLIC.items():
            entries = "\n".join(_entry(name, members[name]) for name in sorted(members, key=str.lower))
            text += f"\n## {module}\n\n```{{eval-rst}}\n{entries}```\n"
    source[0] = text


def _link_public_name(found: re.Match[str]) -> str:
    name = (found[1] or "").partition("(")[0]
    return f"{{py:obj}}`{found[1]} <{name}>`" if any(name in names for names in PUBLIC.values()) else found[0]


def _contents(pages: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", *options, "", *pages, "```", ""])


def _entry(name: str, member: object) -> str:
    if isinstance(member, type):
        return f".. autoclass:: {name}\n   :members:\n   :special-members: __call__\n"
    if hasattr(member, "__code__"):
        return f".. autofunction:: {name}\n"
    return f".. py:data:: {name}\n\n   {_string_under(name.rpartition('.')[2], member)}\n"


def _string_under(name: str, member: object) -> str:
    """A value has no docstring of its own, and autodoc does not follow an import to the string under it."""
    if member is afx.hookimpl:  # pluggy's own object
        return "The decorator for a plugin's hook, `afx_methods`."
    for path, module in list(sys.modules.items()):
        holds_it = path.startswith("afx.") and vars(module).get(name) is member
        if holds_it and (lines := ModuleAnalyzer.for_module(path).find_attr_docs().get(("", name))):
            return " ".join(lines)
    raise LookupError(f"afx.{name} needs a string under its assignment.")


def _mend_plurals(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """In reStructuredText, a letter may not follow the closing backtick."""
    lines[:] = [re.sub(r"(`[\w.]+`)(?=s\b)", r"\1\\ ", line) for line in lines]


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if (home := Path(app.outdir, f"{root_doc}.html")).is_file():
        shutil.copy(home, home.with_name("index.html"))
