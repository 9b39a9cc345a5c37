"""The self-contained HTML page of a run."""

from __future__ import annotations

import base64
import hashlib
import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from afx.basics.words import in_words
from afx.cohort.modelling.account import ACCOUNT, FLOW
from afx.config.settings import Settings
from afx.contracts.findings import Findings, Plot, Sentence, Table
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.report import documents, figures
from afx.report.methods_text import MethodsText
from afx.report.tables import cell, cells, leading, numeric_columns

_SORTING = (Path(__file__).parent / "sort.js").read_text(encoding="utf-8")
_SORTING_HASH = base64.b64encode(hashlib.sha256(_SORTING.encode()).digest()).decode()
# Nothing is fetched, and no script runs but the one that sorts tables, whatever the page holds.
_OPENING = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; \
script-src 'sha256-{_SORTING_HASH}'">
"""
_FIGURE_BUDGET_BYTES = 8_000_000  # with the capped tables, this keeps the page under 10 MB
_LEFT_OUT = {
    "traces": "<h2 id=recordings>Recordings</h2><p class=small>The ECG traces were left out of this copy.</p>",
    "private": "<p class=small>A figure or a table of single patients' values was left out of this copy.</p>",
}
_TITLES = {
    "analyze": "F-waves and their features",
    "predict": "Predictions",
    "train": "Training of a method",
    "sweep": "Comparison of variants",
    "compare": "Comparison of runs",
}
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 200, 24, 400


def write_report(
    folder: Path,
    record: Mapping[str, Any],
    findings: Findings,
    settings: Settings | None,
    stages: Sequence[str] = KINDS,
    text: MethodsText | None = None,
    other_reports: Mapping[str, str] | None = None,
) -> None:
    """Draw the figures and write report.html. `stages` are the kinds of method that took part."""
    plots = _embedded(sorted(findings.plots, key=lambda plot: plot.traces), folder)
    skipped, shown = list(findings.skipped.items()), [table for table in findings.tables if table.shown]
    links = {("record", plot["record"]): {"href": f"#{plot['anchor']}"} for plot in plots if plot["record"]}
    links |= {("run", run[:8]): {"href": href, "data-run": run} for run, href in (other_reports or {}).items()}
    entered = [table for table in shown[1:] if table.name in ACCOUNT]
    flow = [plot for plot in plots if entered and plot["anchor"] == f"figure-{FLOW}"]
    notes, warnings = (list(map(Sentence.of, texts)) for texts in (findings.notes, findings.warnings))
    places = {*(table.name for table in shown), *(plot.name for plot in findings.plots)}
    page = _template().render(
        warnings=[text for text in warnings if text.rank != "minor"],
        minor_warnings=[text for text in warnings if text.rank == "minor"],
        notes=[note for note in notes if note.about not in places],
        notes_beside=[note for note in notes if note.about in places],
        table_names=[table.name for table in shown],
        sweep=(other_reports or {}).get(record.get("parent") or ""),
        opening=_OPENING,
        sorting=_SORTING,
        title=_title(record, settings),
        run=record,
        description=settings.options.description if settings else "",
        findings=findings,
        summaries=[_table(table, links) for table in shown if table in leading(shown)],
        entered=[_table(table, links) for table in entered],
        flow=flow,
        tables=[_table(_as_printed(table), links) for table in shown if table not in (*leading(shown), *entered)],
        figures=[plot for plot in plots if not plot["traces"] and plot not in flow],
        has_documents=(folder / documents.WORD).exists(),
        traces=[plot for plot in plots if plot["traces"]],
        methods=_methods(settings, stages) if settings else [],
        text=text,
        skipped=skipped[:_MOST_ROWS],
        more_skipped=len(skipped[_MOST_ROWS:]),
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


@cache
def _template() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(loader=PackageLoader("afx.report", "."), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("report.html.jinja")


def relink(report: Path, links: Mapping[str, str]) -> None:
    """Point a report's links to other runs, by their ids, to where those are now."""
    if links and report.is_file():
        report.write_bytes(
            re.sub(
                rb'href="[^"]*" data-run="(\w+)"',
                lambda m: b'href="%s" data-run="%s"' % (html.escape(links.get(m[1].decode(), "#")).encode(), m[1]),
                report.read_bytes(),
            )
        )


def _title(record: Mapping[str, Any], settings: Settings | None) -> str:
    if record["command"] in _TITLES or not settings:
        return _TITLES.get(record["command"], record["name"])
    title = getattr(settings["study"], "title", None)
    title = title if isinstance(title, str) else in_words(name_of(settings["study"]))
    return f"{title}: search for the best settings" if record["command"] == "tune" else title


def without(part: Literal["traces", "private"], page: str) -> str:
    return re.sub(rf"<!--{part}-->.*?<!--/{part}-->", _LEFT_OUT[part], page, flags=re.DOTALL)


def locked_down(page: bytes) -> bytes:
    """Someone else's page, under the policy from its first byte."""
    return page if page.startswith(_OPENING.encode()) else _OPENING.encode() + page


def _embedded(plots: Sequence[Plot], folder: Path) -> list[dict[str, Any]]:
    room, embedded = _FIGURE_BUDGET_BYTES, []
    for plot in plots:
        path = figures.save(plot, folder)
        data = base64.b64encode(path.read_bytes()).decode()
        fits = len(data) <= room
        room -= len(data) if fits else 0
        file = path.relative_to(folder).as_posix()
        shown = {"caption": plot.caption, "traces": plot.traces, "file": file, "width": round(plot.size[0] * 110)}
        embedded.append(
            shown
            | {
                "name": plot.name,
                "pdf": None if plot.traces else f"{file.removesuffix('.svg')}.pdf",
                "private": plot.private,
                "record": plot.record,
                "anchor": f"figure-{plot.name}",
                "data": data if fits else None,
            }
        )
    return embedded


def _as_printed(table: Table) -> Table:
    """In its form for a paper, if it has one. Its CSV file has every column and digit."""
    return replace(table, frame=table.for_paper.frame) if table.for_paper else table


def _table(table: Table, links: Mapping[tuple[str, str], Mapping[str, str]]) -> dict[str, Any]:
    frame = table.frame.iloc[:, :_MOST_COLUMNS]
    return {
        "name": table.name,
        "caption": table.caption,
        "private": table.private,
        "file": f"{figures.file_stem(table.name)}.csv",
        # A zero-width space lets a long dotted key wrap.
        "head": [in_words(str(name)).replace(".", ".\u200b") for name in frame.columns],
        "numeric": numeric_columns(frame),
        "rows": [
            [(text[:_LONGEST_CELL], links.get((name, text))) for name, text in zip(frame, row)]
            for row in cells(frame, _MOST_ROWS)
        ],
        "count": len(frame),
        "cut": len(frame) > _MOST_ROWS or table.frame.shape[1] > _MOST_COLUMNS,
    }


def _methods(settings: Settings, stages: Sequence[str]) -> list[tuple[str, str, str, str]]:
    rows = []
    for kind in stages:
        for method in settings.methods(kind):
            values = settings.tree[kind][method.name] if kind in STACKED else settings.tree[kind]
            shown = (
                f"{key}={'null' if value is None else cell(value)}" for key, value in values.items() if key != "name"
            )
            rows.append((kind, method.name, method.summary, ", ".join(shown)[:_LONGEST_CELL]))
    return rows
