"""A correction as the cells of a CSV row, and back."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from afx.basics.columns.cells import plain_name
from afx.basics.errors import InputError, unknown
from afx.basics.formulas import from_cell, inert
from afx.contracts.corrections import ACTIONS, EPISODE_ACTIONS, VERDICTS, Correction

DECISION_COLUMNS = ("record", "action", "start_s", "end_s", "lead")  # all that format 1 had
ID, ECG = "afx_id", "afx_ecg"
COLUMNS = (*DECISION_COLUMNS, ID, ECG)
Corrections = Mapping[str, tuple[Correction, ...]]  # by record, each in the order of the file
_LATEST_S = 1e9


def parse(cells: Mapping[str, str]) -> tuple[str, Correction]:
    """Read the cells of one row, by column, as its record and its correction."""
    record, action, lead = (
        from_cell(cells.get("record", "")),
        plain_name(cells.get("action", "")),
        cells.get("lead", ""),
    )
    if action not in ACTIONS:
        raise unknown("action", action, ACTIONS)
    if not record:
        raise InputError("It names no record.")
    if action == "lead" and not lead:
        raise InputError("The action `lead` needs the lead's name, in a column `lead`.")
    start_s, end_s = (_seconds(cells.get(name, "")) for name in ("start_s", "end_s"))
    identity: dict[str, Any] = {"id": cells.get(ID, ""), "ecg": cells.get(ECG, "")}
    if action in ("lead", *VERDICTS):
        if (start_s, end_s) != (None, None):
            raise InputError(f"`{action}` is for the whole recording. Empty start_s and end_s, or write `exclude`.")
        return record, Correction(action, lead=from_cell(lead) if action == "lead" else "", **identity)
    needs_end = action in ("exclude", "move_beat", *EPISODE_ACTIONS)
    if start_s is None or (end_s is None and needs_end):
        raise InputError(f"`{action}` needs start_s and end_s." if needs_end else f"`{action}` needs start_s.")
    if action == "add_beat" or (action == "delete_beat" and end_s == start_s):
        end_s = None
    if action != "move_beat" and end_s is not None and end_s <= start_s:
        raise InputError("end_s must be later than start_s.")
    return record, Correction(action, start_s, end_s, **identity)


def cells_of(record: str, correction: Correction) -> dict[str, str]:
    """Return the cells of a correction's row, by column."""
    times = ("" if time_s is None else f"{time_s:.12g}" for time_s in (correction.start_s, correction.end_s))
    texts = map(inert, (correction.lead, correction.id, correction.ecg))
    return dict(zip(COLUMNS, (inert(record), correction.action, *times, *texts)))


def as_text(corrections: Corrections, columns: Sequence[str] = COLUMNS) -> str:
    """Return the text of a CSV file that holds these corrections."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(cells_of(record, each) for record, rows in corrections.items() for each in rows)
    return text.getvalue()


def _seconds(text: str) -> float | None:
    """Read a time such as 75.5, 75,5 or 0:01:15.5."""
    if not (text := text.strip()):
        return None
    if match := re.fullmatch(r"(?:(\d+):(\d\d?):)?(\d*[.,]?\d+(?:e[-+]?\d+)?) ?s?", text, re.IGNORECASE):
        value = 3600 * int(match[1] or 0) + 60 * int(match[2] or 0) + float(match[3].replace(",", "."))
        if math.isfinite(value) and value < _LATEST_S:
            return round(value, 4)
    raise InputError(f"'{text[:40]}' is not a time. Write seconds from the start of the file, or H:MM:SS.")
