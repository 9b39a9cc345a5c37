"""What a person changed in a recording, having looked at it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

BEAT_ACTIONS = ("add_beat", "delete_beat", "move_beat")
VERDICTS = ("accept", "reject")
MARKS = ("mark_af", "mark_not_af")
MARKS_ONLY = "marks_only"  # the episodes that afx finds do not count in this stretch
EPISODE_ACTIONS = (*MARKS, MARKS_ONLY)
ACTIONS = ("exclude", *BEAT_ACTIONS, *EPISODE_ACTIONS, "lead", *VERDICTS)


@dataclass(frozen=True)
class Correction:
    """One row of a corrections file. Times are in seconds from the start of the ECG's file.

    `id` and `ecg` change no result, so they are no part of a comparison or of a cache key.
    """

    action: str
    start_s: float | None = None
    end_s: float | None = None
    """The end of a stretch, or where a moved beat goes."""
    lead: str = ""
    id: str = field(default="", compare=False, repr=False)
    """The rows of one decision, such as the move of an episode, share it."""
    ecg: str = field(default="", compare=False, repr=False)
    """The identity of the ECG that was looked at. If it is empty, the row holds for any ECG of its record's name."""


def verdict(corrections: Sequence[Correction]) -> str:
    """Return the last `accept` or `reject`, or nothing if there is neither."""
    return next((each.action for each in reversed(corrections) if each.action in VERDICTS), "")
