"""What the lines above a table's numbers say: names, units and the rate. Nothing else of them is kept."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import afx
from afx_plugins.readers._channels import names_leads
from afx_plugins.readers._columns import SECONDS, is_axis
from afx_plugins.readers._table_layout import NUMBER, Layout
from afx_plugins.readers._table_remarks import Remarks

_PAIR = re.compile(r"""[\s#%"']*([^,;:=\t"']+?)["']?\s*[,;:=\t][\s"']*(.*?)[\s"',;]*""")
_DISPLAY_KEY = re.compile(r"range|bereich|gain|sensitiv|scale|calib|offset|thresh")
_UNIT_KEY = re.compile(r"(- *)?(units?|einheit|unit[éeà]|unidade?|eenheid|enhe[td])")
_NAME_KEY = re.compile(r"(- *)?(name|label|lead|channel)")
_LEAD_KEY = re.compile(r"lead|ableitung|d[ée]rivation|derivaci[óo]n|derivazione|afleiding")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(?:(.*?)(?: in |[\s_/,.-]+))?([munµμ]V|\w*volts?|(?<=[_/])V)", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    labels: list[str]
    """Empty if the table has no row of names."""
    units: list[str]
    """From a row of units, if there is one."""
    fs: float | None
    unit: str | None
    lead: str | None
    occasional: int = 0
    """How many further columns the names list, of other signals that most rows leave out."""
    remarks: Remarks = field(default_factory=Remarks)


def parse_heading(lines: list[str], layout: Layout) -> Heading:
    if keyed := _keyed_rows(lines, layout):
        return keyed
    occasional = _occasional(lines[-1], layout) if lines else 0
    if occasional:
        lines = [*lines[:-1], layout.separator.join(layout.cells(lines[-1])[:-occasional])]
    below, notes = [], list(lines)
    while notes and _is_note(notes[-1]):  # notes may stand below the names too
        below.append(notes.pop())
    units: list[str] = []
    if len(notes) > 1 and _is_unit_row(_cells(notes[-1], layout), _cells(notes[-2], layout)):
        units = [label_and_unit(cell)[1] or cell.strip("()[]") for cell in _cells(notes.pop(), layout)]
        units = [unit if _is_unit(unit) or not afx.millivolts(unit) else "" for unit in units]
        if any(NUMBER.fullmatch(unit) for unit in units):
            raise afx.InputError("Its first row of samples has a cell that is not a number. Correct that row.")
    labels = _cells(notes[-1], layout) if notes and not _is_note(notes[-1]) else []
    # A line that is followed by notes is one of them, unless it names leads.
    if labels and ((below and not names_leads(labels)) or _is_title(labels)):
        labels = []
    notes = (notes[:-1] if labels else notes) + below[::-1]
    pairs = [pair for line in notes if (pair := _pair(line))]
    stated = [value for key, value in pairs if _states_unit(key, value)]
    unit = _common_unit(stated)
    is_list = len(stated) == len(layout.numeric) - layout.trailing > 1  # with an entry for each column
    if is_list and not units and all(is_axis(label) for label, own in zip(labels, stated) if own.lower() in SECONDS):
        blank = [""] if layout.trailing else []
        labels, units = labels or _listed_names(pairs, stated) + blank, stated + blank
    leads = (value.lower().replace(key, "") for key, value in pairs if _LEAD_KEY.fullmatch(key) or key in value.lower())
    lead = next((lead for lead in leads if names_leads([lead])), None)
    remarks = Remarks.of(notes, is_export=bool(stated))
    return Heading(labels, units, remarks.fs, unit, lead, occasional, remarks)


def _listed_names(pairs: list[tuple[str, str]], units: list[str]) -> list[str]:
    """Return each column's name from a list of channels. One whose unit is that of a time is the time."""
    names = [value for key, value in pairs if _NAME_KEY.fullmatch(key)]
    # A key such as `name` may hold a patient's too, so only what names a lead is kept.
    leads = [name if names_leads([name]) else "" for name in names] if len(names) == len(units) else [""] * len(units)
    return ["time" if unit.lower() in SECONDS else lead for lead, unit in zip(leads, units)]


def _common_unit(stated: list[str]) -> str | None:
    """Return the unit of the signals. That of the time is not theirs, and two voltages that disagree count as none."""
    units = [unit for unit in stated if unit.lower() not in SECONDS]
    voltages = [unit for unit in units if afx.millivolts(unit)]
    return next(iter(voltages or units), None) if len(set(map(afx.millivolts, voltages))) < 2 else None


def label_and_unit(cell: str) -> tuple[str, str | None]:
    """'V1 (mV)', 'V1 [mV]' and 'V1_mV' are all V1 in mV."""
    for pattern in (_BRACKETED, _SUFFIXED):
        if (match := pattern.fullmatch(cell[:200])) and _is_unit(match[2]):
            return match[1] or "", match[2]
    return cell, None


def _is_unit(text: str) -> bool:
    """A unit, or the size of a count. `5 mV` is the range of a display, since no count is that large."""
    return bool((size := afx.millivolts(text)) and (size <= 1 or not re.search(r"\d", text)))


def _keyed_rows(lines: list[str], layout: Layout) -> Heading | None:
    """LabChart's heading: rows such as `ChannelTitle=` and `Range=`, with a cell for each channel after the key."""
    rows = {cells[0][:-1].lower(): cells[1:] for cells in map(layout.cells, lines) if cells and cells[0].endswith("=")}
    if not (titles := [title for title in rows.get("channeltitle", ()) if title]) or len(titles) > len(layout.numeric):
        return None
    # The numbers are in the unit of the range, unless a conversion gives them another.
    ranges = [cell.rpartition(" ")[2] for cell in rows.get("range", [""] * len(titles))]
    units = [own if own.strip("*") else other for own, other in zip(rows.get("unitname", ranges), ranges)]
    interval = re.fullmatch(r"([\d.,]+) ?(m?)s", rows.get("interval", [""])[0])
    fs = (1000 if interval[2] else 1) / float(interval[1].replace(",", ".")) if interval else None
    before = len(layout.numeric) - len(titles) - layout.trailing
    labels, after = ["time"] * before + titles, [""] * layout.trailing
    return Heading(labels + after, [""] * before + units[: len(titles)] + after, fs, None, None)


def _occasional(line: str, layout: Layout) -> int:
    cells = layout.cells(line) if layout.separator.strip(" ") else []
    extra = cells[len(layout.numeric) :]
    return len(extra) if any(extra) and not afx.ecg_leads([cell for cell in extra if cell]) else 0


def _pair(line: str) -> tuple[str, str] | None:
    match = _PAIR.fullmatch(line[:200].strip())
    return (match[1].lower(), match[2]) if match else None


def _states_unit(key: str, value: str) -> bool:
    """In any language: a unit of voltage after a word that names no column."""
    if _UNIT_KEY.fullmatch(key):
        return True
    return (
        bool(afx.millivolts(value))
        and value.isalpha()
        and not _DISPLAY_KEY.search(key)
        and not (is_axis(key) or afx.millivolts(key) or names_leads([key]))
    )


def _is_note(line: str) -> bool:
    if Remarks.of([line]).says_something:
        return True
    if not (pair := _pair(line)):
        return False
    key, value = pair
    one_lead = _LEAD_KEY.fullmatch(key) and not re.search("[,;\t]", value)
    return bool(_states_unit(key, value) or one_lead)


def _cells(line: str, layout: Layout) -> list[str]:
    """One for each column, or none if the line does not fit the table."""
    line, width = line.lstrip("#% "), len(layout.numeric)
    if layout.separator == " ":  # keep 'Lead I' and 'time (s)' in one piece
        line = re.sub(r"(?i)\s(?=[(\[])|(?<=lead)\s", "", line) if len(line.split()) > width else line
    cells = layout.cells(line)
    if layout.separator == " " and len(cells) != width:
        cells = re.split(r"\s*[,;\t]\s*|\s{2,}", line.strip())
    if len(cells) == width - 1 and layout.separator and (layout.trailing or width > 2 or names_leads(cells)):
        return [*cells, ""] if layout.trailing else ["", *cells]  # R leaves its row numbers unnamed
    return cells[:width] if len(cells) >= width and not any(cells[width:]) else []


def _is_unit_row(cells: list[str], above: list[str]) -> bool:
    others = [cell for cell in cells if not afx.millivolts(cell.strip("()[]"))]
    if not cells or not above or names_leads(others) or _is_title(above):
        return False
    # A row without any voltage could be the names, so the row above must be beyond doubt.
    return len(others) < len(cells) or all(is_axis(cell) or names_leads([cell]) for cell in above)


def _is_title(labels: list[str]) -> bool:
    """One phrase, or a fact such as `Age,52`, and not a name for each column."""
    filled = [label for label in labels if label]
    if any(map(NUMBER.fullmatch, filled)) and not is_axis(filled[0]):
        return True
    return len(filled) == 1 and bool(labels[0]) and (len(filled[0].split()) > 3 or bool(re.search("[:,;]", filled[0])))
