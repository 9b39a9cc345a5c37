"""What the command line's overrides mean to a search: several values are searched, and one value is held fixed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from afx.config.compose import Composer
from afx.config.overrides import Override
from afx.config.settings import Settings, flatten
from afx.contracts.kinds import KINDS, STACKED
from afx.evaluation.search.space import Space

_SPACE = "tune.space."


def search_settings(composer: Composer, overrides: Sequence[Override]) -> Settings:
    """The settings of `afx tune`. In the search space, null takes a key out."""
    singles = [override for override in overrides if not override.is_sweep]
    parameters = [override for override in singles if _kind_of(override.key)]
    chosen = composer.one([override for override in singles if override not in parameters])
    declared = chosen["tune"].space

    space = dict.fromkeys(_held_fixed(overrides, declared))
    for sweep in (override for override in overrides if override.is_sweep):
        space[sweep.key.removeprefix(_SPACE)] = _candidates(composer, singles, sweep)

    searched = {key for key, spec in (declared | space).items() if spec is not None}
    for parameter in parameters:
        kind = _kind_of(parameter.key)
        if kind in searched:
            # The method is searched too, so the value goes to each candidate that has the parameter.
            space.setdefault(parameter.key, list(parameter.values))
            if parameter.key not in flatten(chosen.tree):  # the untuned method lacks it
                singles.remove(parameter)
        elif _is_under_wildcard(kind, searched):
            space.setdefault(parameter.key, None)
    settings = composer.one(singles).with_values({_SPACE + key: spec for key, spec in space.items()})
    if (draft := composer.draft(singles)).links:
        draft.refuse_searching(dimension.key for dimension in Space.of(settings).dimensions)
    return settings


def _kind_of(key: str) -> str:
    """The kind of method whose parameter a key is; empty for any other key."""
    kind, _, parameter = key.partition(".")
    return kind if parameter and kind in KINDS else ""


def _held_fixed(overrides: Sequence[Override], declared: dict[str, Any]) -> list[str]:
    """The keys of the experiment's space that get one value, unless the command line also gives their range."""
    given = {override.key for override in overrides}
    return [o.key for o in overrides if not o.is_sweep and o.key in declared and _SPACE + o.key not in given]


def _candidates(composer: Composer, singles: Sequence[Override], sweep: Override) -> Any:
    """A range, or a list of values. `+features=a,b` stands for the lists that each addition gives."""
    if sweep.prefix and sweep.key in STACKED:
        edits = (replace(sweep, values=(value,)) for value in sweep.values)
        return [list(composer.one([*singles, edit]).tree[sweep.key]) for edit in edits]
    return sweep.interval or list(sweep.values)


def _is_under_wildcard(kind: str, searched: set[str]) -> bool:
    """An empty space stands for a wildcard too."""
    return not searched or any(key.startswith(kind) and key.endswith("*") for key in searched)
