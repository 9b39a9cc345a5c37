"""The cohort of the canceller benchmark."""

import re
from pathlib import Path
from typing import Annotated

from annotated_types import Ge

import afx
from afx_plugins.datasets._physionet import header_text
from afx_plugins.datasets.aftdb import Aftdb
from afx_plugins.datasets.files import Files
from afx_plugins.datasets.ludb_hybrid import LudbHybrid
from afx_plugins.datasets.simulated import Group, Simulated


@afx.method("dataset", "benchmark")
class BenchmarkCohort:
    """The cohort for comparing cancellers, by what `--data` holds.

    With no data it is `simulated`, over three lengths (10, 30 and 60 s), f-wave sizes (0.015, 0.03 and 0.06 mV) and
    noise levels (0.003, 0.01 and 0.03 mV). Each patient has three ECGs, which hold every level once. LUDB's folder
    gives `ludb_hybrid`, and aftdb's gives `aftdb`. Anything else is read as `files`.
    """

    citation = afx.Citation("the cohort of afx's canceller benchmark")

    seed: Annotated[int, Ge(0)] = 0
    """Seeds what is simulated."""
    patients: afx.Count = 18
    """The size of the simulated cohort. A multiple of 9 fills each combination of levels alike."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        if data is None:
            return Simulated(
                seed=self.seed,
                patients=self.patients,
                recordings=3,
                groups=(Group(frequency_hz=6.2, heart_rate_bpm=88.0),),
                frequency_sd_hz=0.9,
                duration_s=(10.0, 30.0, 60.0),
                amplitude_mv=(0.015, 0.03, 0.06),
                amplitude_spread=0.0,
                noise_mv=(0.003, 0.01, 0.03),
            )(None)
        headers = list(data.rglob("*.hea"))
        if headers and all(header.stem.isdigit() and header.with_suffix(".v1").is_file() for header in headers):
            return LudbHybrid(seed=self.seed)(data)
        # The test sets alone have no known patients, so they are files like any others.
        learning_set = [header for header in headers if not re.fullmatch(r"[ab]\d\d", header.stem)]
        if learning_set and all(re.match(r"[nst]\d\d 2 128 7680\b", header_text(header)) for header in learning_set):
            return Aftdb()(data)
        return Files()(data)
