import importlib
import os

import pytest

from afx.pipeline.fingerprints import CodeDigests

PLUGIN = (
    "from {0}_constants import GAIN\nclass Mine:\n    def __call__(self):\n        import numpy, {0}_lazy as lazy\n"
)


def write(path, text):
    path.write_text(text)
    os.utime(path, (0, 0))  # as if before this process began


@pytest.mark.parametrize(
    ("edited", "counts"), [("plugin", 1), ("constants", 1), ("lazy", 1), ("deep", 1), ("other", 0)]
)
def test_a_digest_follows_all_the_users_code_that_a_plugin_imports(tmp_path, monkeypatch, edited, counts):
    sources = {"plugin": PLUGIN, "constants": "GAIN = 1", "lazy": "import {0}_deep", "deep": "", "other": ""}
    for name, source in sources.items():
        write(tmp_path / f"{edited}_{name}.py", source.format(edited))
    monkeypatch.syspath_prepend(tmp_path)
    cls = importlib.import_module(f"{edited}_plugin").Mine
    before = CodeDigests().source_of(cls)
    assert CodeDigests().source_of(cls) == before
    write(tmp_path / f"{edited}_{edited}.py", sources[edited].format(edited) + "\n# edited")
    assert (CodeDigests().source_of(cls) != before) == counts


@pytest.mark.parametrize(("place", "is_read"), [("site-packages", False), ("project", True)])
def test_a_library_is_not_read_wherever_it_is_installed(tmp_path, monkeypatch, place, is_read):
    library, plugin = f"library_{is_read}", f"user_of_library_{is_read}"
    (tmp_path / place / library).mkdir(parents=True)
    write(tmp_path / place / library / "__init__.py", "")
    write(tmp_path / place / f"{plugin}.py", f"import {library}\nclass Mine: pass")
    monkeypatch.syspath_prepend(tmp_path / place)
    digests = CodeDigests()
    digests.source_of(importlib.import_module(plugin).Mine)
    assert (library in digests.known) == is_read


def test_code_edited_since_it_was_loaded_never_shares_a_digest(tmp_path, monkeypatch):
    (tmp_path / "fresh_plugin.py").write_text("class Mine: pass")
    monkeypatch.syspath_prepend(tmp_path)
    cls = importlib.import_module("fresh_plugin").Mine
    assert CodeDigests().source_of(cls) != CodeDigests().source_of(cls)
