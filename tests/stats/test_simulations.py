"""A quick part of tests/benchmarks/inference.py. The limits are its targets, plus what so few cohorts may be off by."""

import gc
from functools import partial

import pytest
import scipy

import afx
from support import simulated_studies as studies
from support.simulated_cohort import Cohort


@pytest.fixture(autouse=True)
def quick_collections():
    """statsmodels collects garbage in each correction, which is slow over all that other tests have loaded."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "patients", "awkward", "count"),
    [
        (partial(studies.classification, protocol="folds"), 40, False, 30),
        (partial(studies.classification, protocol="drawn"), 100, True, 20),
        # These two give the classical intervals of their tests, which skew makes too narrow. They warn of that.
        (studies.paired, 10, False, 30),
        (studies.stationarity, 20, False, 50),
        (studies.measurement_error, 10, False, 40),
    ],
    ids=["folds", "drawn", "paired", "stationarity", "measurement_error"],
)
def test_false_alarms_coverage_and_power(scenario, patients, awkward, count):
    rates = studies.rates([scenario(seed, patients, awkward) for seed in range(count)])
    false = [share for name, share in rates.items() if name.startswith("false")]
    covered = [share for name, share in rates.items() if name.startswith("coverage") and share == share]
    assert sum(false) / len(false) <= 0.07 and max(false) <= 0.15
    # One interval that truly covers 92 % misses 4 of 20 cohorts once in 14 tries, and a scenario has up to a dozen.
    # So a fixed 0.85 would fail sound code, and the limit is the binomial's 1 % point.
    assert sum(covered) / len(covered) >= 0.93 and min(covered) >= scipy.stats.binom.ppf(0.01, count, 0.92) / count
    assert awkward or patients != 40 or (rates["power, two variants"] >= 0.5 and rates["power, four variants"] >= 0.25)


def test_stationarity_warns_of_the_skew_that_narrows_its_intervals_and_not_of_normal_values():
    def warns(seed, awkward):
        cohort = Cohort(seed, 40, awkward, (2, 9))
        data = cohort.measured(cohort.skewed(cohort.noise(steady=0.5)))
        return any("Skewed" in text for text in afx.create("study", "stationarity")(data).warnings)

    assert all(warns(seed, True) for seed in range(20)) and not any(warns(seed, False) for seed in range(20))
