from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml

import afx

PRESETS = Path(__file__).parents[3] / "conf/dataset"


def cohort(preset=None, **changes):
    values = yaml.safe_load((PRESETS / f"{preset}.yaml").read_text(encoding="utf-8")) if preset else {}
    values.pop("defaults", None)
    return afx.create("dataset", "simulated", **values | changes)(None)


def frequencies(records):
    return np.array([record.source.origin.atria.frequency_hz for record in records])


def test_the_default_has_two_labels_that_differ_and_overlap():
    made = cohort()
    assert made.simulated
    assert Counter(record.label for record in made.records) == {"paroxysmal": 20, "persistent": 20}
    slow, fast = np.split(frequencies(made.records), 2)
    assert slow.mean() < fast.mean() - 0.5
    assert slow.max() > fast.min()


def test_the_seed_settles_the_cohort():
    assert cohort() == cohort()
    assert not set(frequencies(cohort().records)) & set(frequencies(cohort(seed=1).records))


@pytest.mark.parametrize(
    ("preset", "patients", "records", "shape"),
    [
        ("xi_cohort", 20, 200, (2500, 12)),
        ("mora_cohort", 20, 40, (30_000, 12)),
        ("ortigosa_cohort", 140, 140, (5000, 12)),
    ],
)
def test_presets_have_the_papers_sizes(preset, patients, records, shape):
    made = cohort(preset).records
    assert len({record.patient for record in made}) == patients
    assert len({record.name for record in made}) == len({record.source for record in made}) == records
    assert made[0].source.origin().signal.shape == shape


def test_presets_draw_from_the_papers_distributions():
    xi = frequencies(cohort("xi_cohort", patients=500).records).reshape(500, 10)
    assert (xi.mean(), xi.std()) == pytest.approx((6.1, 0.7), abs=0.08)
    assert 0.2 < xi.std(1, ddof=1).mean() < 0.5

    records = cohort("mora_cohort", patients=1000).records
    before, after = (frequencies(r for r in records if r.condition == name) for name in ("before", "after"))
    assert (before.mean(), before.std(), after.mean(), after.std()) == pytest.approx((6.54, 0.53, 5.64, 0.54), abs=0.05)
    assert np.corrcoef(before, after)[0, 1] > 0.8


def test_groups_follow_their_weights_and_traits():
    assert Counter(r.label for r in cohort("ortigosa_cohort").records) == {"persistent": 84, "long_standing": 56}
    records = cohort(patients=1000, groups=[{"traits": {"diabetes": 0.2}}]).records
    assert np.mean([record.subgroups["diabetes"] == "yes" for record in records]) == pytest.approx(0.2, abs=0.04)


def test_levels_are_crossed_evenly_within_each_label():
    records = cohort(patients=16, noise_mv=[0, 0.02], duration_s=[5, 8]).records
    assert set(Counter((r.label, *r.subgroups.items()) for r in records).values()) == {2}
    for record in records:
        ecg = record.source.origin
        assert record.subgroups == {"true_duration_s": f"{ecg.duration_s:g}", "true_noise_mv": f"{ecg.noise_mv:g}"}


@pytest.mark.parametrize(
    "wrong",
    [
        {"groups": []},
        {"groups": [{"frequency": 6}]},
        {"groups": [{"frequency_hz": 60}]},
        {"conditions": [{"condition": "a"}, {"condition": "a"}]},
        {"noise_mv": []},
        {"fs": 10},
    ],
)
def test_wrong_parameters_are_refused(wrong):
    with pytest.raises(afx.InputError):
        cohort(**wrong)


def test_data_is_not_ignored_in_silence(tmp_path):
    with pytest.raises(afx.InputError, match="dataset=files"):
        afx.create("dataset", "simulated")(tmp_path)
