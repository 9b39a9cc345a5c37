import numpy as np
import pytest

import afx
from support import heartbeats

TIMES = heartbeats.irregular(10)
NOISE = np.random.default_rng(1).standard_normal(2500)


def chosen(canceller="average", **leads):
    return afx.extract(afx.Recording(np.column_stack(list(leads.values())), 250, list(leads)), canceller=canceller).lead


def lead(f_mv, noise_mv=0.02):
    return heartbeats.lead(TIMES, 10, 250, f_mv=f_mv, noise_mv=noise_mv)


def test_v1_goes_first():
    assert chosen(II=lead(0.1), V1=lead(0.01)) == "V1"


@pytest.mark.parametrize("canceller", ["average", "none"])
def test_clear_f_waves_beat_large_ones(canceller):
    assert chosen(canceller, I=lead(0.005), II=5 * lead(0.02, 0.1), III=lead(0.05)) == "III"


@pytest.mark.parametrize(
    "broken",
    [
        np.full(2500, 3.0),
        np.full(2500, np.nan),
        np.where(np.arange(2500) < 1200, np.nan, lead(0.1)),
        np.where(np.arange(2500) < 1200, 0, lead(0.1)),
        0.1 * NOISE,
        0.1 * np.sin(2 * np.pi * 6 * np.arange(2500) / 250),
    ],
    ids=["flat", "missing", "half missing", "half flat", "noise", "tremor"],
)
def test_a_broken_lead_is_passed_over(broken):
    assert chosen(V1=broken, II=lead(0.02)) == "II"
