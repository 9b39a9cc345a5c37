"""Simulated trials as tables of features. `python tests/support/trials.py 2000` prints the coverage of the effect."""

import sys

import numpy as np

import afx
from support.repeated_measures import measurements, table

VISITS = ["v0", "v1", "v2", "v3"]
EFFECTS = np.array([0, -0.5, -0.8, -1.0])


def trial(values, arms=None, **columns):
    """From patients x visits, with NaN for a visit that was missed. The other columns have one value a patient."""
    patient, visit = np.nonzero(~np.isnan(values))
    columns = columns if arms is None else {"arm": arms, **columns}
    data = measurements(patient, np.array(VISITS)[visit], x=values[patient, visit])
    cells = {name: np.asarray(own).astype(str)[patient] for name, own in columns.items()}
    return afx.Measurements(data.table.assign(**cells), ("x",), tuple(cells))


def drawn(seed, patients, missed=0.2, *, dropping_out=False):
    """The values and the arms. A later visit is missed by chance, or more often after a high value."""
    rng, lags = np.random.default_rng(seed), np.abs(np.subtract.outer(range(4), range(4)))
    sds, treated = np.array([0.7, 0.8, 0.9, 1.1]), np.arange(patients) % 2
    values = 6 + rng.multivariate_normal(np.zeros(4), np.outer(sds, sds) * (0.3 + 0.7 * 0.6**lags), patients)
    values += np.outer(treated, EFFECTS)
    chance = 2 * missed / (1 + np.exp(-2 * (values[:, :-1] - 5.8))) if dropping_out else missed
    is_missed = rng.uniform(size=(patients, 3)) < (chance / 1.8 if dropping_out else chance)
    values[:, 1:][np.logical_or.accumulate(is_missed, axis=1) if dropping_out else is_missed] = np.nan
    return values, np.where(treated, "drug", "placebo")


def effects_of(data, **parameters):
    parameters = {"conditions": VISITS, "groups": "arm"} | parameters
    return table(afx.create("study", "paired", **parameters)(data), "effects")


def coverage(count, patients, *, dropping_out):
    """At each later visit."""
    found = [effects_of(trial(*drawn(seed, patients, dropping_out=dropping_out))) for seed in range(count)]
    return np.mean([(rows["low"] <= EFFECTS[1:]) & (rows["high"] >= EFFECTS[1:]) for rows in found], axis=0)


if __name__ == "__main__":
    for size in 20, 60:
        for way in False, True:
            print(size, "dropping out" if way else "by chance", coverage(int(sys.argv[1]), size, dropping_out=way))
