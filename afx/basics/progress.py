"""Progress bars, shown when the `afx` logger lets information through, as it does on the command line."""

import logging
import sys
from contextlib import suppress
from typing import Any


def progress_bar(label: str | None, total: int, done: int = 0) -> Any:
    """No label, no bar."""
    from tqdm import tqdm

    shown = label and done < total and logging.getLogger("afx").isEnabledFor(logging.INFO)
    interval_s = 0.1 if sys.stderr and sys.stderr.isatty() else 10  # a log file keeps every redraw
    options: dict[str, Any] = {"leave": False, "mininterval": interval_s, "file": _Stderr(), "dynamic_ncols": True}
    return tqdm(desc=label, total=total, initial=done, disable=not shown, **options)


class _Stderr:
    """A closed pipe or terminal must not end the work that a bar only describes."""

    def write(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()

    def flush(self) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)
