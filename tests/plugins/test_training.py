"""The `fit` of afx's own methods, on a few recordings."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

import afx
from afx_plugins import _weights
from afx_plugins._training import estimators, networks
from afx_plugins.features._network import Network
from support.learning import examples_of


@pytest.fixture(autouse=True)
def one_member(monkeypatch):
    monkeypatch.setattr(networks, "MEMBERS", 1)


def test_shipped_weights_never_change():
    files = sorted(Path(_weights.__file__).parent.glob("*.npz"))
    assert {path.stem: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in files} == {
        "adaptive-1": "5ca5d8dd27c5",
        "estimators-1": "35deaddf6d37",
        "rhythm-1": "8b6c72b8b4c5",
    }


def test_a_network_learns_and_does_not_extrapolate():
    x = np.random.default_rng(0).normal([100, 0], [10, 0.01], (500, 2))
    y = np.sin(x[:, 0] / 10) + 100 * x[:, 1]
    network = Network.of(networks.fit_network(x, y, 6, 0.01).arrays())
    assert np.std(network(x)[:, 0] - y) < 0.1
    assert network(np.array([1e6, 0])) == network(np.array([network.highest[0], 0]))


def test_a_refitted_detector_finds_the_beats_of_other_data(cli, data):
    few = ["dataset.most_patients=2", "excerpt.length_s=120", f"detector.training_noise={data}/noise"]
    cli("train", "experiment=train_detector", *few, "--data", data, "--jobs", 1, "-o", "w.npz")
    ecg = afx.read(next((data / "aftdb").rglob("n01.hea")))
    found = afx.detect(ecg, detector=afx.create("detector", "adaptive", learnt="w.npz"))
    distance_s = np.abs(found[:, None] - ecg.reference_beats) / ecg.fs
    assert np.mean(distance_s.min(0) < 0.15) > 0.97 and np.mean(distance_s.min(1) < 0.15) > 0.97


def test_a_refitted_episode_finder_tells_af_from_sinus_rhythm(cli, data):
    few = ["dataset.most_patients=150", "dataset.sets={chapman:null,cinc2017:null}"]
    cli("train", "experiment=train_episodes", *few, "--data", data, "--jobs", 1, "-o", "w.npz")
    records = (next((data / "mitdb").rglob(f"{name}.hea")) for name in (221, 101))
    done = cli("analyze", *records, "episodes.learnt=w.npz", "excerpt.length_s=120", "traces=0", "--jobs", 1)
    burden = done.csv("features").set_index("record")["af_burden_percent"]
    assert burden["221"] > 80 and burden["101"] < 5


def test_refitted_intervals_cover_on_held_out_patients(data):
    few = [
        "dataset.sets={aftdb:null,cinc2017:null}",
        "dataset.most_patients=10",
        "features.quality.training_noise=null",
    ]
    method, examples = examples_of("experiment=train_estimators", *few, data=data)
    cases = estimators.cases_of(examples, method, data / "noise", 0)
    found = estimators.fit(cases, 0)[1]
    (low, high), true_hz = np.transpose([each.interval_hz for each in found]), cases.of_peaks("hz")[cases.reference]
    pieces = (cases.kind == "piece") & estimators.passed(cases, found)[cases.reference]
    assert np.mean(((low <= true_hz) & (true_hz <= high))[pieces]) > 0.8 and np.median((high - low)[pieces]) < 1.5
