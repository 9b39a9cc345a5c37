"""A run's tables as a journal takes them: a Word file, and LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from afx.basics.words import in_words
from afx.contracts.findings import Table
from afx.report.latex_tables import latex_file
from afx.report.tables import cells

WORD, LATEX = "tables.docx", "tables.tex"
_ROWS_ON_A_PAGE = 30
_WIDE = 6  # columns, from which a page lies on its side


def for_paper(tables: Sequence[Table]) -> list[Table]:
    """Those that have such a form, and always the summary, with its heads in words."""
    first = [table for table in tables[:1] if not table.for_paper and not table.private and table.frame.size]
    worded = [Table(t.name, t.caption, t.frame.rename(columns=lambda name: in_words(str(name)))) for t in first]
    return [*worded, *(table.for_paper for table in tables if table.for_paper)]


def write_documents(tables: Sequence[Table], folder: Path) -> None:
    if tables:
        _write_word(tables, folder / WORD)
        (folder / LATEX).write_text(latex_file([(_legal(table.caption), _lines(table)) for table in tables]), "utf-8")


def _lines(table: Table) -> list[list[str]]:
    """Without what XML cannot hold."""
    lines = [list(map(str, table.frame.columns)), *cells(table.frame, len(table.frame))]
    return [[_legal(text) for text in line] for line in lines]


def _legal(text: str) -> str:
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def _write_word(tables: Sequence[Table], path: Path) -> None:
    from docx import Document
    from docx.enum.section import WD_ORIENT
    from docx.shared import Cm, Pt

    document = Document()
    document.core_properties.author = document.core_properties.comments = ""
    style, page = document.styles["Normal"], document.sections[0]
    style.font.name, style.font.size, style.paragraph_format.space_after = "Arial", Pt(9), Pt(0)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm(2)
    if max(table.frame.shape[1] for table in tables) >= _WIDE:
        page.orientation, page.page_width, page.page_height = WD_ORIENT.LANDSCAPE, page.page_height, page.page_width
    for number, table in enumerate(tables, 1):
        caption, lines = document.add_paragraph(), _lines(table)
        caption.add_run(f"Table {number}. ").bold = True
        caption.add_run(_legal(table.caption))
        layout = caption.paragraph_format
        layout.keep_with_next, layout.space_before, layout.space_after = True, Pt(18), Pt(6)
        grid = document.add_table(len(lines), len(lines[0]), "Table Grid")
        needs = [
            6 + min(45, max(len(head) // 2, *map(len, [*head.split(), "", *texts]))) for head, *texts in zip(*lines)
        ]
        for column, need in zip(grid.columns, needs):
            column.width = Cm(((page.page_width or 0) / Cm(1) - 4) * need / sum(needs))
        widths = [column.width for column in grid.columns]
        for row, line in zip(grid.rows, lines):
            for cell, text, width in zip(row.cells, line, widths):
                cell.width, cell.paragraphs[0].add_run(text).bold = width, line is lines[0]
                cell.paragraphs[0].paragraph_format.keep_with_next = (
                    len(lines) <= _ROWS_ON_A_PAGE and line is not lines[-1]
                )
    document.save(str(path))
