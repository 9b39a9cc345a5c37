"""Install afx into the folder .venv, and run a study or the tests. It needs nothing but Python, on any system.

python3 quickstart.py run     a study on simulated ECGs; further arguments go to `afx run`
python3 quickstart.py test    the tests; further arguments go to pytest
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

SUPPORTED = ("3.11", "3.12", "3.13", "3.14")
PROJECT = Path(__file__).resolve().parent
VENV = PROJECT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
# What each command installs, and the arguments for Python that then carry it out.
COMMANDS = {"run": (".", ["-m", "afx", "run"]), "test": (".[test]", ["-m", "pytest", "-n", "auto"])}


def version_of(python: list[str]) -> str:
    """Return the version of the Python that a command starts, such as 3.12. Empty if it starts none."""
    if not shutil.which(python[0]):
        return ""
    asked = subprocess.run([*python, "-c", "import sys; print(*sys.version_info[:2], sep='.')"], capture_output=True)
    return asked.stdout.decode(errors="replace").strip() if asked.returncode == 0 else ""


def supported_python() -> list[str]:
    """Return the command of a Python that afx supports: this one, or else the newest that is installed."""
    others = [command for version in reversed(SUPPORTED) for command in ([f"python{version}"], ["py", f"-{version}"])]
    for python in [[sys.executable], *others]:
        if version_of(python) in SUPPORTED:
            return python
    sys.exit(
        f"afx needs Python {SUPPORTED[0]} to {SUPPORTED[-1]}, and this is {version_of([sys.executable])}. "
        f"Install {SUPPORTED[-1]} from python.org, and repeat the command."
    )


def step(what: str, *command: str | Path) -> None:
    """Run one step of the installation, and stop if it fails."""
    if subprocess.run([str(word) for word in command], cwd=PROJECT).returncode:
        sys.exit(f"Could not {what}. The cause is above.")


def install(package: str) -> None:
    """Install a package into .venv, which is first created if it is not there."""
    if not (VENV / "pyvenv.cfg").exists():
        step("create the folder .venv", *supported_python(), "-m", "venv", VENV)
    if version_of([str(PYTHON)]) not in SUPPORTED:
        sys.exit(f"{VENV} has no Python that afx supports. Delete that folder, and repeat the command.")
    if not shutil.which("uv", path=PROGRAMS):  # it installs in 20 s what takes pip two minutes
        step("install uv", PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv")
    step("install afx", PROGRAMS / "uv", "pip", "install", "--python", PYTHON, "--editable", package)


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        sys.exit(__doc__)
    package, command = COMMANDS[arguments[0]]
    install(package)
    folder = PROJECT if arguments[0] == "test" else None
    with subprocess.Popen([str(PYTHON), *command, *arguments[1:]], cwd=folder) as process:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the command got it too, and says what it kept
            return process.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
