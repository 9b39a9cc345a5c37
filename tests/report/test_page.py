import numpy as np
import pandas as pd

import afx
from afx.report import page
from afx.report.tables import cell, write_csv
from support.cohorts import settings

RECORD = {
    "id": "0",
    "name": "big",
    "command": "run",
    "started": "",
    "python": "",
    "versions": {},
    "lead": "",
    "seed": 0,
}


def test_the_page_stays_small_for_any_cohort(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_FIGURE_BUDGET_BYTES", 40_000)
    plots = [afx.Plot(f"p{i}", "", lambda figure: figure.subplots().plot(np.arange(9)), traces=True) for i in range(6)]
    table = afx.Table("all", "", pd.DataFrame(np.ones((100_000, 40))))
    findings = afx.Findings("", tables=[table], plots=plots, skipped={str(i): "why" for i in range(100_000)})
    page.write_report(tmp_path, RECORD, findings, settings())
    text = (tmp_path / "report.html").read_text("utf-8")
    assert len(text) < 200_000 and 0 < text.count("<img") < 6
    assert text.count('href="traces/') == len(list(tmp_path.glob("traces/*.svg"))) == 6


def test_a_foreign_page_gets_the_policy_first():
    assert page.locked_down(b"<script>").index(b"Content-Security-Policy") < page.locked_down(b"<script>").index(
        b"<script>"
    )


def test_formulas_are_defused_and_numbers_are_not(tmp_path):
    write_csv(pd.DataFrame({"=a": ["=1+1", "@x", " -x", "-1", "a=b"], "n": [-1.5] * 5}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8").splitlines() == [
        "'=a,n",
        "'=1+1,-1.5",
        "'@x,-1.5",
        "' -x,-1.5",
        "-1,-1.5",
        "a=b,-1.5",
    ]


def test_cells_keep_small_numbers_readable():
    assert list(map(cell, [1.2e-7, 0.95449, 12.345, 12345.6, np.nan, 7, None])) == [
        "1.2e-07",
        "0.954",
        "12.35",
        "12346",
        "",
        "7",
        "",
    ]
