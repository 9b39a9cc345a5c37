"""What a person changed in a recording, having looked at it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

BEAT_ACTIONS = ("add_beat", "delete_beat", "move_beat")
VERDICTS = ("accept", "reject")
MARKS = ("mark_af", "mark_not_af")
ACTIONS = ("exclude", *BEAT_ACTIONS, *MARKS, "lead", *VERDICTS)


@dataclass(frozen=True)
class Correction:
    """Times are in seconds from the start of the file."""

    action: str
    start_s: float | None = None
    end_s: float | None = None
    """The end of a stretch, or where a moved beat goes."""
    lead: str = ""


def verdict(corrections: Sequence[Correction]) -> str:
    """The last one counts. Empty if there is none."""
    return next((each.action for each in reversed(corrections) if each.action in VERDICTS), "")
