"""A flag, as the method that raises it declares it."""

from __future__ import annotations

from dataclasses import dataclass

from afx.basics.errors import InputError
from afx.basics.words import in_words

PREFIX = "flag_"
ANY_FLAG = "all"  # in `exclude_flags`


@dataclass(frozen=True)
class Flag:
    """A warning about a row of features. A feature method lists those that it can raise in `raises_flags`.

    Args:
        name: Its column is `flag_NAME`, which holds 1 where it is raised.
        meaning: A sentence on what is wrong.
        remedy: A sentence on what to do.
        doubts: The columns whose values it puts in doubt.
        title: A few words for a list; by default its name.

    Example:
        >>> @afx.method("features", "pauses")
        ... class Pauses:
        ...     raises_flags = (afx.Flag("pause", "A beat may be missing.", "Check the beats.", ("mean_rr_s",)),)
        ...
        ...     def __call__(self, analysis):
        ...         return {"flag_pause": analysis.beats.rr_s.max() > 3}
        >>> afx.analyze(ecg, features=Pauses())["flag_pause"]
        0.0
    """

    name: str
    meaning: str
    remedy: str
    doubts: tuple[str, ...] = ()
    title: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "doubts", (self.doubts,) if isinstance(self.doubts, str) else tuple(self.doubts))
        object.__setattr__(self, "title", self.title or in_words(self.name))


def flags_of(method: object) -> tuple[Flag, ...]:
    """Return the flags that a method, or its class, declares."""
    declared = getattr(method, "raises_flags", ())
    if not isinstance(declared, tuple | list) or not all(isinstance(flag, Flag) for flag in declared):
        owner = method if isinstance(method, type) else type(method)
        raise InputError(f"`raises_flags` of {owner.__name__} must be a tuple of afx.Flag.")
    if wrong := [flag.name for flag in declared if flag.name.startswith(PREFIX) or flag.name == ANY_FLAG]:
        raise InputError(f"'{wrong[0]}' cannot name a flag. Leave out '{PREFIX}', and do not call it '{ANY_FLAG}'.")
    return tuple(declared)
