"""How many directions the f-waves take."""

from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins import _references as references
from afx_plugins.features._frames import INDEPENDENT, side_by_side

DIPOLE = 3
MOST_MASKED = 0.2  # of a piece
COLUMNS = ("non_dipolar_index", "k95", "spatial_nmse")


@afx.method("features", "spatial")
class Spatial:
    """The spatial complexity and stationarity of the f-waves in leads I, II and V1 to V6.

    The f-waves are filtered to 2-30 Hz and cut into pieces, and each piece gets its principal components.

    | Column | Meaning |
    |---|---|
    | `non_dipolar_index` | the share of the variance beyond the first three components, as the mean of short pieces |
    | `k95` | the fewest components that hold 95 % of the variance, as the mean of long pieces |
    | `spatial_nmse` | the share of each later long piece that the first one's three leading components miss |

    A higher `spatial_nmse` means less stationary. Noise raises all three. They are undefined if one of the eight leads
    is unusable, since they depend on the number of leads.

    Interpretation: this follows summaries of Meo et al. (2018) and Bonizzi et al. (2010), who mapped the body surface
    with many more electrodes. It was not checked against the papers.
    """

    citation = afx.Citation(
        "the non-dipolar index, k95 and spatial stationarity", (references.MEO, references.BONIZZI), from_summary=True
    )

    joins_leads: ClassVar[bool] = True
    titles: ClassVar[dict[str, str]] = {
        "non_dipolar_index": "Non-dipolar index",
        "k95": "Components for 95 % of the variance",
    }
    uses_stages = ("atrial",)

    short_s: Annotated[float, Ge(0.2), afx.Search(0.25, 1.0)] = 0.5
    """The length of a short piece."""
    long_s: Annotated[float, Ge(0.2), afx.Search(1.0, 4.0)] = 2.0
    """The length of a long piece."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if lacking := [lead for lead in INDEPENDENT if lead not in analysis.ecg.leads]:
            raise afx.Declined(
                f'It needs leads I, II and V1 to V6, and {lacking[0]} is missing. Add "~features.spatial".'
            )
        atrials = analysis.atrials
        if any(lead not in atrials for lead in INDEPENDENT):
            return dict.fromkeys(COLUMNS, np.nan)
        x, valid, fs = side_by_side([atrials[lead] for lead in INDEPENDENT])
        short, long = (_covariances(x, valid, round(seconds * fs)) for seconds in (self.short_s, self.long_s))
        values = (
            1 - _shares(short)[:, DIPOLE - 1],
            1 + (_shares(long) < 0.95).sum(1),
            _missed(long[0], long[1:]) if len(long) else long,
        )
        return {name: float(each.mean()) if len(each) else np.nan for name, each in zip(COLUMNS, values)}


def _covariances(x: np.ndarray, valid: np.ndarray, size: int) -> np.ndarray:
    """Pieces x leads x leads."""
    pieces = (slice(start, start + size) for start in range(0, len(valid) - size + 1, size))
    found = [np.cov(x[:, piece][:, valid[piece]]) for piece in pieces if valid[piece].mean() >= 1 - MOST_MASKED]
    return np.reshape(found, (-1, len(x), len(x)))


def _shares(covariances: np.ndarray) -> np.ndarray:
    """Of the variance, in the first one, two, ... components."""
    variances = np.linalg.eigvalsh(covariances)[:, ::-1].cumsum(1)
    return variances / variances[:, -1:]


def _missed(first: np.ndarray, later: np.ndarray) -> np.ndarray:
    leading = np.linalg.eigh(first)[1][:, -DIPOLE:]
    return 1 - np.trace(leading.T @ later @ leading, axis1=1, axis2=2) / np.trace(later, axis1=1, axis2=2)
