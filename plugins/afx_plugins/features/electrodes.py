from collections.abc import Sequence
from itertools import combinations
from typing import Annotated

import numpy as np

import afx
from afx_plugins._weights import shipped
from afx_plugins.features._network import Network

LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
TIMES_S, QRS, MOST_BEATS = np.arange(-0.08, 0.41, 0.01), slice(17), 30
PAIRS = tuple(combinations(range(1, 7), 2))
CHEST = ("chest_leads_reversed", *(f"swapped_v{first}_v{second}" for first, second in PAIRS))
MOST_EXAMPLES = 3000
FLAGS = (
    afx.Flag(
        "chest_order",
        "V1 to V6 do not follow from each other.",
        "Check the R-wave progression. --leads renames the leads.",
        title="Chest leads out of order",
    ),
    afx.Flag(CHEST[0], "V1 to V6 seem to run backwards.", "--leads renames them."),
    *(
        afx.Flag(
            name,
            "The likeliest cause of the chest leads' order is that these two are swapped.",
            "--leads renames them.",
            title=f"V{first} and V{second} swapped",
        )
        for name, (first, second) in zip(CHEST[1:], PAIRS)
    ),
    afx.Flag(
        "swapped_arms",
        "The arms' electrodes seem swapped, or there is dextrocardia.",
        "Measure a chest lead; those still hold.",
        title="Arm electrodes swapped",
    ),
)


@afx.method("features", "electrodes")
class Electrodes:
    """Flags chest leads whose order does not fit, and swapped arms.

    A small network gets the median beat of I, II and V1 to V6: the leads' correlations, sizes and polarities, and how
    smoothly each chest lead follows from its neighbours. It has learnt from sound ECGs whose leads were exchanged in
    software. Without all eight leads, nothing is judged. Two neighbouring chest leads differ little, and their swap is
    the most often missed. Dextrocardia looks like swapped arms.

    Columns: `flag_chest_order` and `flag_swapped_arms`, with their log odds as `quality_chest_order` and
    `quality_swapped_arms`. With the first comes a flag that names the likeliest cause: `flag_chest_leads_reversed`, or
    one such as `flag_swapped_v1_v3`.
    """

    citation = afx.Citation("afx's flags for swapped electrodes")
    raises_flags = FLAGS
    joins_leads = True
    uses_stages = ("beats",)
    is_quick = True

    max_log_odds: Annotated[float, afx.Search(2.0, 8.0)] = 5.0
    """Of a swap against sound leads, if both were equally common."""
    learnt: afx.Weights | None = shipped("electrodes-1")

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        odds = np.zeros(2 + len(CHEST))
        if (beat := _median_beat(analysis)) is not None:
            odds = Network.of(self.learnt)(_signs(beat))
        chest, arms = odds[1:-1] - odds[0], odds[-1] - odds[0]
        is_chest, is_arms = chest.max() > max(arms, self.max_log_odds), arms > max(chest.max(), self.max_log_odds)
        flags = {"flag_chest_order": is_chest, "flag_swapped_arms": is_arms}
        named = {f"flag_{CHEST[chest.argmax()]}": True} if is_chest else {}
        return flags | named | {"quality_chest_order": chest.max(), "quality_swapped_arms": arms}

    def fit(self, examples: Sequence[afx.Example], seed: int) -> dict[str, np.ndarray]:
        """From ECGs whose leads are nearly all sound."""
        from afx_plugins._training.networks import fit_network

        some = examples[:: 1 + len(examples) // MOST_EXAMPLES]
        if len(beats := [beat for each in some if (beat := _median_beat(each.analysis)) is not None]) < 50:
            raise afx.Declined("It needs 50 ECGs or more with I, II and V1 to V6. Use experiment=train_electrodes.")
        x = np.array([_signs(wrong) for beat in beats for wrong in _miswired(beat)])
        return fit_network(x, np.tile(np.arange(2 + len(CHEST)), len(beats)), 24, 10.0, seed).arrays()


def _median_beat(analysis: afx.Analysis) -> np.ndarray | None:
    """Times x `LEADS`; None if one of them is absent, flat or mostly missing."""
    ecg, marks = analysis.ecg, analysis.beats.samples
    names = {name.upper(): column for column, name in enumerate(ecg.leads)}
    if not names.keys() >= set(LEADS) or len(marks) < 3:
        return None
    rows = (marks[:: 1 + len(marks) // MOST_BEATS, None] + np.round(TIMES_S * ecg.fs).astype(int)).clip(
        0, len(ecg.signal) - 1
    )
    columns = [names[name] for name in LEADS]
    if ecg.gaps is not None and ecg.gaps[rows][..., columns].mean((0, 1)).max() > 0.4:
        return None
    beat = np.median(ecg.signal[rows][..., columns], axis=0)
    return beat - np.median(beat, axis=0) if np.ptp(beat, axis=0).min() > 0.02 else None


def _miswired(beat: np.ndarray) -> list[np.ndarray]:
    """As it is, with each fault of `CHEST`, and with the arms swapped."""
    orders = [np.arange(8), np.r_[0, 1, 7:1:-1]]
    for first, second in PAIRS:
        orders.append(order := np.arange(8))
        order[[first + 1, second + 1]] = second + 1, first + 1
    return [*(beat[:, order] for order in orders), np.column_stack([-beat[:, 0], beat[:, 1] - beat[:, 0], beat[:, 2:]])]


def _signs(beat: np.ndarray) -> np.ndarray:
    """None depends on the scale of the ECG."""
    sizes, chest, qrs = np.linalg.norm(beat, axis=0) + 1e-6, beat[:, 2:], beat[QRS]
    correlations = ((beat / sizes).T @ (beat / sizes))[np.triu_indices(8, 1)]
    spans = np.r_[sizes, np.linalg.norm(np.diff(chest, 2), axis=0) / 2, np.linalg.norm(np.diff(chest), axis=0)]
    polarities = (qrs.max(0) + qrs.min(0)) / (np.ptp(qrs, axis=0) + 1e-6)
    return np.r_[np.arctanh(0.97 * correlations), np.log(spans / sizes[2:].mean() + 0.01), polarities]
