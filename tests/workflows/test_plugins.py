import importlib.util
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import afx
from afx.contracts.kinds import KINDS
from afx.contracts.registry.catalog import installed
from afx.workflows.new_methods.checks import verdict
from support.command_line import SMALL, spawn


@pytest.mark.parametrize("method", list(installed()), ids=lambda method: f"{method.kind}={method.name}")
def test_every_built_in_keeps_its_contract_and_explains_its_parameters(method):
    assert "declines every specimen" not in verdict(method.cls)
    assert all(parameter.help for parameter in method.parameters.values())


@pytest.mark.parametrize("kind", KINDS)
def test_every_scaffold_passes_its_own_test(cli, tmp_path, kind, monkeypatch):
    cli("new", kind, f"my_{kind}")
    monkeypatch.syspath_prepend(folder := tmp_path / f"afx-my-{kind}")
    spec = importlib.util.spec_from_file_location("its_test", folder / f"tests/test_my_{kind}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    assert module.test_it_keeps_the_contract_of_its_kind() is None
    assert "exists already" in cli("new", kind, f"my_{kind}", status=2).err


@pytest.mark.parametrize("kind", ["preprocess", "detector", "episodes", "canceller", "features"])
def test_every_scaffold_that_learns_is_short_and_passes_the_check(cli, tmp_path, kind, monkeypatch):
    cli("new", kind, f"learning_{kind}", "--learns")
    monkeypatch.syspath_prepend(tmp_path / f"afx-learning-{kind}")
    module = importlib.import_module(f"afx_learning_{kind}")
    assert verdict(*module.afx_methods()) == "ok"
    assert len(Path(module.__file__).read_text("utf-8").splitlines()) < 25


@pytest.mark.slow
def test_an_installed_package_adds_a_canceller_and_an_edit_to_it_takes_effect(cli, tmp_path, monkeypatch):
    cli("new", "canceller", "blank")
    source = tmp_path / "afx-blank/afx_blank/__init__.py"
    assert len([line for line in source.read_text("utf-8").splitlines() if line.strip()]) < 20
    install = [
        "uv",
        "pip",
        "install",
        "--offline",
        "--no-build-isolation",
        "--python",
        sys.executable,
        "--target",
        "site",
    ]
    subprocess.run([sys.executable, "-m", *install, "./afx-blank"], check=True, capture_output=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    assert "[afx-blank 0.1.0]" in spawn("plugins", "blank").out
    # The robust estimator weighs a lead against the others, so only the plain one is in proportion to it.
    words = "run", *SMALL, "canceller=blank", "features.amplitude.estimator=plain"
    before = spawn(*words)
    assert {"kind": "canceller", "name": "blank", "package": "afx-blank"}.items() <= next(
        plugin for plugin in before.json("run")["plugins"] if plugin["kind"] == "canceller"
    ).items()

    installed_source = tmp_path / "site/afx_blank/__init__.py"
    installed_source.write_text(source.read_text("utf-8").replace("afx.Atrial(x,", "afx.Atrial(1.5 * x,"))
    after = spawn("rerun", before.id, "--jobs", 1)
    assert "The source of afx-blank has changed" in after.out
    cached = spawn(*words)
    np.testing.assert_allclose(cached.csv("features")["amplitude_mv"], 1.5 * before.csv("features")["amplitude_mv"])


def unsound(kind, call):
    return afx.method(kind, "unsound")(type("Unsound", (), {"__doc__": "Unsound.", "__call__": lambda _, *a: call(*a)}))


def in_place(ecg):
    ecg.signal[0] += 1
    return ecg


def at_250_only(x, fs):
    return afx.Spectrum(np.abs(np.fft.rfft(x)), np.fft.rfftfreq(len(x), 1 / 250))


@pytest.mark.parametrize(
    ("kind", "call", "problem"),
    [
        ("preprocess", in_place, "changes its input"),
        ("preprocess", lambda ecg: ecg.with_signal(1000 * ecg.signal), "check its unit"),
        ("canceller", lambda ecg, beats, lead: ecg.lead(lead), "not Atrial"),
        ("canceller", lambda ecg, beats, lead: afx.Atrial(0 * ecg.lead(lead), ecg.fs), "0.00 of a 6 Hz"),
        ("detector", lambda ecg: afx.Beats(ecg.reference_beats[::2], ecg.fs), "marks are on"),
        ("spectrum", at_250_only, "at 128 Hz, a 6 Hz tone peaks at 11.7"),
        ("transform", lambda x, fs: afx.TimeFrequency(np.ones((3, 2)), np.arange(2), np.arange(3)), "frequency x time"),
        ("features", lambda analysis: {"x": np.nan}, "is not finite"),
        ("features", lambda analysis: {"x": np.random.default_rng().random()}, "another result the second time"),
    ],
)
def test_the_checks_catch_faults(kind, call, problem):
    with pytest.raises(AssertionError, match=problem):
        afx.check(unsound(kind, call))
