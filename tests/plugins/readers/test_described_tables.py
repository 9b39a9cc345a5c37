"""Tables whose columns are described in a list above them, or in another file; and tables packed by gzip."""

import gzip
import json

import numpy as np
import pytest

import afx
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins.readers import _gzip

X = SimulatedEcg(duration_s=6)().lead("V1").round(3)
TIMES_S = np.arange(len(X)) / 250


def rows(*columns):
    return "".join("\t".join(f"{value:g}" for value in row) + "\n" for row in zip(*columns))


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("- name: time\n  unit: second\n- name: data\n  unit: millivolt\n---\n", (TIMES_S, X)),
        ("- unit: ms\n- unit: uV\n", (1000 * TIMES_S, 1000 * X)),
        ("name: V1\nunit: mV\nname: t\nunit: s\n", (X, TIMES_S)),
        ("name: t\nunit: s\nname: V1\nunit: uV\nname: V2\nunit: mV\n", (TIMES_S, 1000 * X, X)),
        ("unit: s\nunit: uV\ntime\tV1\tV2\n", (TIMES_S, 1000 * X, 1000 * X)),
        ("unit: s\nunit: uV\nrate: 250 Hz\nV1\ttime\n", (1000 * X, TIMES_S)),
        ("Time unit: ms\nSignal unit: uV\ntime\tV1\n", (1000 * TIMES_S, 1000 * X)),
    ],
)
def test_the_unit_of_the_time_is_not_that_of_the_leads(tmp_path, heading, columns):
    (tmp_path / "a.txt").write_text(heading + rows(*columns))
    ecg = afx.read(tmp_path / "a.txt")
    assert ecg.fs == 250 and len(ecg.leads) == len(columns) - 1
    np.testing.assert_allclose(ecg.signal.T, np.tile(X, (len(ecg.leads), 1)), atol=1e-9)


def test_a_packed_table_is_read_up_to_a_limit(tmp_path, monkeypatch):
    (path := tmp_path / "a.tsv.gz").write_bytes(gzip.compress(f"time (s)\tV1 (mV)\n{rows(TIMES_S, X)}".encode()))
    np.testing.assert_allclose(afx.read(path).lead("V1"), X)
    assert afx.find_recordings(tmp_path) == [path]
    monkeypatch.setattr(_gzip, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(afx.InputError, match="Unpacked, it is over the limit"):
        afx.read(path)


@pytest.mark.parametrize("is_inherited", [False, True])
def test_bids_takes_the_rate_the_columns_and_the_unit_from_its_json(tmp_path, is_inherited):
    (folder := tmp_path / "sub-01/func").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    path = folder / "sub-01_task-rest_physio.tsv.gz"
    path.write_bytes(gzip.compress(rows(np.sin(TIMES_S), 1000 * X, TIMES_S % 2 < 0.1).encode()))
    sidecar = tmp_path / "task-rest_physio.json" if is_inherited else folder / "sub-01_task-rest_physio.json"
    facts = {"SamplingFrequency": 250, "Columns": ["respiratory", "cardiac", "trigger"], "cardiac": {"Units": "uV"}}
    sidecar.write_text(json.dumps(facts))
    (tmp_path / "task-other_physio.json").write_text(json.dumps(facts | {"SamplingFrequency": 100}))
    ecg = afx.read(path)
    assert ecg.fs == 250 and afx.locate(path)[1] == [path, sidecar] and afx.find_recordings(tmp_path) == [path]
    np.testing.assert_allclose(ecg.signal, X[:, None], atol=1e-9)

    sidecar.write_text(json.dumps(facts | {"Columns": ["cardiac"]}))
    with pytest.raises(afx.InputError, match="3 columns, and its description lists 1"):
        afx.read(path)


@pytest.mark.parametrize(
    ("unit", "step", "is_known"),
    [
        ("0.8 ms", 2.5, True),
        ("100 us", 20, True),
        ("x10 ms", 0.2, True),
        ("UTC", 2, True),
        ("ticks", 3.2, False),
        ("1/1024 s", 2.048, False),
    ],
)
def test_a_time_column_in_an_odd_unit_gives_the_true_rate_or_none(tmp_path, unit, step, is_known):
    rows = (f"{number * step:.4f},{np.sin(number / 20):.3f}" for number in range(5000))
    (path := tmp_path / "a.csv").write_text("\n".join([f"time ({unit}),V1 (mV)", *rows]))
    assert afx.read(path, 500).fs == 500
    if is_known:
        assert afx.read(path).fs == 500
    else:
        with pytest.raises(afx.InputError, match="does not state its sampling rate"):
            afx.read(path)
