"""Progress bars, shown when the `afx` logger lets information through, as it does on the command line."""

import logging
import sys
from typing import Any


def progress_bar(label: str | None, total: int, done: int = 0) -> Any:
    """No label, no bar."""
    from tqdm import tqdm

    shown = label and done < total and logging.getLogger("afx").isEnabledFor(logging.INFO)
    interval_s = 0.1 if sys.stderr and sys.stderr.isatty() else 10  # a log file keeps every redraw
    return tqdm(desc=label, total=total, initial=done, disable=not shown, leave=False, mininterval=interval_s)
