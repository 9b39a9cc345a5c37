"""Real heartbeats with known f-waves."""

from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, MinLen

import afx
from afx_plugins import _references as references
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.hybrid import HybridEcg
from afx_plugins._simulation.leads import INDEPENDENT
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.datasets._levels import deal

FREQUENCY_HZ = (4.5, 8.0)
ORGANISATION = (0.2, 0.8)


@afx.method("dataset", "ludb_hybrid")
class LudbHybrid:
    """The sinus-rhythm ECGs of LUDB, with their P waves cut out and simulated f-waves added.

    The QRST complexes and the noise are real, and the f-waves are known. Each ECG has leads I, II and V1 to V6 at
    500 Hz. Its rhythm stays regular, unlike that of AF. Paced records are left out. With several levels of a setting,
    the patients are dealt over all combinations, and the setting becomes a subgroup: `true_amplitude_mv`,
    `true_noise_mv`.
    """

    citation = afx.Citation(
        "LUDB, with simulated f-waves in place of the P waves",
        (references.KALYAKULINA_PHYSIONET, references.KALYAKULINA, references.GOLDBERGER),
    )

    download: ClassVar[afx.Download] = afx.Download(f"{physionet.SITE}/ludb/1.0.1/")

    seed: Annotated[int, Ge(0)] = 0
    """Another seed gives other f-waves."""
    amplitude_mv: Annotated[tuple[afx.Positive, ...], MinLen(1)] = (0.015, 0.03, 0.06)
    """The RMS of the f-waves in V1. LUDB scales each lead to span 1 mV."""
    noise_mv: Annotated[tuple[afx.NonNegative, ...], MinLen(1)] = (0.0, 0.02)
    """The RMS of added muscle noise, which comes with baseline wander and mains as in `simulated`."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        records: list[afx.Record] = []
        skipped = {}
        for header in physionet.headers("ludb_hybrid", data, r"\d+"):
            samples = header.with_suffix(".dat")
            marks = tuple(header.with_suffix(f".{lead.lower()}") for lead in INDEPENDENT)
            notes = physionet.header_text(header).lower()
            if missing := [path.name for path in (samples, *marks) if not path.is_file()]:
                skipped[header.stem] = f"{missing[0]} is missing. Fetch it with `afx fetch ludb_hybrid`."
            elif "rhythm: sinus" not in notes and "rhythm: irregular sinus" not in notes:
                skipped[header.stem] = "It is not in sinus rhythm, so its own atrial waves cannot be cut out."
            elif "pacing" in notes:
                skipped[header.stem] = "It is paced."
            else:
                level, subgroups = deal(len(records), amplitude_mv=self.amplitude_mv, noise_mv=self.noise_mv)
                rng = np.random.default_rng([self.seed, int(header.stem)])
                atria = Atria(rng.uniform(*FREQUENCY_HZ), level["amplitude_mv"], rng.uniform(*ORGANISATION))
                source = afx.Source(HybridEcg(header, samples, marks, self.seed, atria, level["noise_mv"]))
                records.append(afx.Record(header.stem, source, header.stem, subgroups=subgroups))
        credit = f"LUDB (Kalyakulina et al. 2020), ODC-By 1.0; {physionet.CREDIT}"
        return afx.Cohort(records, skipped, simulated=True, credit=credit)
