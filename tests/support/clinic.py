"""Tables of patients with a spreadsheet's columns, and features that need no measuring."""

import numpy as np
import pandas as pd
import scipy

import afx
from afx.contracts.registry.catalog import installed


def cohort(features, columns, patient=None):
    count = len(next(iter(features.values())))
    names = [f"r{number:05}" for number in range(count)]
    text = {name: [None if pd.isna(cell) else str(cell) for cell in cells] for name, cells in columns.items()}
    identity = {"record": names, "patient": names if patient is None else list(map(str, patient))}
    table = pd.DataFrame(identity | dict.fromkeys(["label", "condition", "split"]) | text, dtype=object)
    table = table.assign(lead="V1", **{name: np.asarray(values, float) for name, values in features.items()})
    subgroups = tuple(name for name in columns if name not in ("label", "split"))
    return afx.Measurements(table, tuple(features), subgroups, classifier=installed().create("classifier", "logistic"))


def patients(seed, count=120, effect=0.5, recordings=1):
    """`cause` has `effect` on every outcome, `marker` goes with age alone, and `noise` with nothing."""
    rng = np.random.default_rng(seed)
    old, cause, own, noise = rng.normal(size=(4, count))
    male = rng.uniform(size=count) < 0.5
    linear = effect * cause + 0.8 * old + 0.3 * male
    event_time, last = np.ceil(rng.exponential(30 / np.exp(linear))), rng.integers(10, 60, count)
    columns = {
        "age": (65 + 10 * old).round(1),
        "sex": np.where(male, "M", "F"),
        "size": (linear + rng.normal(size=count)).round(3),
        "label": np.where(linear > rng.logistic(size=count), "persistent", "paroxysmal"),
        "follow_up": np.minimum(event_time, last),
        "event": (event_time <= last).astype(int),
    }
    features = {"cause": cause, "marker": 0.7 * old + 0.7 * own, "noise": noise}
    rows = np.repeat(np.arange(count), recordings)
    return cohort(*({name: values[rows] for name, values in part.items()} for part in (features, columns)), rows)


def effects(findings):
    assert findings.tables[0].name == "effects"
    return findings.tables[0].frame.set_index("feature")


def table(findings, name):
    return next(table.frame for table in findings.tables if table.name == name)


def with_several_outcomes(seed, count=60, each=3):
    """Each recording has its own outcome. Those of a patient go together, and `x` has an effect of 0.5 on each."""
    rng, patient = np.random.default_rng(seed), np.repeat(np.arange(count), each)
    x, luck = np.sqrt(0.6) * rng.normal(size=(2, count))[:, patient] + np.sqrt(0.4) * rng.normal(size=(2, len(patient)))
    chance, last = scipy.stats.norm.cdf(luck), rng.uniform(0.5, 3, len(patient))
    wait = -np.log(chance) / np.exp(0.5 * x)
    columns = {
        "size": (0.5 * x + luck).round(4),
        "label": np.where(chance < scipy.special.expit(0.5 * x), "yes", "no"),
        "follow_up": np.minimum(wait, last).round(5),
        "event": (wait <= last).astype(int),
    }
    return cohort({"x": x}, columns, patient)
