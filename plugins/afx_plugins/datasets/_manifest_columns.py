"""The role of each column of a manifest. A role is declared, or it has one candidate."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Literal, get_args

import afx
from afx_plugins.datasets._file_finder import FileFinder
from afx_plugins.datasets._patient_ids import columns_like_ids
from afx_plugins.datasets._quantities import parse_quantity

Role = Literal[
    "path", "patient", "label", "condition", "split",
    "fs", "overrule_fs", "unit", "lead", "leads", "start_s", "end_s", "exam", "clock_start",
]  # fmt: skip
ROLES: tuple[str, ...] = get_args(Role)
Declared = Mapping[Role, str | tuple[str, ...] | None]

# Other spellings of a role's own name, and the usual names that the run reports as a guess.
SPELLINGS = {
    "patient": r"(patient|subject|participant)(s|_?id)?",
    "label": "labels",
    "fs": r"fs_hz|sampl(e|ing)_?(rate|frequency)(_hz)?",
    "unit": "units",
}
USUAL_NAMES = {
    "patient": r"(pat|pt|patient(en)?|subj|subject|participant|person|case)\.?_?(id|no\.?|nr\.?|num|number|code|#)|pid",
    "label": r"(af_?|afib_?)?(type|subtype|class|group|pattern)|type_of_af|diagnosis|rhythm|category|gruppe|diagnose",
    "condition": r"((ecg|ekg|study|clinic)_)?(visit[ea]?|besuch|time_?point|timing|zeitpunkt|session|phase|condition)"
    r"(_?(no\.?|nr\.?|num|number|id|name|type|code))?",
    "leads": r"(lead|channel)_?(names|order)",
    "exam": r"exam_?id",
}
_FILE_HEADING = re.compile(
    r"((ecg|ekg|record(ing)?|signal|data|trace)_?)?((file_?)?paths?|files?(_?names?)?|datei(name)?)"
    r"|pfad|fichier|archivo|bestand"
)
_FILE_NAME = re.compile(r"(?i).+\.(hea|dat|[eb]df|dcm|scp|xml|atc|ecg|mat|np[yz]|h5|hdf5|parquet|[ct]sv|txt|xlsx)")
UNSTATED = ("", "na", "n/a", "#n/a", "nan", "null", "-")  # as R and spreadsheets write an empty cell
_ALSO_SUBGROUPS = ("label", "condition", "exam", "clock_start")
ONLY_DECLARED = ("clock_start",)  # a heading such as `start time` may as well be that of a procedure
_SAMPLED_CELLS = 20
_LONGEST_S = 1e6  # a larger number is a date in digits, and no time in a recording


@dataclass
class Columns:
    """The columns of a manifest, with the role that each one has."""

    header: list[str]
    roles: dict[str, int] = field(default_factory=dict)
    """Each role but `path` that some column has, to that column."""
    files: dict[int, str | None] = field(default_factory=dict)
    """Each column of ECG files, to the condition that it stands for, if the sheet has a column for each visit."""
    undecided: dict[str, str] = field(default_factory=dict)
    """A role that several columns fit and that not every study needs, to the message that names them."""
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str]:
        """The headings in lower case, with _ for blanks."""
        return list(map(plain, self.header))

    @property
    def free(self) -> list[int]:
        """The columns that have a heading and no role."""
        taken = {*self.files, *self.roles.values()}
        return [index for index, heading in enumerate(self.header) if heading and index not in taken]

    @property
    def subgroups(self) -> dict[str, int]:
        """A column that gives the label, the condition or the clock under another name keeps that name too."""
        taken = {*self.files, *(index for role, index in self.roles.items() if role not in _ALSO_SUBGROUPS)}
        return {
            name: index
            for index, name in enumerate(self.names)
            if name and index not in taken and (name not in ROLES or name == "exam") and name != "labels"
        }

    def named(self, role: str, wanted: str) -> int:
        """The column that the user declared for a role."""
        for spelling in (plain, _letters):
            for index, heading in enumerate(self.header):
                if spelling(heading) == spelling(wanted):
                    return index
        raise afx.InputError(
            f"dataset.columns.{role} is '{wanted}', and there is no such column. {listing(self.header)}"
        )

    def choice(self, role: str, candidates: Sequence[int]) -> str:
        """The message for a role that several columns fit."""
        headings = [self.header[index] for index in candidates]
        text = (
            f"the columns {' and '.join(f'`{heading}`' for heading in headings)} could each be `{role}`. "
            f"Choose one with dataset.columns.{role}=NAME"
        )
        if role == "path":
            return f'{text}, or make each a visit with "dataset.columns.path=[{",".join(map(_typed, headings))}]".'
        return f"{text}, or none with dataset.columns.{role}=null."


def columns_of(table: Sequence[list[str]], declared: Declared, finder: FileFinder, *, usual_names: bool) -> Columns:
    """Give each column its role. `table` is the header and the rows below it."""
    header, *rows = table
    columns = Columns(header)
    cells = [[row[index] if index < len(row) else "" for row in rows] for index in range(len(header))]
    for name, count in Counter(columns.names).items():
        if name and count > 1:
            columns.problems.append(f"the column `{name}` appears {count} times. Keep one.")

    _take_declared(columns, declared)
    undeclared = [role for role in ROLES if role not in ("path", *ONLY_DECLARED, *declared, *columns.roles)]
    if any(columns.files.values()) and "condition" in undeclared:
        undeclared.remove("condition")
    open_roles = [role for role in undeclared if not _take_candidate(columns, role, usual_names)]
    if not columns.files:
        _take_files(columns, cells, finder)

    problems_before = len(columns.problems)
    _ask_about_misspelt(columns, cells, open_roles)
    if "patient" in open_roles and len(columns.problems) == problems_before:
        _ask_about_ids(columns, cells)
    return columns


def _take_declared(columns: Columns, declared: Declared) -> None:
    """Assign the roles that the user declared, and those whose own name heads a column."""
    for role, wanted in declared.items():
        if role != "path" and isinstance(wanted, str) and wanted:
            columns.roles[role] = columns.named(role, wanted)
    files = declared.get("path")
    if files and isinstance(files, tuple):
        columns.files = {columns.named("path", name): name for name in files}
    elif files and isinstance(files, str):
        # A DataFrame's one column of ECGs is saved as `path`, whatever it was called.
        if "path" in columns.names and _letters(files) not in map(_letters, columns.header):
            columns.warnings.append(f"There is no column '{files}', so the column `path` gave the files.")
            files = "path"
        columns.files = {columns.named("path", files): None}

    for index in columns.free:
        name = plain(columns.header[index])
        if name == "path" and not columns.files:
            columns.files = {index: None}
        elif name in ROLES and name != "path" and name not in declared:
            columns.roles.setdefault(name, index)
    if any(columns.files.values()) and "condition" in columns.roles:
        columns.problems.append(
            f"each column of dataset.columns.path is a condition, so `{columns.header[columns.roles['condition']]}` "
            "cannot give the condition too. Add dataset.columns.condition=null, or name one column of files."
        )
    if len(columns.files) > 1 and "clock_start" in columns.roles:
        columns.problems.append(
            f"a row has several ECGs, and `{columns.header[columns.roles['clock_start']]}` gives one start for them. "
            "Give each ECG a row of its own, or add dataset.columns.clock_start=null."
        )


def _take_candidate(columns: Columns, role: str, usual_names: bool) -> bool:
    """Give a role to the one column whose heading fits it. Returns whether any heading does."""

    def fitting(patterns: Mapping[str, str]) -> list[int]:
        return [index for index in columns.free if role in patterns and _fits(patterns[role], columns.header[index])]

    spelt = fitting(SPELLINGS | {role: f"{role}|{SPELLINGS.get(role, role)}"})
    candidates = sorted({*spelt, *(fitting(USUAL_NAMES) if usual_names else ())})
    if len(candidates) == 1:
        columns.roles[role] = candidates[0]
        if not spelt and role != "exam":
            heading = columns.header[candidates[0]]
            columns.warnings.append(
                f"The column `{heading}` was taken as `{role}`. dataset.columns.{role}=NAME takes another."
            )
    elif candidates and role == "label":
        columns.undecided[role] = f"In the manifest, {columns.choice(role, candidates)}"
    elif candidates:
        columns.problems.append(columns.choice(role, candidates))
    return bool(candidates)


def _take_files(columns: Columns, cells: Sequence[list[str]], finder: FileFinder) -> None:
    """Find the one column that lists the ECG files, by its heading or by its cells."""
    samples = {
        index: [cell for cell in cells[index] if cell.lower() not in UNSTATED][:_SAMPLED_CELLS]
        for index in columns.free
    }

    def mostly(test: Callable[[str], object], index: int) -> bool:
        return 2 * sum(bool(test(cell)) for cell in samples[index]) > len(samples[index])

    headed = [index for index in samples if _fits(_FILE_HEADING.pattern, columns.header[index])]
    candidates = [index for index in samples if index in headed or mostly(_FILE_NAME.fullmatch, index)]
    if not all(mostly(_FILE_NAME.fullmatch, index) for index in candidates):
        # This sheet names its files without their ending, so any other column may do that too.
        candidates = [index for index in samples if index in candidates or mostly(finder.find, index)]
    if not candidates:
        raise afx.InputError(
            f"No column lists the ECG files. {listing(columns.header)} Name the one that does with "
            "dataset.columns.path=NAME."
        )
    if len(candidates) > 1 and len({tuple(map(finder.find, cells[index])) for index in candidates}) > 1:
        raise afx.InputError(f"In the manifest, {columns.choice('path', candidates)}")
    columns.files = {min(candidates, key=lambda index: index not in headed): None}


def _ask_about_misspelt(columns: Columns, cells: Sequence[list[str]], open_roles: Sequence[str]) -> None:
    """A misspelt role must not become a subgroup. A heading with a further word, as `PatientAge`, is not misspelt."""
    for index in columns.free:
        name = words(columns.header[index])
        roles = [role for role in open_roles if role not in ("leads", "exam") and role.count("_") >= name.count("_")]
        nearest = [f"{name}_s"] if f"{name}_s" in roles else get_close_matches(name, roles, 1, 0.8)
        if not nearest:
            continue
        seconds = (parse_quantity(cell, "s", {",", "."}) for cell in cells[index] if cell.lower() not in UNSTATED)
        if not nearest[0].endswith("_s") or all(value is not None and value < _LONGEST_S for value in seconds):
            columns.problems.append(_question(columns.names[index], nearest[0]))


def _ask_about_ids(columns: Columns, cells: Sequence[list[str]]) -> None:
    """Without its patients' ids, a sheet would count one patient several times, and train and test on the same."""
    described = [*columns.free, *(columns.roles[role] for role in ("label",) if role in columns.roles)]
    like_ids = columns_like_ids({index: cells[index] for index in described}, columns.header)
    candidates = [index for index in like_ids if index in columns.free]
    if not candidates:
        return
    likeliest, *others = candidates
    groups = {cell.casefold() for cell in cells[likeliest] if cell}
    fact = f"It puts {len(cells[likeliest])} rows into {len(groups)} groups, as ids do."
    if others:
        fact += f" So do: {', '.join(columns.names[index] for index in others[:5])}."
    columns.problems.append(_question(columns.names[likeliest], "patient", fact))


def _question(name: str, role: str, reason: str = "") -> str:
    key = f"dataset.columns.{role}"
    parts = [
        f"is the column `{name}` meant to be `{role}`?",
        reason,
        f"Add {key}={_typed(name)} if so, else {key}=null.",
    ]
    return " ".join(filter(None, parts))


def listing(header: list[str]) -> str:
    names = ", ".join(cell[:40] for cell in header[:60] if cell)
    return f"Its columns are: {names}." if names else "It is empty."


def plain(heading: str) -> str:
    return re.sub(r"[\s()\[\]-]+", "_", heading.lower()).strip("_")


def words(heading: str) -> str:
    """A heading with _ between its words, also where they are joined as in `FileName` or `ECGVisit`."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading))


def _fits(pattern: str, heading: str) -> bool:
    return bool(re.fullmatch(pattern, plain(heading)) or re.fullmatch(pattern, words(heading)))


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold()) or heading


def _typed(heading: str) -> str:
    """A heading as it can be typed in an override without quotes."""
    return re.sub(r"\W+", "_", heading.lower()).strip("_")
