import numpy as np
import pytest
import scipy

import afx
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.ecg import SimulatedEcg
from support.known_waves import clock, feature, measure, noise, tone

X = noise(2500)


def variation(x=X, fs=250, transform="gft", masked=(), **settings):
    return list(measure(x, fs, feature("phase_variation", **settings), transform=transform, masked=masked).values())


def phases(segment, width):
    """The absolute phase of each step of a band, straight from the paper."""
    bins = np.arange(width, 2 * width)
    a = scipy.fft.ifft(scipy.fft.fft(segment)[bins] * np.exp(-2 * np.pi**2 * (bins / (1.5 * width) - 1) ** 2))
    return np.abs(np.angle(a[:-1] - a[1:]))


def test_both_rules_are_the_papers():
    edge = afx.create("transform", "gft", demodulate="edge")
    for band, (width, alpha) in enumerate([(8, 1.4), (16, 1.2)]):
        each = [phases(X[start : start + 1024], width) for start in (0, 1024)]
        per_step = np.mean([np.where(phi >= alpha * phi.mean(), 2.8 * phi, phi).sum() for phi in each])
        assert variation(transform=edge)[band] == pytest.approx(per_step)
        assert variation(transform=edge, rule="printed")[band] == pytest.approx(2.8 * np.sum(each) / 2)


@pytest.mark.parametrize("parameter", ["alpha_4", "beta_4", "alpha_5", "beta_5"])
def test_alpha_and_beta_change_their_own_band_per_step(parameter):
    changed = ~np.isclose(variation(**{parameter: 0.7}), variation())
    assert changed.tolist() == [parameter.endswith("4"), parameter.endswith("5")]


def test_the_printed_rule_ignores_alpha_unless_it_is_huge():
    assert variation(rule="printed", alpha_4=0.5, alpha_5=2) == variation(rule="printed")
    assert variation(rule="printed", alpha_4=1e4, alpha_5=1e4) == pytest.approx(variation(beta_4=1, beta_5=1))


def test_the_difference_of_phases_is_the_turn_of_a_tone():
    """A tone one bin above the band's centre turns by a sixteenth of a circle at each of 15 steps."""
    x = np.cos(2 * np.pi * 25 / 4.096 * clock(8.192, 250))
    assert variation(x, reading="difference_of_phases", beta_5=1)[1] == pytest.approx(15 * 2 * np.pi / 16)


def test_only_the_difference_of_phases_follows_organisation_and_survives_a_shift():
    edge, rates = afx.create("transform", "gft", demodulate="edge"), np.linspace(5, 7, 15)
    ecgs = [
        SimulatedEcg(patient=n, duration_s=10, atria=Atria(hz, 0.03, o))()
        for o in (0.1, 0.9)
        for n, hz in enumerate(rates)
    ]
    waves = [ecg.true_atrial[:, ecg.column("V1")] for ecg in ecgs]

    def area_and_r(reading):
        first, shifted = (
            [variation(x[start:], transform=edge, reading=reading)[1] for x in waves] for start in (0, 10)
        )
        return afx.stats.auc(np.repeat([True, False], 15), np.array(first)), np.corrcoef(first, shifted)[0, 1]

    assert min(area_and_r("difference_of_phases")) > 0.85 and max(area_and_r("phase_of_difference")) < 0.75


def test_one_beta_serves_both_bands():
    assert variation(beta_4=1.7, beta_5=None) == variation(beta_4=1.7, beta_5=1.7)


def test_scale_changes_nothing():
    for rule in "printed", "per_step":
        assert variation(1000 * X, rule=rule) == pytest.approx(variation(rule=rule))


@pytest.mark.parametrize("fs", [128, 500, 2000])
def test_the_rate_changes_little(fs):
    smooth = scipy.signal.resample(noise(1500), 15000)
    assert variation(scipy.signal.resample(smooth, 60 * fs), fs) == pytest.approx(variation(smooth), rel=0.03)


def test_a_masked_segment_is_left_out():
    assert variation(masked=clock(10, 250) > 4.09) == pytest.approx(variation(X[:1024]), rel=0.02)


def test_from_an_stft():
    """A tone 0.4 Hz above its row turns steadily, and so do its steps."""
    hz, times = 5.85 + 0.4, np.arange(16 * 7).reshape(7, 16) * 0.256
    a = np.exp(2j * np.pi * 0.4 * times)
    x = np.cos(2 * np.pi * hz * clock(30, 250))
    measured = variation(x, transform=afx.create("transform", "stft", step_s=0.256), beta_5=1)[1]
    assert measured == pytest.approx(np.abs(np.angle(a[:, :-1] - a[:, 1:])).sum(1).mean(), rel=0.02)


def test_declines():
    with pytest.raises(afx.Declined, match="no phase"):
        variation(transform="choi_williams")
    with pytest.raises(afx.Declined, match="shorter than one segment"):
        variation(tone(6, 3, 250))
    with pytest.raises(afx.Declined, match="no row near"):
        variation(transform=afx.create("transform", "gft", low_hz=5))
    with pytest.raises(afx.Declined, match="needs a column every"):
        variation(transform=afx.create("transform", "stft", step_s=1))
