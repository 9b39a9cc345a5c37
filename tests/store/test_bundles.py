import hashlib
import json
import re
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import afx
from afx.store.bundles import bundle
from afx.store.bundles.privacy import Redactor
from afx.store.tracking.store import Store
from support.cohorts import write_cohort
from support.command_line import QUICK, SMALL, call


@pytest.fixture(scope="module")
def origin(tmp_path_factory, empty_store):
    """Someone else's run, on their own files, and its bundle."""
    home = tmp_path_factory.mktemp("home of someone")
    manifest = write_cohort(home / "private study" / "ecgs")
    pd.read_csv(manifest).assign(surname=[f"Surname{i}" for i in range(12)]).to_csv(manifest, index=False)
    store = shutil.copytree(empty_store, home / "store")
    done = call("run", "--data", manifest, *QUICK, "traces=1", "--store", store)
    call("export", "latest", "-o", home / "run.afx", "--store", store)
    return done, manifest, home / "run.afx"


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(path, change):
    """A bundle with valid checksums, whose run's files were changed in place by `change`."""
    members = contents(path)
    manifest = json.loads(members.pop("manifest.json"))
    [run] = manifest["runs"]
    files = {name.split("/", 2)[2]: content for name, content in members.items()}
    change(files, manifest)
    run["files"] = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    with zipfile.ZipFile("changed.afx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
        for name, content in files.items():
            archive.writestr(f"runs/{run['id']}/{name}", content)
    return "changed.afx"


def test_import_and_rerun_elsewhere_give_the_same_metrics(cli, origin, tmp_path):
    done, manifest, path = origin
    assert "Imported 1 run" in cli("import", path).out and "Nothing new" in cli("import", path).out
    assert "--data" in cli("rerun", done.id, status=2).err
    moved = shutil.copytree(manifest.parent, tmp_path / "here") / manifest.name
    again = cli("rerun", done.id[:8], "--data", moved, "--jobs", 1)
    assert "Reproduced: all" in again.out and again.json("metrics") == done.json("metrics")
    assert len(cli("predict", done.id, moved.with_name("sim001.csv"), "--jobs", 1).csv("predictions")) == 1

    signal = pd.read_csv(moved.with_name("sim001.csv"))
    signal.assign(**{"V1 (mV)": 0.0}).to_csv(moved.with_name("sim001.csv"), index=False)
    pd.read_csv(moved, dtype=str).replace({"patient": {"sim002": "other"}}).to_csv(moved, index=False)
    changed = cli("rerun", done.id, "--data", moved, "--jobs", 1).out
    assert "Not reproduced" in changed and "Data has changed: sim001." in changed
    assert "lead has changed: sim002." in changed


def test_a_bundle_holds_no_samples_paths_or_names_unless_asked(cli, origin):
    done, _, path = origin
    everything = b"".join(contents(path).values())
    for secret in (b"someone", b"private study", b"Surname", b"traces/", str(Path.home()).encode() + b"/"):
        assert secret not in everything
    assert contents(path)[f"runs/{done.id}/report.html"].count(b"data:image") == 3
    cli("export", done.id, "-o", "all.afx", "--with-traces", "--with-private", "--store", path.with_name("store"))
    assert all(
        secret in b"".join(contents("all.afx").values()) for secret in (b"private study", b"Surname", b"traces/")
    )


def test_export_lists_what_the_bundle_holds(cli, origin):
    done, manifest, path = origin
    pd.read_csv(manifest).assign(age=range(50, 62)).to_csv(aged := manifest.with_name("aged.csv"), index=False)
    adjusted = cli("run", "--data", aged, *QUICK, "study.covariates=[age]").id
    analysed = cli("analyze", manifest.with_name("sim001.csv"), "canceller=average", "--jobs", 1).id
    theirs, seen = [done.id, "--store", path.with_name("store")], []
    for words in (theirs, [*theirs, "--with-traces"], [adjusted], [adjusted, "--with-private"], [analysed]):
        [told] = [line for line in cli("export", *words, "-o", "x.afx").out.splitlines() if line.startswith("It holds")]
        files = {name.split("/", 2)[-1]: content for name, content in contents("x.afx").items()}
        lines = b"\n".join(files.values()).splitlines()
        facts = {
            "labels": any(b"sim001" in line and re.search(b"paroxysmal|persistent", line) for line in lines),
            "other columns": any(b"Surname" in line for line in lines),
            "local paths": any(b"private study" in line for line in lines),
            "a model": "model.json" in files,
            "predictions": "predictions.csv" in files,
            "features": "features.csv" in files,
            "ECG samples": any(name.startswith(("traces/", "fwaves/")) for name in files),
        }
        assert {kind: kind in told.partition("but no")[0] for kind in facts} == facts
        seen.append(facts["labels"])
    assert seen == [True, True, False, True, False]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("No file '/data/ward 3/ecgs/a.dat'.", "No file 'ecgs/a.dat'."),
        ("failed in /srv/lab/x.py and C:\\Users\\me\\y.py", "failed in x.py and y.py"),
        ("</td> mV²/Hz a/b/c http://x/y/z AA/data/ward+3/", "</td> mV²/Hz a/b/c http://x/y/z AA/data/ward+3/"),
    ],
)
def test_paths_are_cut_and_nothing_else(text, expected):
    assert Redactor({"local": {"data": "/data/ward 3/ecgs"}}, False, False).text(text) == expected


@pytest.mark.slow
def test_children_and_search_history_travel_and_rerun(cli, empty_store):
    search = cli("tune", *SMALL, "tune.trials=3", "tune.folds=2").id
    sweep = cli("run", "-m", *SMALL, "classifier=lda,svm").id
    cli("export", search, sweep, "-o", "both.afx")
    other = shutil.copytree(empty_store, "other")
    assert "Imported 7 runs" in cli("import", "both.afx", "--store", other).out
    with Store(other) as store:
        assert [len(store.children(store.find(run))) for run in (search, sweep)] == [3, 2]
        assert (store.files(store.find(search)) / "trials.csv").is_file()
    for run in (search, sweep):
        assert "Reproduced: all" in cli("rerun", run, "--store", other, "--jobs", 1).out


@given(st.floats(0, 0.999), st.booleans())
def test_a_damaged_bundle_is_refused_or_unharmed(origin, tmp_path_factory, place, truncate):
    content = bytearray(origin[2].read_bytes())
    index = int(place * len(content))
    content[index] ^= 0xFF
    (path := tmp_path_factory.mktemp("damaged") / "run.afx").write_bytes(content[:index] if truncate else content)
    try:
        bundle.open_checked(path)[0].close()
    except afx.InputError as error:
        assert "nothing was imported" in str(error)
    else:  # the byte was a date or the like
        assert contents(path) == contents(origin[2])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda files, _: files.update({"../../../../outside.csv": b""}), "not allowed"),
        (lambda files, _: files.update({"model.pkl": b""}), "not allowed"),
        (lambda files, _: files.update({"big.csv": bytes(80_000_000)}), "too large"),
        (lambda _, manifest: manifest.update(format=99), "newer afx"),
        (lambda _, manifest: manifest["runs"][0].update(id="../x"), "manifest is not valid"),
    ],
)
def test_an_unsafe_bundle_is_refused_whole(cli, origin, tmp_path, change, expected):
    assert expected in cli("import", rewritten(origin[2], change), "--store", "new", status=2).err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["afx-store", "changed.afx"]


def editing(edit):
    def change(files, _):
        tree = yaml.safe_load(files["config.yaml"])
        edit(tree)
        files["config.yaml"] = yaml.safe_dump(tree, sort_keys=False).encode()

    return change


def test_a_bundles_config_is_data(cli, origin, monkeypatch, empty_store):
    done, manifest, path = origin
    monkeypatch.setenv("SECRET", "hunter2")
    # The executor's address is never used, so nothing tries to reach it.
    inert = {"description": "${oc.env:SECRET}", "executor": {"backend": "dask", "address": "tcp://127.0.0.1:1"}}
    cli("import", rewritten(path, editing(lambda tree: tree.update(inert))))
    page = (cli("rerun", done.id, "--data", manifest, "--jobs", 1).folder / "report.html").read_text("utf-8")
    assert "${oc.env:SECRET}" in page and "hunter2" not in page

    tagged = b"lead: !!python/name:os.getcwd"
    for number, (change, expected) in enumerate(
        [
            (editing(lambda tree: tree["canceller"].update(_target_="os.getcwd")), "'_target_'"),
            (lambda files, _: files.update({"config.yaml": tagged}), "damaged"),
        ]
    ):
        store = shutil.copytree(empty_store, f"store{number}")
        cli("import", rewritten(path, change), "--store", store)
        assert expected in cli("rerun", done.id, "--data", manifest, "--store", store, status=2).err


def test_rerun_names_a_missing_plugin_and_a_changed_package(cli, origin, empty_store):
    done, manifest, path = origin

    def with_their_canceller(files, manifest):
        editing(lambda tree: tree.update(canceller={"name": "theirs"}))(files, manifest)
        record = json.loads(files["run.json"])
        record["plugins"].append({"kind": "canceller", "name": "theirs", "package": "afx-theirs", "version": "2.1"})
        files["run.json"] = json.dumps(record).encode()

    cli("import", rewritten(path, with_their_canceller))
    assert "afx-theirs 2.1" in cli("rerun", done.id, "--data", manifest, status=2).err

    older = rewritten(
        path, lambda files, _: files.update({"run.json": files["run.json"].replace(b'"scipy": "', b'"scipy": "0.')})
    )
    cli("import", older, "--store", store := shutil.copytree(empty_store, "other"))
    assert "The package scipy was 0." in cli("rerun", done.id, "--data", manifest, "--store", store, "--jobs", 1).out


@pytest.mark.parametrize("number", [1, 2])
def test_a_bundle_of_an_earlier_format_opens_whole(cli, tmp_path, number):
    """Each file was written by the release of that format, and must never be written again."""
    path = Path(__file__).with_name(f"format-{number}.afx")
    assert json.loads(contents(path)["manifest.json"])["format"] == number
    assert "Imported 6 runs" in cli("import", path).out
    with Store() as store:
        runs = {run.command: run for run in store.runs()}
    ecg = write_cohort(tmp_path / "ecgs", 2).with_name("sim001.csv")
    assert len(cli("predict", runs["tune"].id, ecg, "--jobs", 1).csv("predictions")) == 1
    assert len(cli("compare", runs["sweep"].id, runs["tune"].id).csv("comparison")) == 3
    assert "Reproduced: all" in cli("rerun", runs["run"].id, "--jobs", 1).out
