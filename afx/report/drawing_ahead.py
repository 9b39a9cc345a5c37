"""Draw a report's figures on several cores."""

from __future__ import annotations

import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from afx.basics.scratch import scratch_folder
from afx.contracts.findings import Plot
from afx.report import figures


def rendered(plots: Sequence[Plot], jobs: int) -> Iterator[dict[str, bytes]]:
    """Each plot's files, in order.

    A plot is a closure, which only a forked process can share. Those draw from the last plot backwards. This process
    draws whatever they have not finished, and never waits for them. So one that hangs or fails changes nothing.
    """
    helpers = min(jobs, len(plots)) - 1 if sys.platform == "linux" else 0
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(scratch_folder())
        if helpers > 0:
            import matplotlib.backends.backend_pdf  # once, and not in each process
            import matplotlib.backends.backend_svg  # noqa: F401
        for helper in range(helpers):
            with warnings.catch_warnings(action="ignore"):  # that the process has threads
                process = os.fork()
            if not process:
                _draw(list(enumerate(plots))[::-1][helper::helpers], folder)
            cleanup.callback(os.waitpid, process, 0)
            cleanup.callback(os.kill, process, signal.SIGKILL)
        for number, plot in enumerate(plots):
            drawn = {path.name: path.read_bytes() for path in (folder / str(number)).glob("*")}
            yield drawn or figures.render(plot)


def _draw(plots: Sequence[tuple[int, Plot]], folder: Path) -> None:
    parent = os.getppid()
    try:
        for number, plot in (each for each in plots if os.getppid() == parent):
            (draft := folder / f"{number}.draft").mkdir()
            for format, content in figures.render(plot).items():
                (draft / format).write_bytes(content)
            draft.rename(folder / str(number))
    finally:
        os._exit(0)
