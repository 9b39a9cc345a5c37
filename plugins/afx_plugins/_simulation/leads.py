"""From the heart's three axes to the twelve leads."""

import numpy as np

INDEPENDENT = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
STANDARD = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
V1 = INDEPENDENT.index("V1")

# Dower's lead vectors. Rows: X to the left, Y to the feet, Z to the back. Columns: the independent leads.
DOWER = np.array(
    [
        [0.632, 0.235, -0.515, 0.044, 0.882, 1.213, 1.125, 0.831],
        [-0.235, 1.066, 0.157, 0.164, 0.098, 0.127, 0.127, 0.076],
        [0.059, -0.132, -0.917, -1.387, -1.277, -0.601, -0.086, 0.230],
    ]
)
_LIMB = np.array([[1, 0, -1, -0.5, 1, -0.5], [0, 1, 1, -0.5, -0.5, 1]])


def twelve_leads(independent: np.ndarray) -> np.ndarray:
    """Samples x the standard leads, by the laws of Einthoven and Goldberger."""
    return np.hstack([independent[:, :2] @ _LIMB, independent[:, 2:]])
