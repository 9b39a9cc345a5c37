"""What a run prints is what it did, and it fits a page."""

import errno
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import afx
from afx.contracts.npz import as_npz, read_npz
from afx.contracts.weights import Past, Weights, require_fitted
from afx.report.documents import write_documents
from support.clinic import cohort, patients
from support.cohorts import write_cohort
from support.command_line import QUICK, SMALL
from support.ledger import check_ledger
from support.repeated_measures import table


def test_a_recording_of_another_visit_is_not_eligible_whether_or_not_it_has_a_flag(cli):
    visits = "dataset.conditions=[{condition:pre},{condition:post}]"
    given = [*SMALL, "dataset.patients=24", visits, "study.condition=pre"]
    rows = cli("run", *given).csv("features")
    flagged = rows[rows["flags"].notna()]["condition"].value_counts()
    assert flagged["pre"] and flagged["post"]
    done = cli("run", *given, "exclude_flags=all")
    check_ledger(done.folder)
    counts = done.csv("flow").set_index("step")["recordings"]
    assert (counts["ineligible"], counts["flagged"]) == (24, flagged["pre"])
    assert (done.csv("skipped")["reason"] == "Its condition is not pre.").sum() == 24


def test_the_default_run_says_little_and_keeps_its_notes_in_the_report(cli):
    done = cli("run", *SMALL)
    assert len(done.out.split()) < 120 and "Analysed: 12 recordings from 12 patients" in done.out
    assert "calibration slope" not in done.out and "calibration slope" in (done.folder / "report.html").read_text(
        "utf-8"
    )
    assert len(done.csv("cohort")) > 5


def test_the_core_says_nothing_of_what_a_strangers_study_did():
    data = patients(0, 40)
    twice = cohort({"x": np.arange(40.0)}, {"y": np.arange(40) % 7}, np.arange(40) // 2)
    for own, name in (data, "age"), (twice, "y"):
        rows = afx.AnalysisSet.of(own, lambda some, name=name: afx.Outcome.of(some.column(name)))
        assert not re.search("robust|scaling|held-out", " ".join(rows.reported(afx.Findings("")).methods), re.I)


def test_a_validation_is_in_the_methods_and_in_the_tables_for_the_paper(cli):
    Path("a").mkdir()
    rows = pd.read_csv(manifest := write_cohort(Path("a"), 24))
    rows[::2].to_csv(manifest.with_name("first.csv"), index=False)
    rows[1::2].to_csv(manifest.with_name("second.csv"), index=False)
    done = cli("run", "--data", "a/first.csv", "--validate", "north=a/second.csv", *QUICK)
    assert "in the cohort north (12 of its 12 recordings, from 12 patients)" in (done.folder / "methods.txt").read_text(
        "utf-8"
    )
    described, measured = done.csv("cohort").set_index("Unnamed: 0"), done.csv("validation_features")
    centres = [f"{getattr(measured['mean_rr_s'], way)():.2f}"[:3] for way in ("mean", "median")]
    assert described.loc["mean_rr_s", "cohort north"][:3] in centres
    assert (
        "Cohort north" in (text := (done.folder / "tables.tex").read_text("utf-8")) and "in each other cohort" in text
    )


def test_a_sweeps_methods_are_those_of_its_best_run(cli):
    done = cli("run", "-m", *SMALL, "classifier=logistic,svm", "canceller=none,average", "--out", "swept")
    best, text = done.csv("comparison").iloc[0], (done.folder / "methods.txt").read_text("utf-8")
    own = next(path for path in Path("swept").glob("*/run.json") if best["run"] in path.read_text("utf-8")[:60]).parent
    assert text.startswith((own / "methods.txt").read_text("utf-8").splitlines()[0]) and "The classifier was" in text
    assert 'href="../report.html"' in (own / "report.html").read_text("utf-8")


def test_the_published_models_give_the_stored_models_predictions():
    data = patients(3)
    findings = afx.create("study", "survival", covariates=["age"], repeats=1, time_unit="days", blanking=0.05)(data)
    model, rows = table(findings, "prediction_model"), data.table.assign(age=data.column("age").values)
    score = (rows[model["term"]] - model["mean"].to_numpy()) / model["sd"].to_numpy() @ model["coefficient"].to_numpy()
    risks = 1 - (1 - model["baseline_risk"][0]) ** np.exp(score)
    assert list(risks) == pytest.approx(findings.model.predict(rows)["probability"])
    assert "until 0.05 days" in " ".join(findings.methods)

    labelled = replace(
        data, table=data.table.assign(label=data.table["event"]), classifier=afx.create("classifier", "logistic")
    )
    findings = afx.create("study", "classify", repeats=1)(labelled)
    model = table(findings, "prediction_model")
    score = (rows[model["term"]] - model["mean"].to_numpy()) / model["sd"].to_numpy() @ model["coefficient"].to_numpy()
    assert list(scipy.special.expit(model["intercept"][0] + score)) == pytest.approx(
        findings.model.predict(rows)["probability"]
    )


def test_effects_have_a_step_of_use_and_alike_inputs_are_told():
    rng = np.random.default_rng(0)
    x = rng.normal(0.05, 0.02, 100)
    columns = {"follow_up": rng.exponential(np.exp(40 * x)), "event": rng.integers(0, 2, 100)}
    data = cohort({"amplitude_mv": x, "other_mv": x + rng.normal(0, 0.002, 100)}, columns)
    findings = afx.create("study", "survival", repeats=1)(data)
    row = table(findings, "full_model").iloc[0]
    assert row["step"] == 0.01 and row["effect_per_step"] == pytest.approx(row["effect"] ** 0.01)
    assert any("amplitude_mv with other_mv (r = 1.00)" in text or "(r = 0.99)" in text for text in findings.warnings)
    time, is_censored = np.sort(columns["follow_up"]), columns["event"][np.argsort(columns["follow_up"])] == 0
    still_followed = np.cumprod(1 - is_censored / np.arange(100, 0, -1))
    assert findings.metrics["median_follow_up"] == pytest.approx(time[np.argmax(still_followed <= 0.5)])


@given(st.lists(st.floats(-1e12, 1e12).filter(lambda x: abs(x) > 1e-12), min_size=1, max_size=6))
def test_even_digits_lose_no_number(values):
    texts = list(map(afx.even_digits(values), values))
    assert list(map(float, texts)) == pytest.approx(values, rel=0.051) and max(map(len, texts)) <= 10


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_any_table_fits_an_a4_article(tmp_path_factory, seed):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("tex")
    words = [
        "Żółć",
        "pęknięcie",
        "WWWMMMWWWMMMWWWMMM",
        "features.dominant_frequency.low_hz=3",
        "-0.12 (-1.25 to 10.50)",
        "p",
    ]
    columns = {f"{rng.choice(words)} {n}": rng.choice(words, 250) for n in range(rng.integers(1, 14))}
    write_documents([afx.Table("t", " ".join(words), pd.DataFrame(columns).assign(last=range(1000, 1250)))], folder)
    text = (folder / "tables.tex").read_text("utf-8")
    needs = "".join(re.findall(r"% (\\usepackage.*)", text))
    (folder / "paper.tex").write_text(
        rf"\documentclass[a4paper]{{article}}{needs}\begin{{document}}\input{{tables}}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout[-2000:]
    assert "1249" in text


def test_a_table_in_cyrillic_says_what_it_needs(tmp_path):
    write_documents([afx.Table("t", "Пациенты", pd.DataFrame({"группа": ["плацебо"]}))], tmp_path)
    assert r"% \usepackage[T1,T2A]{fontenc}" in (tmp_path / "tables.tex").read_text("utf-8")


def test_a_file_that_was_edited_in_out_is_kept(cli):
    cli("run", *SMALL, "--out", "paper")
    Path("paper/methods.txt").write_text("My own words.")
    assert "You have edited methods.txt" in cli("run", *SMALL, "--out", "paper").err
    assert [path.read_text("utf-8") for path in Path("paper").rglob("*.bak")] == ["My own words."]


def test_yaml_that_would_explode_or_is_too_deep_is_refused(cli):
    lines = ["a0: &a0 [x,x,x,x,x,x,x,x,x]", *(f"a{n}: &a{n} [{','.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 9))]
    texts = {"\n".join(lines): "aliases", "a: &a [*a]": "aliases", "seed: " + "[" * 500 + "]" * 500: "deep"}
    for text, cause in texts.items():
        Path("mine.yaml").write_text(text)
        assert cause in cli("run", "experiment=mine.yaml", status=2).err
    for override in "seed=" + "[" * 900 + "]" * 900, "a." * 900 + "a=1":
        assert "deep" in cli("run", override, status=2).err


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"), [(None, "is missing"), (np.ravel, "shape"), (lambda x: x * np.nan, "NaN")]
)
def test_damaged_weights_are_refused(tmp_path, is_old, change, cause):
    shipped = afx.create("episodes", "rhythm").learnt
    whole = shipped if is_old else Weights.of(dict(shipped), Past())
    arrays = read_npz(whole.content, "", "")
    array = arrays.pop("hidden_weights")
    (tmp_path / "own.npz").write_bytes(as_npz(arrays | ({"hidden_weights": change(array)} if change else {})))
    with pytest.raises(afx.InputError, match=f"own.npz are damaged: the array 'hidden_weights' .*{cause}"):
        require_fitted([afx.create("episodes", "rhythm", learnt=str(tmp_path / "own.npz"))])


def test_weights_that_find_no_room_leave_no_draft_and_stay_in_the_store(cli, monkeypatch):
    @afx.method("features", "learnt_level")
    class Level:
        """The mean RR interval, less that in training."""

        def fit(self, examples, seed):
            return {"mean": np.mean([example.analysis.beats.rr_s.mean() for example in examples])}

        def __call__(self, analysis):
            return {"level_s": analysis.beats.rr_s.mean() - self.learnt["mean"]}

    write = Path.write_bytes

    def full(path, content):
        if path.suffix == ".draft":
            write(path, content[:9])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(afx.InputError, match=r"w.npz: No space left on device. They are safe in the store") as told:
        afx.train("dataset.patients=4", "dataset.duration_s=8", features=[Level()], output="w.npz", jobs=1)
    assert not list(Path().glob("*w.npz*")) and list(Path().rglob(re.search(r"weights/(\S+)", str(told.value))[1]))
