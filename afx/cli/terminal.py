"""What the commands print."""

from __future__ import annotations

import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from afx.contracts.findings import Findings, Sentence
from afx.contracts.registry.method import Method
from afx.report.tables import as_text, leading, printable

if TYPE_CHECKING:
    from afx.config.settings import Settings
    from afx.store.bundles.bundle import BundledRun
    from afx.store.runs.tracked import Run
    from afx.store.tracking.store import StoredRun
    from afx.workflows.rerun import Rerun

LISTED_RUNS, _LISTED_SKIPS = 30, 10


def say(text: str) -> None:
    print(printable(text))


def open_in_browser(address: str, through: str = "") -> None:
    """A script gets the address alone. `through` leads to it, where it must not stand on a command line."""
    print(address, flush=True)
    if sys.stdout.isatty():
        import webbrowser

        if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
            webbrowser.open(through or (address if "://" in address else Path(address).as_uri()))


def show_findings(findings: Findings) -> None:
    with suppress(BrokenPipeError):  # the run is not stored yet, and must not be lost with its reader
        _print_findings(findings)


def _print_findings(findings: Findings) -> None:
    say(findings.headline)
    for table in leading(findings.tables):
        print(f"\n{as_text(table.frame)}\n")
    if findings.analysed:  # a study's notes are in its report, beside what they concern
        say(findings.analysed)
    else:
        for note in findings.notes:
            say(f"- {note}")
    for warning in map(Sentence.of, findings.warnings):
        say(f"{'-' if warning.rank == 'minor' else '!'} {warning}")
    unasked = {name: reason for name, reason in findings.skipped.items() if name not in findings.ineligible}
    for name, reason in sorted(unasked.items())[:_LISTED_SKIPS]:
        say(f"    {name}: {reason}")
    sys.stdout.flush()


def show_run(run: Run) -> None:
    say(f"\nRun:    {run.stored.id}\nReport: {run.report}")


def show_rerun(result: Rerun) -> None:
    show_run(result.run)
    print(f"\n{as_text(result.metrics.sort_values('reproduced', kind='stable'), most=len(result.metrics))}\n")
    say(result.verdict)
    for difference in result.differences:
        say(f"! {difference}")


def show_withheld(runs: Sequence[BundledRun]) -> None:
    from afx.store.bundles.privacy import WITHHELD

    if ids := [run.id[:8] for run in runs if run.withheld]:
        say(f"Run {', '.join(ids)}: {WITHHELD}")


def show_configs(variants: Sequence[Settings]) -> None:
    from afx.config.files import dump

    print("---\n".join(dump(settings.tree) for settings in variants), end="")


def show_runs(runs: Sequence[StoredRun], *, everything: bool) -> None:
    """Oldest first, so that the newest stands next to the prompt; a sweep's children stand under it."""
    import pandas as pd

    keys = {run.key for run in runs}
    roots = [run for run in runs if run.parent not in keys]
    room = max(40, shutil.get_terminal_size((160, 0)).columns - 85)
    rows = [
        (
            run.id[:8],
            datetime.fromtimestamp(run.started_ms / 1000).strftime("%Y-%m-%d %H:%M"),
            run.command,
            run.status,
            run.name[:40] if run is root else f"  {run.name[:40]}",
            ("simulated: " if run.tags.get("simulated") == "True" else "")
            + textwrap.shorten(run.tags.get("headline", ""), room),
        )
        for root in roots[: None if everything else LISTED_RUNS][::-1]
        for run in [root, *(child for child in runs[::-1] if child.parent == root.key)]
    ]
    print(as_text(pd.DataFrame(rows, columns=["run", "started", "command", "status", "name", "result"]), len(rows)))
    if len(roots) > LISTED_RUNS and not everything:
        print("--all lists the older runs too.")


def show_checks(methods: Sequence[Method]) -> int:
    """Returns how many failed."""
    from afx.workflows.new_methods.checks import verdict

    failed = 0
    for method in methods:
        try:
            outcome = verdict(method.cls)
        except Exception as error:
            failed += 1
            outcome = f"FAILED: {error}" if isinstance(error, AssertionError) else f"FAILED with {error!r}"
        say(f"{method.kind:<11} {method.name:<23} {outcome}")
    print(f"{len(methods) - failed} of {len(methods)} methods keep their contract.")
    return failed
