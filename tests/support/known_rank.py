"""ECGs whose f-waves come from a known number of sources. Run it for the table in docs/trust.md."""

from dataclasses import replace

import numpy as np
import pandas as pd

import afx
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins._simulation.leads import twelve_leads
from afx_plugins._simulation.processes import narrow_band


def ecgs(rank, patient, noise_mv=0.0):
    """The f-waves alone, and with the QRST complexes and the noise. The sources are equally strong."""
    ecg, rng = SimulatedEcg(patient=patient, duration_s=10, noise_mv=noise_mv)(), np.random.default_rng([rank, patient])
    sources = narrow_band(np.arange(len(ecg.signal)) / ecg.fs, 6.0, 2.0, rank, rng)
    waves = sources @ np.linalg.qr(rng.normal(size=(8, rank)))[0].T
    waves = twelve_leads(0.03 * waves / waves.std())
    return replace(ecg, signal=waves), replace(ecg, signal=ecg.signal - ecg.true_atrial + waves)


def measured(rank, canceller, patients, noise_mv=0.0):
    """The mean of each spatial feature. `none` gets the true f-waves."""
    methods = {"canceller": canceller, "detector": "annotations", "features": "spatial"}
    rows = [afx.analyze(ecgs(rank, patient, noise_mv)[canceller != "none"], **methods) for patient in range(patients)]
    return pd.DataFrame(rows).mean()


if __name__ == "__main__":
    cases = [("none", 0.0), ("bayes", 0.0), ("average", 0.0), ("bayes", 0.01)]
    print(
        pd.DataFrame(
            {(rank, *case): measured(rank, case[0], 20, case[1]) for rank in (1, 3, 5, 8) for case in cases}
        ).T.round(3)
    )
