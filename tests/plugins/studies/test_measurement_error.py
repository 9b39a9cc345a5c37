from dataclasses import replace

import numpy as np
import pytest

import afx
from support.repeated_measures import draw, measurements, table

SMALL = [
    "study=measurement_error",
    "dataset.patients=9",
    "dataset.duration_s=20",
    "canceller=average",
    "traces=0",
    "--jobs",
    1,
]


def against_column(**more):
    errors = np.array([0, 0.2, -0.3, 0.9, 2.0, 0.1, np.nan, 0.4])
    data = measurements(range(8), dominant_frequency_hz=6 + errors, flag_noise=[0.0, 0, 0, 0, 1, 1, 0, 0])
    planned = data.table.assign(electrogram_hz=["6", "6,0", *["6"] * 5, None])
    data = replace(data, table=planned.drop(index=6), planned=planned, subgroups=("electrogram_hz",))
    return afx.create("study", "measurement_error", against="column", **more)(data)


def test_the_shares_and_the_bias_by_hand():
    findings = against_column()
    metrics = findings.metrics
    assert (metrics["cases"], metrics["usable"], metrics["silent"], metrics["right"]) == (7, 3 / 7, 1 / 4, 4 / 7)
    assert metrics["dominant_frequency_hz_bias"] == pytest.approx(0.2) and list(findings.skipped) == ["r007"]
    assert metrics["dominant_frequency_hz_upper_limit"] == pytest.approx(np.percentile([0, 0.2, -0.3, 0.9], 97.5))
    assert draw(findings.plots[0]).axes[0].lines[1].get_xdata() == pytest.approx([6, 6.1, 5.85, 6.45])
    in_percent = against_column(tolerances={}, tolerance_percent=20)
    assert in_percent.metrics["silent"] == 0 and table(in_percent, "agreement")["bias"][0] == pytest.approx(
        100 * 0.2 / 6
    )
    with pytest.raises(afx.InputError, match="other columns are electrogram_hz"):
        against_column(column="rate")


def test_pieces_are_measured_as_they_would_be_alone(cli):
    done = cli("run", *SMALL, "study.piece_s=8")
    cases = done.csv("cases")
    assert set(cases["case"]) == {"from 0 s", "from 8 s"} and done.json("metrics")["right"] > 0.8
    row = cases.query("case == 'from 8 s'").iloc[0]
    whole = next(
        r for r in afx.create("dataset", "simulated", patients=9)(None).records if r.name == row["record"]
    ).source.origin()
    piece = afx.Recording(whole.signal[2000:4000], whole.fs, whole.leads)
    for ecg, column in (piece, "dominant_frequency_hz"), (whole, "dominant_frequency_hz_reference"):
        assert row[column] == pytest.approx(afx.analyze(ecg, canceller="average")["dominant_frequency_hz"])


def test_noise_is_added_at_its_level_and_a_search_can_run_on_it(cli, tmp_path):
    np.save("em.npy", np.random.default_rng(0).normal(size=20_000))
    noisy = [
        *SMALL,
        "study.against=noise",
        "study.noise=.",
        "study.kinds=em",
        "study.levels=[0.05,3]",
        "study.inputs=[amplitude_mv]",
        "lead=V1",  # `auto` may leave a lead that is this noisy
    ]
    plain = [f"features.{name}.estimator=plain" for name in ("amplitude", "quality")]
    assert cli("run", *noisy, *plain).csv("by_case")["right"].tolist() == [1, 0]
    searched = cli("tune", *noisy, "tune.trials=2", "tune.folds=2", "features.quality.max_amplitude_risk=0.1,0.5")
    assert 0 < searched.json("metrics")["usable"] <= 1
    assert "afx fetch noise" in cli("run", *SMALL, "study.against=noise", status=2).err


def test_the_noise_step_follows_its_file(tmp_path):
    ecg, file = afx.create("dataset", "simulated", patients=1)(None).records[0].source.origin(), tmp_path / "hum.npy"
    np.save(file, np.sin(2 * np.pi * 7 * np.arange(20_000) / 360))
    added = afx.create("preprocess", "noise", file=file, level=2, lead="II")(ecg).signal - ecg.signal
    assert np.flatnonzero(added.any(0)).tolist() == [ecg.column("II")]
    assert np.abs(np.fft.rfft(added[:, ecg.column("II")])).argmax() == 7 * 20
    assert added.std(0).max() == pytest.approx(
        2 * afx.extract(ecg, lead="II", canceller="average").signal.std(), rel=0.9
    )


@pytest.mark.slow
def test_against_the_electrograms(cli, data):
    done = cli(
        "run", "experiment=error_against_electrograms", "+features=atrial_rate", "traces=0", "--data", data / "iafdb"
    )
    assert done.json("metrics")["right"] >= 0.95 and done.json("metrics")["scored_patients"] == 4
    slow = done.csv("features").query("patient == 'iaf7'")
    assert (slow["atrial_rate_hz"] - slow["electrogram_hz"]).abs().quantile(0.9) < 0.25
