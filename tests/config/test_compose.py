import pytest
import yaml

import afx
from afx.config.compose import Composer
from afx.config.files import as_experiment, dump, find_files
from afx.config.settings import Settings
from afx.contracts.registry.catalog import installed
from support.cohorts import settings


def sweep(*overrides, **where):
    composer = Composer(installed(), **where)
    return composer.sweep(list(map(composer.parse, overrides)))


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


def own(tmp_path, text, *overrides, name="mine.yaml"):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text(text)
    return [variant.tree for variant in sweep(f"experiment={tmp_path / name}", *overrides, config_dir=tmp_path)]


def test_links_are_resolved_after_the_overrides(tmp_path):
    text = "dataset:\n  seed: ${seed}\ndescription: ${canceller.name} in ${lead}"
    assert [tree["dataset"]["seed"] for tree in own(tmp_path, text, "seed=1,2,3")] == [1, 2, 3]
    [tree] = own(tmp_path, text, "seed=1", "dataset.seed=9", "canceller=pca", "lead=${oc.env:HOME}")
    assert (tree["dataset"]["seed"], tree["description"]) == (9, "pca in ${oc.env:HOME}")
    assert "seed" not in own(tmp_path, text, "dataset=aftdb")[0]["dataset"]


def test_a_presets_links_and_a_search_that_would_leave_one_behind(cli, tmp_path):
    (tmp_path / "dataset").mkdir()
    (tmp_path / "dataset/seeded.yaml").write_text("defaults: [simulated, _self_]\nseed: ${seed}")
    assert own(tmp_path, "", "dataset=seeded", "seed=4")[0]["dataset"]["seed"] == 4
    own(tmp_path, "preprocess:\n  bandpass:\n    low_hz: ${classifier.c}")
    assert "cannot do so in a search" in cli("tune", "experiment=mine.yaml", "--cfg", status=2).err


def test_a_runs_config_resolves_nothing_from_this_machine(tmp_path):
    text = dump(settings("description=${oc.env:HOME}", "study.positive='1e3'").tree)
    [tree] = own(tmp_path, text)
    assert (tree["description"], tree["study"]["positive"]) == ("${oc.env:HOME}", "1e3")


@pytest.mark.parametrize(
    ("text", "override"),
    [
        ("seed: ???", "seed=3"),
        ("canceller: ???", "canceller=pca"),
        ("defaults:\n- override /features: ???", "features=rr"),
    ],
)
def test_a_value_that_is_left_open_must_be_given(tmp_path, text, override):
    with pytest.raises(afx.InputError, match=f"Add {override.partition('=')[0]}=VALUE"):
        own(tmp_path, text)
    assert own(tmp_path, text, override) == own(tmp_path, "", override)


def test_yaml_as_omegaconf_reads_it(tmp_path):
    assert own(tmp_path, "tune: {space: {classifier.c: [1e-2, 1]}}", name="A.YAML")[0]["tune"]["space"] == {
        "classifier.c": [0.01, 1]
    }
    with pytest.raises(afx.InputError, match="duplicate key seed"):
        own(tmp_path, "seed: 1\nseed: 2")


@pytest.mark.parametrize("text", ["hydra: {run: {dir: x}}", "defaults:\n- override /hydra/launcher: joblib"])
def test_hydras_own_options_are_refused(tmp_path, text):
    with pytest.raises(afx.InputError, match="--jobs"):
        own(tmp_path, text)
    with pytest.raises(afx.InputError, match="--jobs"):
        settings("hydra/launcher=joblib")


@pytest.mark.parametrize("place", ["", "experiment/"])
def test_experiments_in_subfolders_and_globs_of_them(tmp_path, place):
    own(tmp_path, "defaults: [termination]\nseed: 5\ncanceller: {name: pca}", name=f"{place}sub/x.yaml")
    assert [v.options.seed for v in sweep("experiment=sub/x", config_dir=tmp_path)] == [5]
    assert [v.options.experiment for v in sweep("experiment=glob(xi_*)")] == [
        "xi_stationarity",
        "xi_stationarity_aftdb",
    ]
