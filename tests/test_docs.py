"""The manual against the code. Run this file to rewrite docs/methods.md and docs/methods/."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afx
from afx.cli.parser import build_parser
from afx.config.files import find_files
from afx.config.options import SECTIONS, Options
from afx.contracts.registry import hookspecs
from afx.contracts.registry.method import defined
from afx.contracts.registry.parameters import parameters
from afx.workflows.new_methods.checks import verdict
from support.cohorts import settings
from support.command_line import QUICK, SMALL
from support.manual import ROOT, commands, read
from support.method_pages import method_pages, quality_page

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
KIND_PAGES = sorted(ROOT.glob("docs/methods/*.md"))


def test_the_documented_methods_and_parameters_are_the_codes():
    names = ["methods.md", *(f"methods/{page.name}" for page in KIND_PAGES)]
    assert {name: read(name) for name in names} == method_pages(), "run `PYTHONPATH=tests python tests/test_docs.py`"


def test_the_table_of_flags_is_what_the_code_declares():
    assert read("quality.md") == quality_page(), "run `PYTHONPATH=tests python tests/test_docs.py`"


def test_every_key_command_flag_and_experiment_is_documented():
    page, parser = read("configuration.md"), build_parser()
    sections = {"": Options} | {f"{name}.": cls for name, cls in SECTIONS.items()}
    expected = [f"`{prefix}{name}` |" for prefix, cls in sections.items() for name in parameters(cls)]
    expected += [f"`{name}`" for name in find_files()["experiment"]]
    for name, command in parser._subparsers._group_actions[0].choices.items():
        expected += [
            f"`afx {name}",
            *(f"`{flag}" for flag in command._option_string_actions if flag not in ("-h", "--help")),
        ]
    assert [text for text in expected if text not in page] == []


def test_every_hook_and_public_name_is_documented():
    assert [name for name in vars(hookspecs) if name.startswith("afx_") and name not in read("plugins.md")] == []
    assert set(re.findall(r"`afx\.(\w+)`", read("api.md"))) - {"__all__"} == set(afx.__all__)
    assert [name for name in afx.stats.__all__ if f"{name}`" not in read("statistics.md")] == []


@pytest.mark.parametrize("page", PAGES + KIND_PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_parse(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", text):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for command in commands(text):
        assert build_parser().parse_known_args(command)[0].command == command[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_overrides_are_quoted_where_zsh_needs_it(page):
    assert (
        re.findall(
            r"(?<=[` ])(?:[+\w.]+=\[[^\] ]*\]|~features)", re.sub(r"(?s)```python.*?```", "", page.read_text("utf-8"))
        )
        == []
    )


def test_the_example_experiment_composes(tmp_path):
    (tmp_path / "example.yaml").write_text(re.search(r"```yaml\n(.*?)```", read("configuration.md"), re.DOTALL)[1])
    chosen = settings(f"experiment={tmp_path / 'example.yaml'}")
    assert (chosen["canceller"].components, chosen.tree["classifier"]["name"]) == (2, "logistic")


@pytest.mark.slow
def test_the_guide_takes_a_folder_and_a_spreadsheet_to_each_study(cli, tmp_path):
    conditions = [{"condition": "before"}, {"condition": "after", "frequency_hz": -0.8}]
    records = afx.create("dataset", "simulated", patients=10, duration_s=10, conditions=conditions)(None).records
    (tmp_path / "ecgs").mkdir()
    rows = []
    for number, record in enumerate(records):
        ecg, path = record.source.origin(), f"ecgs/p{number // 2 + 1:02}_{record.condition}_1.csv"
        signal = pd.DataFrame({lead: ecg.lead(lead).round(4) for lead in ("II", "V1")})
        signal.set_axis(pd.Index(signal.index / ecg.fs, name="time_s")).to_csv(path)
        label = "persistent" if record.label == "persistent" else "long_standing"
        rows.append((path, record.patient, label, record.condition, "fm"[number // 2 % 2]))
    pd.DataFrame(rows, columns=["path", "patient", "label", "condition", "sex"]).to_csv("cohort.csv", index=False)

    for command in commands(read("your-data.md")):
        quicker = ["traces=1", "--jobs", 1] if command[0] in ("run", "tune", "analyze") else []
        done = cli(*command, *quicker)
        assert command[0] == "export" or (done.folder / "report.html").is_file()
    assert (tmp_path / "study.afx").is_file()


def test_the_first_study_runs_as_it_is_written(cli):
    for command in commands(read("first-study.md")):
        if command[0] != "view":  # it runs until it is stopped, and has tests of its own
            assert cli(*command, *[*SMALL[:2], *QUICK[1:]] * (command[0] == "run")).out


def test_the_worked_study_runs_as_it_is_written(cli, request):
    page = read("plugins.md").partition("### A worked example")[2].partition("###")[0]
    Path("example.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), encoding="utf-8")
    request.addfinalizer(lambda: defined.pop(("study", "correlations"), None))
    names = runpy.run_path("example.py", run_name="__main__")
    result, study = names["result"], names["Correlations"]

    cohort = afx.create("dataset", "simulated_clinic", patients=20, recordings=2)(None)
    age = pd.Series({record.patient: float(record.subgroups["age"]) for record in cohort.records})
    frequency = result.features.groupby("patient")["dominant_frequency_hz"].mean()
    row = result.tables["correlations"].set_index("feature").loc["dominant_frequency_hz"]
    assert row["r"] == pytest.approx(np.corrcoef(frequency, age[frequency.index])[0, 1])
    assert row["low"] < row["r"] < 0 and row["patients"] == 20 and result.metrics["analysed_records"] == 40
    assert verdict(study(outcome="follow_up")) == "ok"


def test_every_preset_is_explained():
    presets = [name for group, files in find_files().items() if group != "experiment" for name in files]
    assert [name for name in presets if f"{name}`" not in read("configuration.md")] == []


if __name__ == "__main__":
    for page in KIND_PAGES:
        page.unlink()
    for name, text in (method_pages() | {"quality.md": quality_page()}).items():
        (ROOT / "docs" / name).write_text(text, encoding="utf-8")
