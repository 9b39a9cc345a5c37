"""The clinical studies as a user runs them."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afx
from support.command_line import QUICK
from support.manual import commands, read

CLINIC = ["dataset=simulated_clinic", "dataset.patients=30", "features=[amplitude]", *QUICK]
STUDIES = {
    "association": ["study=association", "study.outcome=atrial_size_mm"],
    "survival": ["study=survival"],
    "classify": [],
}


@pytest.mark.slow
def test_the_manual_takes_a_folder_and_a_spreadsheet_to_each_question(cli):
    Path("ecgs").mkdir()
    rows = []
    for record in afx.create("dataset", "simulated_clinic", patients=36)(None).records:
        ecg, path, own = record.source.origin(), f"ecgs/{record.name}.csv", record.subgroups
        pd.DataFrame({"V1": ecg.lead("V1").round(4)}, pd.Index(np.arange(2500) / 250, name="time_s")).to_csv(path)
        rows.append((path, record.patient, record.label, *own.values()))
    header = re.search(r"path,patient.*", read("clinical.md"))[0].split(",")
    pd.DataFrame(rows, columns=header).to_csv("clinic.csv", index=False, sep=";")

    quicker = {"run": QUICK, "predict": ["--jobs", 1]}
    groups, size, recurrence, added, predicted = (
        cli(*command, *quicker[command[0]]) for command in commands(read("clinical.md"))
    )
    for done, effect in (groups, "odds ratio"), (size, "slope"), (recurrence, "hazard ratio"):
        assert effect in done.out
        assert list(done.csv("effects"))[:5] == ["feature", "effect", "low", "high", "p"]
    assert len(added.csv("added_value")) == 4
    assert predicted.csv("predictions")["probability"].between(0, 1).all()
    assert "these are missing: age, sex" in cli("predict", added.id, "ecgs", status=2).err

    text, bibtex = ((recurrence.folder / name).read_text("utf-8") for name in ("methods.txt", "references.bib"))
    for words in ("Efron", "blanking period lasted until", "36 recordings", "Cox DR"):
        assert words in text
    assert bibtex.count("@article") == len(re.findall(r"^\[\d+\]", text, re.MULTILINE)) == bibtex.count("year = {")


def test_the_simulated_cohort_has_the_effects_that_it_states():
    records = afx.create("dataset", "simulated_clinic", patients=1500)(None).records
    table = pd.DataFrame({"record": r.name, "patient": r.patient, "label": r.label, **r.subgroups} for r in records)
    truth = {name: [getattr(r.source.origin.atria, name) for r in records] for name in ("amplitude_mv", "frequency_hz")}
    data = afx.Measurements(table.assign(split=None, **truth), tuple(truth))
    for kind, own, true, none in [
        ("association", {"outcome": "atrial_size_mm"}, 2, 0),
        ("association", {}, 0.5, 1),
        ("survival", {}, 0.6, 1),
    ]:
        study = afx.create("study", kind, covariates=["age", "sex"], folds=2, repeats=1, **own)
        amplitude, frequency = study(data).tables[0].frame.to_dict("records")
        assert amplitude["effect"] == pytest.approx(true, rel=0.15)
        assert frequency["crude_p"] < 1e-6
        assert frequency["effect"] == pytest.approx(none, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_a_bundle_holds_no_covariate_or_outcome_unless_asked(cli, study):
    done = cli("run", *CLINIC, *STUDIES[study], "study.covariates=[age,sex]")
    assert "afx compare" in cli("export", done.id, "-o", "plain.afx").out
    cli("export", done.id, "-o", "whole.afx", "--with-private")
    for name, is_private in {"plain.afx": False, "whole.afx": True}.items():
        with zipfile.ZipFile(name) as bundle:
            files = {Path(path).name: bundle.read(path) for path in bundle.namelist()}
        header = files["features.csv"].decode().splitlines()[0].split(",")
        assert {column in header for column in ("age", "sex", "label", "follow_up", "event")} == {is_private}
        assert ("evidence.json" in files) == is_private
        assert is_private or not {"model.json", "predictions.csv", "kaplan_meier.svg", "cut_off.pdf"} & files.keys()
    cli("import", "plain.afx", "--store", "afx-store")
    assert "reproduced" in cli("rerun", done.id, "--jobs", 1).out


@pytest.mark.slow
@pytest.mark.parametrize("study", ["association", "survival"])
def test_each_can_be_swept_tuned_and_shuffled(cli, study):
    chosen = [*CLINIC, *STUDIES[study]]
    assert len(cli("run", "-m", *chosen, "lead=V1,II").csv("comparison")) == 2
    tuned = cli("tune", *chosen, "tune.space.lead=[V1,II]", "tune.sampler=grid", "tune.folds=2")
    assert "Only the held-out score allows for the search" in tuned.out
    assert "were shuffled" in cli("run", *chosen, "shuffle_labels=true").out
