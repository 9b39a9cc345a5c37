"""How the potential of one electrode shows in the standard leads."""

from collections.abc import Sequence

import numpy as np

CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
_IN_THE_CHEST_LEADS = dict.fromkeys(CHEST_LEADS, -1 / 3)  # through Wilson's central terminal
LIMB_ELECTRODES = {
    "right arm": {"I": -1.0, "II": -1.0, "aVR": 1.0, "aVL": -0.5, "aVF": -0.5} | _IN_THE_CHEST_LEADS,
    "left arm": {"I": 1.0, "III": -1.0, "aVR": -0.5, "aVL": 1.0, "aVF": -0.5} | _IN_THE_CHEST_LEADS,
    "left leg": {"II": 1.0, "III": 1.0, "aVR": -0.5, "aVL": -0.5, "aVF": 1.0} | _IN_THE_CHEST_LEADS,
}


def limb_patterns(leads: Sequence[str]) -> np.ndarray:
    """Return limb electrodes x leads: how much of each electrode's potential each lead has."""
    return np.array([[shares.get(lead, 0.0) for lead in leads] for shares in LIMB_ELECTRODES.values()])
