import pandas as pd
import pytest
import yaml

import afx
from support.cohorts import write_cohort
from support.command_line import QUICK


def recorded(run):
    return yaml.safe_load((run.folder / "config.yaml").read_text("utf-8"))["overrule_fs"]


def test_the_rate_stays_with_its_run_and_is_not_forced_on_new_files(cli, tmp_path):
    manifest = write_cohort(tmp_path / "ward")
    run = cli("run", "--data", manifest, "overrule_fs=500", *QUICK)
    file = manifest.with_name(pd.read_csv(manifest)["path"][0])
    assert recorded(run) == recorded(cli("rerun", run.id, "--jobs", 1)) == 500
    assert recorded(cli("predict", run.id, file, "--jobs", 1)) is None
    assert recorded(cli("predict", run.id, file, "overrule_fs=499", "--jobs", 1)) == 499
    assert "overrule_fs=0 is not valid" in cli("run", "overrule_fs=0", status=2).err


def test_a_manifest_overrules_single_files(tmp_path):
    rows = pd.read_csv(manifest := write_cohort(tmp_path, 3))
    rows.assign(overrule_fs=["500 Hz", "", "NA"]).to_csv(manifest, index=False)
    records = afx.create("dataset", "files")(manifest).records
    assert [(each.source.overrule_fs, each.subgroups) for each in records] == [(500, {}), (None, {}), (None, {})]
    rows.assign(overrule_fs="fast").to_csv(manifest, index=False)
    with pytest.raises(afx.InputError, match="`overrule_fs` is 'fast'"):
        afx.create("dataset", "files")(manifest)
