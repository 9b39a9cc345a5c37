"""`afx new`: write a small installable package with one working method. Its folder can hold weights too."""

import keyword
from pathlib import Path
from string import Template

from afx.basics.errors import InputError
from afx.contracts.registry.catalog import Registry
from afx.contracts.registry.method import method
from afx.contracts.weights import LEARNING_KINDS

_TEMPLATES = Path(__file__).parent / "templates"


def write_package(kind: str, name: str, registry: Registry, folder: Path | None, *, learns: bool = False) -> Path:
    method(kind, name)  # refuses a wrong kind or name
    if learns and kind not in LEARNING_KINDS:
        raise InputError(f"A {kind} has no `fit`. These kinds can learn: {', '.join(LEARNING_KINDS)}.")
    if taken := registry.methods[kind].get(name):
        raise InputError(f"The {kind} '{name}' exists already, in {taken.package}. Choose another name.")
    module, package = f"afx_{name}", f"afx-{name.replace('_', '-').rstrip('-')}"
    if module in ("afx_plugins", "afx_ecg"):
        raise InputError(f"The name '{name}' would hide afx itself. Choose another.")
    folder = folder or Path(package)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Remove it, or name another folder with --out.")
    title = name.title().replace("_", "")
    if keyword.iskeyword(title) or title in ("Path", "Any", "Annotated", "ClassVar"):
        title += kind.title()
    words = {"kind": kind, "name": name, "module": module, "package": package, "Class": title}
    files = {
        "pyproject.toml": ["pyproject"],
        "README.md": ["readme"],
        f"{module}/__init__.py": [f"{kind}_learns" if learns else kind, "hook"],
        f"tests/test_{name}.py": ["test"],
    }
    for file, parts in files.items():
        text = "".join((_TEMPLATES / f"{part}.txt").read_text(encoding="utf-8") for part in parts)
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(Template(text).substitute(words), encoding="utf-8")
    return folder
