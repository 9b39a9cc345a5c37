"""The weights that ship with afx. Stored runs name them, so a file here never changes: a new fit is a new version."""

import tomllib
from dataclasses import field
from pathlib import Path
from typing import Any

import afx


def shipped(name: str) -> Any:
    """The default of a method's parameter `learnt`."""
    return field(default=afx.Weights.shipped(Path(__file__).with_name(f"{name}.npz")), kw_only=True, repr=False)


def training_records() -> dict[str, set[str]]:
    """Return the names of the records that the shipped weights were trained on, by data set."""
    listed = tomllib.loads(Path(__file__).with_name("records.toml").read_text("utf-8"))
    return {dataset: set(names.split()) for dataset, names in listed.items()}
