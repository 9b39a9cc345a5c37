"""afx's built-in methods: a folder for each kind, a file for each method."""

import afx


@afx.hookimpl
def afx_methods() -> list[str]:
    return [__name__]
