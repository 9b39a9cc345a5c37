"""The weights that ship with afx. Stored runs name them, so a file here never changes: a new fit is a new version."""

from dataclasses import field
from pathlib import Path
from typing import Any

import afx


def shipped(name: str) -> Any:
    """The default of a method's parameter `learnt`."""
    return field(default=afx.Weights.shipped(Path(__file__).with_name(f"{name}.npz")), kw_only=True, repr=False)
