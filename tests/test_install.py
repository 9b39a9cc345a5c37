import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support.command_line import SMALL

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(cli, tmp_path, form):
    source = tmp_path / "source"
    for name in ("afx", "plugins", "conf", "experiments"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if form == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=source)
        [package] = source.glob("dist/*.whl")
    else:
        for words in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit -m all"):
            run("git", *words.split(), cwd=source)
        package = f"git+{source.as_uri()}"
    options = ["--no-config", "--no-index", "--no-deps", "--no-build-isolation", "--python", sys.executable]
    run(sys.executable, "-m", "uv", "pip", "install", *options, "--target", "site", package)
    shutil.rmtree(source)

    # -S leaves out the editable install; the dependencies come by the path.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    afx = [sys.executable, "-S", "site/bin/afx", "run"]
    assert "AUC" in run(*afx, *SMALL, env=os.environ | {"PYTHONPATH": path})
    assert "aftdb" in run(*afx, "experiment=ortigosa_aftdb", "--cfg", env=os.environ | {"PYTHONPATH": path})
