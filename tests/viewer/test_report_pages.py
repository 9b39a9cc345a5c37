"""The reports in a real Chromium."""

from pathlib import Path

import numpy as np
import pytest

from afx_plugins._simulation.ecg import SimulatedEcg
from support.command_line import SMALL
from support.viewing import browser


@pytest.mark.slow
def test_reports_sort_and_lead_from_a_sweep_to_a_run_and_from_a_row_to_its_traces(cli):
    sweep = cli("run", "-m", *SMALL, "classifier=lda,logistic", "--out", "out")
    cli("export", sweep.id, "-o", "sweep.afx")
    imported = cli("import", "sweep.afx", "--store", "other")
    np.savez("one", ecg=SimulatedEcg(duration_s=6)().signal[:, 1], fs=250, leads=["II"])
    analysis = cli("analyze", "one.npz", "--jobs", 1)
    with browser() as page:
        for report in (
            sweep.folder / "report.html",
            cli("show", sweep.id).out.strip(),
            imported.folder / "report.html",
        ):
            page.goto(Path(report).resolve().as_uri())
            for order in (["lda", "logistic"], ["logistic", "lda"]):
                page.get_by_role("columnheader", name="Classifier").click()
                assert page.locator("table").first.locator("td:nth-child(2)").all_inner_texts() == order
            page.locator("td a").first.click()
            assert page.inner_text("h1") == "Classification of the recordings"
        page.goto((analysis.folder / "report.html").as_uri())
        assert "Amplitude (mV)" in page.locator("th").all_inner_texts()
        page.get_by_role("link", name="one", exact=True).click()
        assert page.inner_text("figure:target").startswith("one: ECG")
