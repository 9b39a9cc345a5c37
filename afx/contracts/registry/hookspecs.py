"""The hooks that a plugin package may implement."""

from collections.abc import Iterable

import pluggy

PROJECT = "afx"  # also the entry-point group

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def afx_methods() -> Iterable[type | str]:
    """Return the package's methods: classes marked with `afx.method`, or names of modules to search for them.

    A package's name stands for every module in it.
    """
    return ()
