import pytest

import afx


@pytest.fixture(autouse=True)
def own_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_termination(data):
    result = afx.run("experiment=termination", "study.repeats=2", data=data / "aftdb")
    assert result.metrics["scored_records"] == 20
    assert result.metrics["auc"] >= 0.95 and result.metrics["accuracy"] >= 0.9
    assert result.features["dominant_frequency_hz"].between(3, 12).all()
    assert "designed on these data" in result.headline


@pytest.mark.slow
def test_a_sweep_tells_a_nearly_perfect_input_from_a_useless_one(data, cli):
    inputs = "[atrial_cycle_s],[dominant_frequency_hz],[amplitude_mv],[spectral_concentration]"
    done = cli("run", "-m", "experiment=termination", f"study.inputs={inputs}", "traces=0", "--data", data / "aftdb")
    verdicts = done.csv("comparison").set_index("study.inputs")["verdict"]
    assert (verdicts["[spectral_concentration]"], verdicts["[dominant_frequency_hz]"]) == (
        "worse",
        "no clear difference",
    )


def share_without_flags(result):
    clean = ~result.features.filter(like="flag_").drop(columns="flag_unclear_peak").any(axis=1)
    return clean.groupby(result.features["label"]).mean().to_dict()


@pytest.mark.slow
def test_af_detection_and_that_only_af_passes_the_flags(data):
    result = afx.run("experiment=af_detection", "study.repeats=1", data=data / "chapman")
    assert result.metrics["auc"] >= 0.995
    assert result.features.query("label == 'AF'")["flag_unclear_peak"].mean() < 0.25
    assert share_without_flags(result)["other"] == 0
    # The estimators learnt mostly from `bayes`, and take more of what `average` leaves for noise.
    result = afx.run("experiment=af_detection", "canceller=bayes", "study.repeats=1", data=data / "chapman")
    assert share_without_flags(result) == {"AF": pytest.approx(0.9, abs=0.1), "other": 0}
