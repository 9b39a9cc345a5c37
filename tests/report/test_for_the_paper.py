import re
import shutil
import subprocess

import docx
import pandas as pd
import pytest

import afx
from afx.contracts.registry.catalog import installed
from afx.report.documents import write_documents
from support.command_line import SMALL

AWKWARD = ["50 % & #1_a {b} ~^ $x$", "[µV²] <0.001 ≥ ü \\input{x}", "*"]
GROUP = afx.Reference("AT&T Heart Group, Cano Ó, et al", 2020, "On {braces & 5 % of_it", "Heart & Lung", "1:2-3")


def tex(tool, *arguments, folder):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    done = subprocess.run([tool, *arguments], cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_any_text_stays_text_in_word_and_latex_and_every_reference_passes_bibtex(tmp_path):
    write_documents([afx.Table("t", AWKWARD[0], pd.DataFrame({AWKWARD[1]: AWKWARD, "n": [1, 2, 3]}))], tmp_path)
    assert [cell.text for cell in docx.Document(tmp_path / "tables.docx").tables[0].columns[0].cells][1:] == AWKWARD
    references = {GROUP, *(each for method in installed() for each in method.references)}
    (tmp_path / "references.bib").write_text("".join(each.bibtex for each in references), "ascii")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}\input{tables}\nocite{*}"
        r"\bibliographystyle{abbrv}\bibliography{references}\end{document}"
    )
    tex("pdflatex", "-halt-on-error", "paper", folder=tmp_path)
    assert "Warning" not in tex("bibtex", "paper", folder=tmp_path)
    assert (tmp_path / "paper.bbl").read_text("utf-8").count(r"\bibitem") == len(references)


def test_the_paragraph_tells_what_ran_and_credits_only_that(cli):
    robust, plain, beats = (
        (cli("run", *SMALL, *own).folder / "methods.txt").read_text("utf-8")
        for own in (
            ["features=[amplitude,spectral_concentration]", "canceller=pca", "canceller.components=2"],
            ["features=[amplitude]", "features.amplitude.estimator=plain"],
            ["features=[rr]"],
        )
    )
    assert "afx's own network" in robust and "Xi Q" not in robust and "Xi Q" in plain
    assert "3-fold cross-validation by patient, repeated 2 times" in robust and "components: 2" in robust
    assert "Spectra were" in robust and not re.search("Time-frequency|episodes|=|_", robust.splitlines()[0])
    assert not re.search("cancelled|Spectra|f-waves", beats.splitlines()[0])


def test_a_search_has_one_untuned_score(cli):
    noisy = ["dataset.patients=24", "dataset.noise_mv=0.04", "tune.trials=2", "tune.folds=2"]
    metrics = cli("tune", *SMALL, *noisy, "tune.space.classifier.c=auto").json("metrics")
    assert metrics["auc_with_flagged"] == metrics["default_auc"]
