import subprocess
import sys

import pytest

import afx
from afx.contracts.kinds import KINDS
from afx.contracts.registry.catalog import installed, load_registry
from support.third_party import install

CANCELLER = 'import afx\n@afx.method("canceller", "{}")\nclass Mine:\n    """Mine."""\n    size: int = 1\n'


def test_every_kind_has_built_ins_and_none_is_broken():
    assert installed().broken == []
    assert all(installed().methods[kind] for kind in KINDS)


@pytest.mark.parametrize(
    ("name", "source", "hook"),
    [
        ("bad_import", "import nothing_of_that_name", ""),
        ("bad_exit", "raise SystemExit", ""),
        ("no_hook", "import afx", ""),
        ("bad_hook", "import afx", "\n@afx.hookimpl\ndef afx_methods(): 1 / 0"),
        ("unmarked", "import afx", "\n@afx.hookimpl\ndef afx_methods(): return [dict]"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_others_load(tmp_path, monkeypatch, name, source, hook):
    install(tmp_path, name, source, hook)
    monkeypatch.syspath_prepend(install(tmp_path, f"sound_{name}", CANCELLER.format("mine")))
    registry = load_registry()
    [problem] = registry.broken
    assert name in problem
    assert registry.get("canceller", "mine").package == f"sound_{name}"
    assert registry.get("canceller", "pca").package == "afx-ecg"


def test_a_name_clash_is_an_error_that_names_both(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(install(tmp_path, "rival", CANCELLER.format("pca")))
    with pytest.raises(afx.InputError, match=r"(?=.*afx-ecg)(?=.*rival).*'pca'"):
        load_registry()


def test_one_definition_gives_default_range_help_and_validation():
    parameter = installed().get("classifier", "svm").parameters["c"]
    assert (parameter.default, parameter.search.log, parameter.help) == (1.0, True, "The cost of a training error.")
    with pytest.raises(afx.InputError, match="greater than 0"):
        afx.create("classifier", "svm", c=0)


def test_listing_plugins_imports_nothing_heavy():
    script = "import sys; from afx.cli import main; main(['plugins']); print('LOADED', *sys.modules)"
    listing, loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split("LOADED")
    assert "components=1" in listing and "[afx-ecg" in listing
    assert not {"scipy.signal", "sklearn", "mlflow", "pandas", "wfdb", "matplotlib", "hydra", "optuna"} & set(
        loaded.split()
    )


def test_a_module_under_two_entry_points_loads_once(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(install(tmp_path, "twice", CANCELLER.format("twice")))
    (tmp_path / "twice-1.0.dist-info/entry_points.txt").write_text("[afx]\nold = twice\nnew = twice\n")
    registry = load_registry()
    assert registry.broken == [] and registry.get("canceller", "twice").package == "twice"
