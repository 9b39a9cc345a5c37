"""A simulated cohort with a spreadsheet: covariates and outcomes with known effects."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins import _references as references
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins.datasets.simulated import Group, Simulated

AGE_CORRELATION = -0.7  # with the f-wave frequency
FOLLOW_UP_DAYS = (180, 730)


@afx.method("dataset", "simulated_clinic")
class SimulatedClinic:
    """The ECGs of `simulated`, with covariates and outcomes whose causes are known.

    The columns are `age`, `sex`, `atrial_size_mm`, the label (paroxysmal or persistent), and `follow_up` in days with
    its `event`. Each outcome depends on age, on sex, and on the true f-wave amplitude in V1. Older patients have slower
    f-waves, so the frequency goes with every outcome too, but only until age is adjusted for.

    Effects are per SD of the true amplitude. The error of measuring it makes those that a study finds a little weaker.
    """

    citation = afx.Citation("a simulator with known clinical effects", (references.PETRENAS,), from_summary=True)

    needs_data: ClassVar[bool] = False

    seed: Annotated[int, Ge(0)] = 0
    """Another seed gives other patients."""
    patients: Annotated[int, Ge(2)] = 150
    """The number of patients."""
    recordings: afx.Count = 1
    """The ECGs of each patient, of 10 s each."""
    slope_mm: float = 2.0
    """What the amplitude adds to the atrial size."""
    odds_ratio: afx.Positive = 0.5
    """Its odds ratio for persistent AF."""
    hazard_ratio: afx.Positive = 0.6
    """Its hazard ratio for the event."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        cohort = Simulated(self.seed, self.patients, (Group(),), recordings=self.recordings, duration_s=(10.0,))(data)
        patients = [list(own) for _, own in groupby(cohort.records, lambda record: record.patient)]
        truth = np.array([np.mean([_truth(record) for record in own], axis=0) for own in patients])
        amplitude, frequency = ((truth - truth.mean(0)) / truth.std(0, ddof=1)).T

        rng, count = np.random.default_rng([self.seed, 0, 1]), self.patients
        old = AGE_CORRELATION * frequency + np.sqrt(1 - AGE_CORRELATION**2) * rng.normal(size=count)
        male = rng.uniform(size=count) < 0.6
        size = 43 + self.slope_mm * amplitude + 3 * old + 2 * male + rng.normal(0, 4, count)
        persistent = np.log(self.odds_ratio) * amplitude + old + 0.3 * male > rng.logistic(size=count)
        event_day = np.ceil(
            rng.exponential(700 / np.exp(np.log(self.hazard_ratio) * amplitude + 0.7 * old + 0.2 * male))
        )
        last_day = rng.integers(*FOLLOW_UP_DAYS, count)
        columns = {
            "age": np.round(65 + 9 * old).astype(int),
            "sex": np.where(male, "male", "female"),
            "atrial_size_mm": size.round(1),
            "follow_up": np.minimum(event_day, last_day).astype(int),
            "event": np.where(event_day <= last_day, "yes", "no"),
        }
        records = [
            replace(
                record,
                label="persistent" if persistent[number] else "paroxysmal",
                subgroups={name: str(values[number]) for name, values in columns.items()},
            )
            for number, own in enumerate(patients)
            for record in own
        ]
        return replace(cohort, records=records)


def _truth(record: afx.Record) -> tuple[float, float]:
    ecg = record.source.origin
    assert isinstance(ecg, SimulatedEcg)
    return ecg.atria.amplitude_mv, ecg.atria.frequency_hz
