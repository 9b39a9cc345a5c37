"""The command that refits the shipped constants, on a few recordings."""

import json

import numpy as np
import pytest

import afx
from afx_plugins.features._network import Network
from afx_plugins.features._robust import Fitted
from fitting import detector, episodes, estimators, networks
from fitting.common import patient_folds


@pytest.fixture(autouse=True)
def one_member(monkeypatch):
    monkeypatch.setattr(networks, "MEMBERS", 1)


def test_a_network_learns_and_survives_json():
    x = np.random.default_rng(0).normal([100, 0], [10, 0.01], (500, 2))
    y = np.sin(x[:, 0] / 10) + 100 * x[:, 1]
    network = Network.from_json(json.loads(json.dumps(networks.fit_network(x, y, 6, 0.01).to_json())))
    assert np.std(network(x)[:, 0] - y) < 0.1
    assert network(np.array([1e6, 0])) == network(np.array([network.highest[0], 0]))


def test_folds_keep_a_patient_together():
    patients = np.repeat(list("abcdefg"), 3)
    folds = list(patient_folds(patients.tolist()))
    assert np.all(np.sum(folds, axis=0) == 1) and not any(set(patients[fold]) & set(patients[~fold]) for fold in folds)


def test_the_detector_is_refitted(data, capsys):
    weights = detector.refit(data, every=14)
    afx.create("detector", "adaptive", **weights)
    assert float(capsys.readouterr().out.splitlines()[0].split()[-1]) > 0.9


def test_the_networks_are_refitted(data, capsys):
    assert Network.from_json(episodes.refit(data, jobs=1, every=23)).hidden_weights.shape[0] == 14
    assert 0.1 <= Fitted.from_json(estimators.refit(data, jobs=1, every=25)).interval_drop < 0.5
    assert "held-out patients" in capsys.readouterr().out
