"""The scores that a search goes by, each with its direction."""

from __future__ import annotations

from collections.abc import Collection

from afx.basics.errors import InputError, unknown
from afx.config.settings import Settings


def search_objectives(settings: Settings, scores: Collection[str]) -> dict[str, str]:
    """Return each objective's name, to "max" or "min". `scores` are those that the study gives on this cohort."""
    own = settings.scored_study().objectives
    if not (wanted := settings["tune"].directions):
        return dict(own)
    # The method itself is asked, since a study without a base class may state directions too.
    stated = {**getattr(settings["study"], "score_directions", {}), **own}
    objectives = {}
    for name, given in wanted.items():
        if name not in scores:
            raise unknown("score in tune.objectives", name, scores)
        if not given and name not in stated:
            raise InputError(
                f"The study does not state whether more or less {name} is better. "
                f"Write {name}:max or {name}:min in tune.objectives."
            )
        if given and given != stated.get(name, given):
            raise InputError(
                f"tune.objectives has {name}:{given}, but the study states {name}:{stated[name]}. Write {name} alone."
            )
        objectives[name] = given or stated[name]
    return objectives
