"""Labels are text, and ranges are exact."""

import numpy as np
import pytest
import yaml

import afx
from afx.config.compose import Composer
from afx.config.files import as_experiment, dump
from afx.config.overrides import Override
from afx.config.settings import Settings
from afx.contracts.registry.catalog import installed
from afx.evaluation.search.overrides import search_settings
from support import clinic
from support.cohorts import measurements, settings

WORDS = ["1.10", "1.1", "007", "010", "1e3", "1_000", "+1", ".5", "0x1F", "12:30", "True", "true", "yes", "NO", "off"]
WORDS += ["nan", ".inf", "2024-03-01", "-0", "1."]


def from_file(folder, text, *overrides):
    (folder / "mine.yaml").write_text(text)
    return settings(f"experiment={folder / 'mine.yaml'}", *overrides)


def test_a_word_stays_as_typed_wherever_text_is_wanted(tmp_path):
    listed = ", ".join(words := [*WORDS, "null", "NULL"])
    typed = settings(f"study.classes=[{listed}]", f"lead=[{listed}]")
    written = from_file(tmp_path, f"study: {{classes: [{listed}]}}\nlead: [{listed}]")
    stored = Settings.from_tree(yaml.safe_load(dump(typed.tree)), installed())
    for each in (typed, written, stored, from_file(tmp_path, as_experiment(typed.tree))):
        assert list(each["study"].classes) == list(each.options.lead) == words
    composer = Composer(installed())
    for sweep in (",".join(WORDS), f"choice({','.join(WORDS)})"):
        variants = composer.sweep([composer.parse(f"study.positive={sweep}")])
        assert [each["study"].positive for each in variants] == WORDS


def test_a_word_keeps_its_spelling_through_links_presets_and_nested_settings(tmp_path):
    text = """
    description: Class ${study.positive} at 1.10
    study: {positive: 1.10, condition: "${study.positive}", classes: yes}
    dataset: {groups: [{label: 01, traits: {1.10: 0.50, 1.1: 1e-1}}, {label: no}], seed: "${seed}"}
    seed: 0x10
    shuffle_labels: yes
    validation: {2024.10: {columns: {label: 1.10}, usual_names: no}}
    """
    tree = from_file(tmp_path, text).tree
    assert (tree["description"], tree["dataset"]["seed"], tree["shuffle_labels"]) == ("Class 1.10 at 1.10", 16, True)
    assert [tree["study"][key] for key in ("positive", "condition", "classes")] == ["1.10", "1.10", ["yes"]]
    assert [group["label"] for group in tree["dataset"]["groups"]] == ["01", "no"]
    assert tree["dataset"]["groups"][0]["traits"] == {"1.10": 0.5, "1.1": 0.1}
    assert tree["validation"] == {"2024.10": {"columns": {"label": "1.10"}, "usual_names": False}}
    assert yaml.safe_load(dump(tree)) == tree
    (tmp_path / "study").mkdir()
    (tmp_path / "study/coded.yaml").write_text("defaults: [classify, _self_]\npositive: 1.10")
    composer = Composer(installed(), tmp_path)
    assert composer.one([composer.parse("study=coded")])["study"].positive == "1.10"


def test_numbers_stay_numbers_also_where_any_value_is_taken():
    words = ["lead=01,1.10", "classifier.c=0.10,1e1", "fs=5e2", "executor.slurm={cores:+2,nanny:False,x:[1.50,null]}"]
    tree = search_settings(Composer(installed()), list(map(Override.parse, words))).tree
    assert tree["tune"]["space"] == {"lead": ["01", "1.10"], "classifier.c": [0.1, 10]} and tree["fs"] == 500
    assert tree["executor"]["slurm"] == {"cores": 2, "nanny": False, "x": [1.5, None]}
    assert settings("study.positive=null")["study"].positive is None
    with pytest.raises(afx.InputError, match="not valid"):
        settings("seed=True")


def test_text_outside_hydras_grammar_is_listed_and_swept_too():
    assert Override.parse("study.positive=Zürich,Genève").values == ("Zürich", "Genève")
    assert Override.parse("study.classes=[<65, 'a, b', 1.10]").values == (["<65", "a, b", "1.10"],)
    assert Override.parse("description=Größe,Gewicht").values == ("Größe,Gewicht",)


@pytest.mark.parametrize(
    ("labels", "given", "taken"),
    [
        (["1.1", "1.10"], "1.10", "1.10"),
        (["1.10", "1.1"], "1.1", "1.1"),
        (["False", "True"], False, "False"),
        (["FALSE", "TRUE"], False, "FALSE"),
        (["1.50", "2.50"], 1.5, "1.50"),
        (["0", "1"], 0.0, "0"),
    ],
)
def test_each_study_takes_the_label_that_is_named(labels, given, taken):
    data = measurements(labels * 8, np.arange(16) % 5)
    found = afx.create("study", "classify", positive=given, classes=labels, repeats=1, folds=2)(data)
    assert found.model.classes[-1] == taken
    assert any("as numbers they are the same" in text for text in found.warnings) == ("1.1" in labels)

    data = clinic.cohort({"x": np.arange(40) % 7}, {"label": labels * 20, "follow_up": np.arange(40) + 1})
    for study, key in ("association", "outcome"), ("survival", "event"):
        rows = afx.create("study", study, positive=given, **{key: "label"}).analysis_set(data)
        assert list(rows.outcome[:, -1] == 1) == list(rows.table["label"] == taken)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("sort(range(2,7,2),reverse=true)", [6, 4, 2]),
        ("sort(range(7,2,-2))", [3, 5, 7]),
        ("sort(sweep=range(0.1,0.4,0.1),reverse=True)", [0.3, 0.2, 0.1]),
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("range(0.0,1.0,0.10)", [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
        ("range(0.4,0.1,-0.1)", [0.4, 0.3, 0.2]),
        ("range(start=1e-3,stop=3e-3,step=1e-3)", [0.001, 0.002]),
        ("tag(log,range(3))", [0, 1, 2]),
        ("float(range(1,3))", [1.0, 2.0]),
        ("int(choice(1.50,2.0))", [1, 2]),
        ("sort(10,9.50,2)", [2, "9.50", 10]),
    ],
)
def test_a_range_has_the_values_that_it_says(text, values):
    assert list(Override.parse(f"seed={text}").values) == values


@pytest.mark.parametrize("text", ["range(1,1)", "sort(range(5,1))", "range(0,1,0)", "range(1e12)", "range(0,inf)"])
def test_a_range_without_end_or_values_is_refused(text):
    with pytest.raises(afx.InputError, match="is not valid"):
        Override.parse(f"seed={text}")
