"""The pages of the manual, and the commands in them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def commands(text):
    lines = [line for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL) for line in block.splitlines()]
    words = [shlex.split(part, comments=True) for line in lines for part in line.split("&&")]
    return [command[1:] for command in words if command[:1] == ["afx"]]
