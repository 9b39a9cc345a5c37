"""Name variants by the settings that tell them apart."""

from collections.abc import Mapping, Sequence
from typing import Any

from afx.config.settings import Settings, flatten
from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.registry.parameters import plain
from afx.report.tables import cell

_NO_EFFECT = ("description", "traces", "executor", "published", "validation", "designed_on")  # on a score


def differing_settings(variants: Sequence[Settings]) -> list[dict[str, Any]]:
    """For each variant, the settings on which they differ. A method's own defaults are no difference."""
    flats = [flatten(settings.tree) for settings in variants]
    keys = []
    for key in dict.fromkeys(key for flat in flats for key in flat):
        root = key.split(".")[0]
        values: dict[str, set[str]] = {}
        for settings, flat in zip(variants, flats):
            owner = flat[root] if root in KINDS and root not in STACKED and key != root else ""
            if key in flat:
                values.setdefault(owner, set()).add(repr(flat[key]))
                # Against another method, a parameter is worth showing where it was changed.
                if owner and any(other[root] != owner for other in flats):
                    values[owner].add(repr(plain(settings.methods(root)[0].parameters[key.split(".")[1]].default)))
        if root not in _NO_EFFECT and any(len(seen) > 1 for seen in values.values()):
            keys.append(key)
    return [{key: flat.get(key) for key in keys if key in flat} for flat in flats]


def variant_name(differing: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={cell(value) or 'null'}" for key, value in differing.items())
