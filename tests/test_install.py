import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest

from support.cohorts import write_cohort
from support.command_line import SMALL

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("form", ["wheel", "git"])
@pytest.mark.in_ci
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
    afx, env = [sys.executable, "-S", "site/bin/afx"], os.environ | {"PYTHONPATH": path}
    assert "AUC" in run(*afx, "run", *SMALL, env=env)
    assert "aftdb" in run(*afx, "run", "experiment=ortigosa_aftdb", "--cfg", env=env)
    if form == "wheel":
        untrained = ["features=[electrodes]", "features.electrodes.learnt=null", "canceller=none"]
        few = ["dataset.patients=50", "dataset.duration_s=10"]
        run(*afx, "train", *untrained, *few, "--jobs", 1, "-o", "weights.npz", env=env)
        assert "__afx__" in np.load("weights.npz")
        assert_the_viewer_serves_its_page([*afx, "view", write_cohort(tmp_path / "ecgs", 2)], env)


def assert_the_viewer_serves_its_page(command, env):
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as viewer:
        try:
            address = next(found[0] for line in viewer.stdout if (found := re.search(r"http://127\S+/", line)))
            parts = re.findall(r'(?:src|href)="([\w.]+)"', urlopen(address).read().decode())
            assert parts and all(urlopen(address + part).read() for part in parts)
        finally:
            viewer.kill()
