"""What each column of a manifest is for: by the user's word, by its own name, or by a usual name for it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal, get_args

import afx

Role = Literal[
    "path", "patient", "label", "condition", "split",
    "fs", "overrule_fs", "unit", "lead", "leads", "start_s", "end_s", "exam",
]  # fmt: skip
ROLES: tuple[str, ...] = get_args(Role)
SPELLINGS = {
    "patient": r"(patient|subject|participant)(s|_?id)?",
    "label": "labels",
    "fs": r"fs_hz|sampl(e|ing)_?(rate|frequency)(_hz)?",
    "unit": "units",
}
_NUMBERED = r"(pat|pt|patient(en)?|subj|subject|participant|person|case)\.?_?(id|no\.?|nr\.?|num|number|code|#)|pid"
USUAL_NAMES = {
    "patient": _NUMBERED,
    "label": r"(af_?|afib_?)?(type|subtype|class|group|pattern)|type_of_af|diagnosis|rhythm|category|gruppe|diagnose",
    "condition": r"visit|time_?point|session|phase",
    "leads": r"(lead|channel)_?(names|order)",
    "exam": r"exam_?id",
}
LIKE_PATIENT = re.compile(rf"{_NUMBERED}|id|mrn")
_ALSO_SUBGROUPS = ("label", "condition", "exam")


@dataclass
class Columns:
    """`names` are the header's cells in lower case, with _ for blanks."""

    names: list[str]
    roles: dict[str, int] = field(default_factory=dict)
    """Each role that some column has, to that column."""
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def subgroups(self) -> dict[str, int]:
        """A column that gives the label or the condition under another name keeps that name too."""
        taken = {index for role, index in self.roles.items() if role not in _ALSO_SUBGROUPS}
        return {
            name: index
            for index, name in enumerate(self.names)
            if name and index not in taken and (name not in ROLES or name == "exam") and name != "labels"
        }


def columns_of(header: list[str], mapping: Mapping[Role, str | None], *, usual_names: bool) -> Columns:
    columns = Columns(list(map(_plain, header)))
    names, roles = columns.names, columns.roles
    columns.problems += [
        f"the column `{x}` appears {n} times. Keep one." for x, n in Counter(names).items() if x and n > 1
    ]
    role: str
    for role, wanted in mapping.items():
        if wanted and (name := "path" if role == "path" else _plain(wanted)) not in names:
            raise afx.InputError(
                f"dataset.columns.{role} is '{wanted}', and there is no such column. {listing(header)}"
            )
        if wanted:
            roles[role] = names.index(name)
    for patterns in ({role: role for role in ROLES}, SPELLINGS, USUAL_NAMES if usual_names else {}):
        for role, pattern in patterns.items():
            found = [i for i, name in enumerate(names) if re.fullmatch(pattern, name) and i not in roles.values()]
            if not found or role in roles or role in mapping or (found[1:] and patterns is USUAL_NAMES):
                continue
            roles[role] = found[0]
            if patterns is USUAL_NAMES and role != "exam":
                columns.warnings.append(
                    f"The column `{header[found[0]]}` was taken as `{role}`. dataset.columns.{role}=NAME takes another."
                )
    # A misspelt `patient` must not become a subgroup, or one patient would train and test.
    absent = [role for role in ROLES if role not in roles and role not in mapping and role not in ("leads", "exam")]
    for index, name in enumerate(names):
        near = [f"{name}_s"] if f"{name}_s" in absent else get_close_matches(name, absent, 1, 0.8)
        near = ["patient"] if "patient" in absent and LIKE_PATIENT.fullmatch(name) else near
        if near and index not in roles.values():
            key = f"dataset.columns.{near[0]}"
            columns.problems.append(
                f"is the column `{name}` meant to be `{near[0]}`? Add {key}={name} if so, else {key}=null."
            )
    return columns


def listing(header: list[str]) -> str:
    names = ", ".join(cell[:40] for cell in header[:60] if cell)
    return f"Its columns are: {names}." if names else "It is empty."


def _plain(cell: str) -> str:
    return re.sub(r"[\s()\[\]-]+", "_", cell.lower()).strip("_")
