"""A simulated trial of a drug against placebo, with a known effect."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Interval

import afx
from afx_plugins import _references as references
from afx_plugins.datasets.simulated import Condition, Group, Simulated

# What time alone does to the f-wave frequency, in Hz. A study without a placebo arm takes it for the drug's effect.
COURSE_HZ = {"baseline": 0.0, "week4": 0.15, "week12": 0.3}


@afx.method("dataset", "simulated_trial")
class SimulatedTrial:
    """The ECGs of `simulated`, as a randomised trial with the visits `baseline`, `week4` and `week12`.

    The columns are `arm`, which is `drug` or `placebo`, and `age`, which changes nothing. In both arms the f-wave
    frequency rises by 0.3 Hz until week 12. The drug adds its effect at both later visits.
    """

    citation = afx.Citation("a simulator with a known effect of a drug", (references.PETRENAS,), from_summary=True)

    needs_data: ClassVar[bool] = False

    seed: Annotated[int, Ge(0)] = 0
    """Another seed gives other patients."""
    patients: Annotated[int, Ge(2)] = 60
    """The number of patients. Half of them get the drug."""
    effect_hz: Annotated[float, Interval(ge=-2, le=2)] = -1.0
    """What the drug adds to the f-wave frequency."""
    missed_share: Annotated[float, Interval(ge=0, lt=1)] = 0.2
    """The chance that a patient misses a later visit."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        arms = {"placebo": self._everyone(0.0, data), "drug": self._everyone(self.effect_hz, data)}
        rng, records = np.random.default_rng([self.seed, 0, 2]), []
        for number, arm in enumerate(rng.permutation(np.resize(list(arms), self.patients))):
            columns = {"arm": str(arm), "age": str(round(rng.normal(65, 9)))}
            baseline, *later = arms[arm].records[number * len(COURSE_HZ) : (number + 1) * len(COURSE_HZ)]
            attended = [record for record in later if rng.uniform() >= self.missed_share]
            records += [replace(record, subgroups=columns) for record in (baseline, *attended)]
        return afx.Cohort(records, simulated=True)

    def _everyone(self, effect_hz: float, data: Path | None) -> afx.Cohort:
        """Each patient at each visit, as if all were in one arm."""
        visits = [Condition(name, hz if name == "baseline" else hz + effect_hz) for name, hz in COURSE_HZ.items()]
        return Simulated(self.seed, self.patients, (Group(frequency_hz=6.5),), tuple(visits), duration_s=(10.0,))(data)
