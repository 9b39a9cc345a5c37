import pytest
import yaml

import afx
from afx.config.compose import Composer, Override
from afx.config.files import as_experiment, dump, find_files
from afx.config.settings import Settings
from afx.registry.catalog import installed
from support.cohorts import settings


def sweep(*overrides, **where):
    return Composer(installed(), **where).sweep([Override.parse(text) for text in overrides])


@pytest.mark.parametrize("name", find_files()["experiment"])
def test_every_experiment_composes_and_survives_its_own_yaml(name):
    tree = settings(f"experiment={name}").tree
    assert tree["description"]
    assert Settings.from_tree(yaml.safe_load(dump(tree)), installed()).tree == tree


def test_overrides_choose_methods_and_parameters_in_any_order():
    chosen = settings("canceller.components=2", "canceller=pca", "lead=II", "preprocess.bandpass.low_hz=1")
    assert chosen["canceller"] == afx.create("canceller", "pca", components=2)
    assert (chosen.options.lead, chosen.tree["preprocess"]["bandpass"]["low_hz"]) == ("II", 1)


def test_lists_keep_their_order_and_can_be_edited():
    assert list(settings("preprocess=[bandpass,notch]").tree["preprocess"]) == ["bandpass", "notch"]
    assert list(settings("features=rr", "+features=stability").tree["features"]) == ["rr", "stability"]
    assert "rr" not in settings("~features.rr").tree["features"]
    assert settings("preprocess=[]")["preprocess"] == ()


def test_a_swapped_method_inherits_no_parameter_of_the_old_one():
    assert settings("experiment=xi_stationarity")["canceller"].ectopic == "zero"
    assert settings("experiment=xi_stationarity", "canceller=average")["canceller"] == afx.create(
        "canceller", "average"
    )


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("canceller=avrage", "Did you mean 'average'"),
        ("canceler=pca", "Did you mean 'canceller'"),
        ("experiment=terminaton", "Did you mean 'termination'"),
        ("study.fold=3", "Did you mean 'folds'"),
        ("features=[rr,stabilty]", "Did you mean 'stability'"),
        ("tune.sampler=tep", "Did you mean 'tpe'"),
        ("study.folds=1", "greater than or equal to 2"),
        ("study.folds=2.5", "valid integer"),
        ("classifier.c=true", "valid number"),
        ("classifier.c=nan", "finite"),
        ("features.stability.threshold_hz=1", r"\+features=METHOD"),
        ("canceller=average,pca", "Add -m"),
        ("data=somewhere", "--data"),
        ("pca", "KEY=VALUE"),
        ("lead.x=1", "lead=VALUE"),
        ("preprocess=[notch,bandpass,notch]", "twice"),
        ("tune=3", "one by one"),
    ],
)
def test_a_mistake_is_refused_with_its_fix(override, expected):
    with pytest.raises(afx.InputError, match=expected):
        settings(override)


@pytest.mark.parametrize("text", ["${oc.env:HOME}", "dérivation é", "007", "a=b (c)", "50 % & more", "${broken"])
def test_text_stays_text(text, tmp_path):
    chosen = settings(f"study.positive={text}")
    assert chosen["study"].positive == text
    (tmp_path / "again.yaml").write_text(as_experiment(chosen.tree), encoding="utf-8")
    assert settings(f"experiment={tmp_path / 'again.yaml'}")["study"].positive == text


def test_a_sweep_gives_each_parameter_to_the_method_that_has_it():
    variants = sweep("canceller=average,pca", "canceller.components=range(1,3)")
    assert [(v.tree["canceller"]["name"], v.tree["canceller"].get("components")) for v in variants] == [
        ("average", None),
        ("pca", 1),
        ("pca", 2),
    ]
    with pytest.raises(afx.InputError, match="components"):
        sweep("canceller=average,median", "canceller.components=1,2")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("place", [".", "experiment", "experiments"])
def test_own_experiments_from_another_folder(tmp_path, encoding, place):
    (tmp_path / place).mkdir(exist_ok=True)
    text = "defaults: [termination, {override /canceller: pca}]\ncanceller: {components: 2}\n"
    text += "classifier: svm\ndescription: é"
    (tmp_path / place / "mine.yaml").write_text(text, encoding=encoding)
    (tmp_path / "unrelated.yaml").write_text("[: not yaml")
    [tree] = [variant.tree for variant in sweep("experiment=mine", config_dir=tmp_path)]
    assert (tree["dataset"]["name"], tree["classifier"]["name"], tree["description"]) == ("aftdb", "svm", "é")
    assert tree["canceller"]["components"] == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("canceller: [pca, average]", "takes one"),
        ("lead: [", "Cannot read mine.yaml"),
        ("leads: V1", "Did you mean 'lead'"),
        ("canceller: avrage", "Did you mean 'average'"),
        ("defaults: [{override /canceler: pca}]", "Did you mean 'canceller'"),
        ("features: {stability: {threshold_hz: 1}}", "not among its features"),
        ("lead: ${nowhere}", "nowhere"),
    ],
)
def test_a_mistake_in_an_experiment_file(tmp_path, text, expected):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(afx.InputError, match=expected):
        settings(f"experiment={tmp_path / 'mine.yaml'}")


def test_a_runs_config_is_an_experiment(tmp_path):
    original = settings("experiment=mora_drug_effect", "seed=3").tree
    (tmp_path / "config.yaml").write_text(dump(original))
    assert settings(f"experiment={tmp_path / 'config.yaml'}").tree == original | {"experiment": "config"}


def test_data_is_never_ignored_for_a_simulation(tmp_path):
    assert sweep("experiment=xi_stationarity", data=tmp_path)[0].tree["dataset"]["name"] == "files"
    assert sweep("experiment=termination", data=tmp_path)[0].tree["dataset"]["name"] == "aftdb"
    with pytest.raises(afx.InputError, match="reads no files"):
        sweep("dataset=simulated", data=tmp_path)


def test_the_callers_own_hydra_is_left_alone():
    import hydra
    from hydra.core.config_store import ConfigStore

    ConfigStore.instance().store("theirs", {"a": 1})
    with hydra.initialize(config_path=None, version_base="1.3"):
        settings("canceller=pca")
        assert hydra.compose("theirs", ["a=2"]).a == 2
    assert "afx.yaml" not in ConfigStore.instance().repo


@pytest.mark.parametrize("inherit", ["defaults: [base]", "experiment: base"])
def test_a_childs_choice_replaces_the_parents_method_and_all_its_values(tmp_path, inherit):
    (tmp_path / "base.yaml").write_text(dump(settings("canceller=pca", "classifier.c=7", "seed=3").tree))
    (tmp_path / "child.yaml").write_text(f"{inherit}\ncanceller: median\nclassifier: svm\nfeatures: [rr]")
    chosen = settings(f"experiment={tmp_path / 'child.yaml'}")
    assert (chosen["canceller"], chosen["classifier"]) == (
        afx.create("canceller", "median"),
        afx.create("classifier", "svm"),
    )
    assert (list(chosen.tree["features"]), chosen.options.seed) == (["rr"], 3)


def test_globs_presets_and_forced_lists_in_a_sweep():
    assert [v.tree["spectrum"]["name"] for v in sweep("spectrum=glob(*,exclude=w*)")] == ["multitaper", "periodogram"]
    assert len(sweep("canceller=first_component,average", "canceller.components=1,2")) == 3
    assert list(settings("++features=[rr]").tree["features"]) == ["rr"]


def test_an_experiment_that_inherits_itself_is_refused(tmp_path):
    (tmp_path / "termination.yaml").write_text("defaults: [termination]")
    with pytest.raises(afx.InputError, match="inherits from itself"):
        sweep("experiment=termination", config_dir=tmp_path)
