"""The roles that `sheet_rules=1` gives a manifest's columns, so that a stored run repeats with the reading that it had.

These rules take the leftmost column that fits a role, and ask nothing.
"""

import re

from afx_plugins.datasets._manifest_columns import ONLY_DECLARED, ROLES, SPELLINGS, USUAL_NAMES, Columns, Declared

_USUAL_NAMES = USUAL_NAMES | {"condition": r"visit|time_?point|session|phase"}
_VISITS = {"condition": USUAL_NAMES["condition"]}  # the studies took these for the condition, where no column was


def columns_by_first_rules(header: list[str], declared: Declared, *, usual_names: bool) -> Columns:
    """`header` has `path` above the column of files, whatever the user called that."""
    columns = Columns(header)
    columns.files = {columns.named("path", "path"): None}
    for role, wanted in declared.items():
        if role != "path" and isinstance(wanted, str) and wanted:
            columns.roles[role] = columns.named(role, wanted)
    own_names = {role: role for role in ROLES if role not in ("path", *ONLY_DECLARED)}
    for patterns in (own_names, SPELLINGS, *([_USUAL_NAMES, _VISITS] if usual_names else [])):
        for name, pattern in patterns.items():
            fitting = [index for index in columns.free if re.fullmatch(pattern, columns.names[index])]
            is_open = name not in columns.roles and name not in declared
            if is_open and fitting and (len(fitting) == 1 or patterns is not _USUAL_NAMES):
                columns.roles[name] = fitting[0]
    return columns
