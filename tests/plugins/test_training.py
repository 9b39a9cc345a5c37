"""The `fit` of afx's own methods, on a few recordings."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

import afx
from afx_plugins import _weights
from afx_plugins._training import networks
from afx_plugins._training.noise import FieldNoise
from afx_plugins.datasets import pooled
from afx_plugins.features._denoiser import INPUTS, Denoiser
from afx_plugins.features._network import Network
from support.learning import examples_of


@pytest.fixture(autouse=True)
def one_member(monkeypatch):
    monkeypatch.setattr(networks, "MEMBERS", 1)


def test_shipped_weights_never_change():
    files = sorted(Path(_weights.__file__).parent.glob("*.npz"))
    assert {path.stem: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in files} == {
        "adaptive-1": "5ca5d8dd27c5",
        "adaptive-2": "55d3217d018a",
        "electrodes-1": "af1587468b53",
        "estimators-1": "35deaddf6d37",
        "estimators-2": "5eb26f382048",
        "estimators-3": "d88c4a44d078",
        "rhythm-1": "8b6c72b8b4c5",
        "rhythm-2": "f7a7024242c8",
    }


@pytest.mark.parametrize(
    "method", [("detector", "adaptive"), ("episodes", "rhythm"), ("features", "quality"), ("features", "electrodes")]
)
def test_default_weights_record_their_seed_and_their_training_set(method):
    past = afx.create(*method).learnt.past
    assert past.seed == 0 and past.seen


def test_training_takes_the_listed_records_and_says_if_some_are_absent(data, monkeypatch):
    monkeypatch.setattr(pooled, "training_records", lambda: {"aftdb": {"n01", "t02", "n99"}})
    cohort = afx.create("dataset", "pooled", sets={"aftdb": None}, as_shipped=True)(data)
    assert [record.name for record in cohort.records] == ["aftdb/n01", "aftdb/t02"]
    assert "lacks 1 of the records" in cohort.warnings[0]


def test_training_never_reads_em_or_ma(tmp_path):
    for name in "em.npy", "ma.npy":
        (tmp_path / name).write_bytes(b"no array")
    with pytest.warns(UserWarning, match="all noise is generated"):
        bank = FieldNoise.of(tmp_path, np.random.default_rng(0))
    np.testing.assert_array_equal(bank.records, FieldNoise.of(None, np.random.default_rng(0)).records)


def test_a_network_learns_and_does_not_extrapolate():
    x = np.random.default_rng(0).normal([100, 0], [10, 0.01], (500, 2))
    y = np.sin(x[:, 0] / 10) + 100 * x[:, 1]
    network = Network.of(networks.fit_network(x, y, 6, 0.01).arrays())
    assert np.std(network(x)[:, 0] - y) < 0.1
    assert network(np.array([1e6, 0])) == network(np.array([network.highest[0], 0]))


def test_a_refitted_detector_finds_the_beats_of_other_data(cli, data):
    few = ["dataset.most_patients=2", "excerpt.length_s=120"]
    cli("train", "experiment=train_detector", *few, "--data", data, "--jobs", 1, "-o", "w.npz")
    ecg = afx.read(next((data / "aftdb").rglob("n01.hea")))
    found = afx.detect(ecg, detector=afx.create("detector", "adaptive", learnt="w.npz"))
    distance_s = np.abs(found[:, None] - ecg.reference_beats) / ecg.fs
    assert np.mean(distance_s.min(0) < 0.15) > 0.97 and np.mean(distance_s.min(1) < 0.15) > 0.97


@pytest.mark.slow
def test_a_refitted_episode_finder_tells_af_from_sinus_rhythm(cli, data):
    few = ["dataset.most_patients=150", "dataset.sets={chapman:null,cinc2017:null}"]
    cli("train", "experiment=train_episodes", *few, "--data", data, "--jobs", 1, "-o", "w.npz")
    records = (next((data / "mitdb").rglob(f"{name}.hea")) for name in (221, 101))
    done = cli("analyze", *records, "episodes.learnt=w.npz", "excerpt.length_s=120", "traces=0", "--jobs", 1)
    burden = done.csv("features").set_index("record")["af_burden_percent"]
    assert burden["221"] > 80 and burden["101"] < 5


def test_the_denoiser_computes_in_numpy_what_it_does_in_pytorch():
    torch = pytest.importorskip("torch")
    from afx_plugins._training.denoiser import Net

    net, x = Net(), np.random.default_rng(0).normal(size=(3, INPUTS, 126)).astype(np.float32)
    own = Denoiser({name: values.numpy() for name, values in net.state_dict().items()}).forward(x)
    for found, true in zip(own, net(torch.tensor(x))):
        np.testing.assert_allclose(found, true.detach().numpy(), atol=1e-4)


@pytest.mark.slow
def test_refitted_intervals_cover_on_other_patients(data):
    pytest.importorskip("torch")
    few = ["dataset.sets={aftdb:null}", "features.quality.training_noise=null", "features.quality.training_steps=100"]
    method, examples = examples_of("experiment=train_estimators", *few, data=data)
    examples = list({example.patient: example for example in examples}.values())
    features = afx.create("features", "dominant_frequency", learnt=method.fit(examples[:13], 0))
    ends = []
    for ecg in (example.analysis.raw for example in examples[13:]):
        pieces = (afx.Recording(x, ecg.fs, ecg.leads) for x in (ecg.signal, *np.split(ecg.signal, 6)))
        (hz, _, _), *own = (list(afx.analyze(each, lead=ecg.leads[0], features=features).values()) for each in pieces)
        ends += [(low <= hz <= high, high - low) for _, low, high in own]
    assert np.mean(ends, axis=0)[0] > 0.75 and np.median(ends, axis=0)[1] < 2
