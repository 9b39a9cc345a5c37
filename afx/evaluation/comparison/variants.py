"""Name variants by the settings that tell them apart."""

from collections.abc import Mapping, Sequence
from typing import Any

from afx.config.settings import Settings, flatten
from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.registry.parameters import plain
from afx.contracts.weights import FOR_THE_FIT
from afx.report.tables import cell

_NO_EFFECT = ("description", "traces", "executor", "published", "validation", "designed_on")  # on a score
_ROLES = "dataset.columns"


def differing_settings(variants: Sequence[Settings]) -> list[dict[str, Any]]:
    """For each variant, the settings on which they differ. A method's own defaults are no difference."""
    flats = [_by_role(flatten(settings.tree)) for settings in variants]
    keys = []
    for key in dict.fromkeys(key for flat in flats for key in flat):
        root = key.split(".")[0]
        values: dict[str, set[str]] = {}
        for settings, flat in zip(variants, flats):
            owner = flat[root] if root in KINDS and root not in STACKED and key != root else ""
            if key in flat or (key.startswith(_ROLES) and owner == "files"):
                values.setdefault(owner, set()).add(repr(flat.get(key)))
                # Against another method, a parameter is worth showing where it was changed.
                if owner and any(other[root] != owner for other in flats):
                    default = plain(settings.methods(root)[0].parameters[key.split(".")[1]].default)
                    values[owner].add(repr(None if key.startswith(_ROLES) else default))
        if root not in _NO_EFFECT and any(len(seen) > 1 for seen in values.values()):
            keys.append(key)
    return [{key: flat.get(key) for key in keys if key in flat} for flat in flats]


def _by_role(flat: dict[str, Any]) -> dict[str, Any]:
    """With a key for each role of a manifest's columns, as the user sets them."""
    if not isinstance(roles := flat.get(_ROLES), dict):
        return flat
    return {key: value for key, value in flat.items() if key != _ROLES} | {
        f"{_ROLES}.{role}": roles[role] for role in roles
    }


def variant_name(differing: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={cell(value) or 'null'}" for key, value in differing.items())


def short_names(differing: Sequence[Mapping[str, Any]]) -> list[str]:
    """A name for each variant that fits a narrow column, as `pca components=3` or `ridge=10 seed=1`."""
    keys = list(dict.fromkeys(key for own in differing for key in own))
    words = {key: _last_word(key) for key in keys}
    words = {key: word if list(words.values()).count(word) == 1 else key for key, word in words.items()}

    def part(key: str, value: Any) -> str:
        if key in STACKED:
            common = set.intersection(*(set(own[key]) for own in differing))
            return " ".join(f"+{name}" for name in value if name not in common) or f"fewest {key}"
        return cell(value) if key in (*KINDS, "experiment") else f"{words[key]}={cell(value) or 'null'}"

    names = [" ".join(part(key, value) for key, value in own.items()) for own in differing]
    return names if len(set(names)) == len(names) else list(map(variant_name, differing))


def _last_word(key: str) -> str:
    return key.rpartition(".")[2].removeprefix(FOR_THE_FIT)
