"""AF from the beats' timing and their P waves."""

from collections.abc import Sequence
from dataclasses import field
from functools import partial
from typing import Annotated

import numpy as np
import scipy

import afx
from afx_plugins._weights import shipped
from afx_plugins.features._beat_signs import BeatSigns
from afx_plugins.features._network import Network

SPANS = (11, 41)  # beats around each one: for the edges of an episode, and for certainty
BEAT_EVERY_S, FEWEST_BEATS = 9.0, 4  # that are fitted on, so that a Holter does not outweigh the short ECGs
LONGEST_PAUSE_S = 6.0
SUREST = 3.0  # log odds; neighbouring beats share their evidence, so none may count for more


@afx.method("episodes", "rhythm")
class Rhythm:
    """Find AF by its uneven beats and its missing P waves.

    The signs of the feature `af_signs` are taken over 11 and over 41 beats around each beat. A small fitted network
    turns them into the odds of AF. The episodes are the runs of beats with the most evidence, where each start and end
    has a cost (Viterbi's algorithm). A stretch of over 6 s without beats is no AF. Flutter with varying conduction
    often passes for AF, and AF under a paced or otherwise regular rhythm is missed.
    """

    citation = afx.Citation("their uneven beats and missing P waves")

    threshold: Annotated[float, afx.Search(-1.0, 2.5)] = 1.5
    """The log odds above which a beat speaks for AF."""
    change_cost: Annotated[afx.NonNegative, afx.Search(2.0, 30.0, log=True)] = 15.0
    """The evidence, in log odds summed over beats, that a start or an end needs."""
    shortest_s: Annotated[afx.NonNegative, afx.Search(0.0, 30.0)] = 5.0
    """A shorter episode is left out. Clinical definitions ask for 30 s."""
    follows_shape: Annotated[bool, afx.Formerly(False)] = field(default=True, kw_only=True)
    """Whether a long run of beats of another shape, as with a bundle branch block, is judged by its own usual beat."""
    learnt: Annotated[afx.Weights | None, afx.Formerly("rhythm-1")] = shipped("rhythm-2")

    def fit(self, examples: Sequence[afx.Example], seed: int) -> dict[str, np.ndarray]:
        """From annotated rhythms, or from the labels AF and other of whole recordings. Flutter is left out."""
        from afx_plugins._training.networks import fit_network

        x, y = [], []
        for example in examples:
            ecg, beats = example.analysis.ecg, example.analysis.beats
            names, starts, _ = zip(*example.rhythms or [(example.label or "", 0.0, ecg.duration_s)])
            if len(beats) >= SPANS[0]:
                count = max(FEWEST_BEATS, round(ecg.duration_s / BEAT_EVERY_S))
                rows = ((np.arange(count) + 0.5) / count * len(beats)).astype(int)
                rhythm = np.array(names)[np.searchsorted(starts, beats.times_s[rows], "right") - 1]
                is_known = np.isin(rhythm, ["AF", "other"])
                x.append(inputs(ecg, beats)[rows[is_known]])
                y += (rhythm[is_known] == "AF").tolist()
        if len(set(y)) < 2:
            raise afx.Declined("It learns from the rhythms or labels AF and other. Use experiment=train_episodes.")
        return fit_network(np.vstack(x), np.array(y), 4, 10.0, seed).arrays()

    def __call__(self, ecg: afx.Recording, beats: afx.Beats) -> np.ndarray:
        if len(beats) < SPANS[0]:
            return np.empty((0, 2))
        signs = inputs(ecg, beats)
        for first, last in _runs_of_another_shape(ecg, beats) if self.follows_shape else ():
            signs[first:last] = inputs(ecg, afx.Beats(beats.samples[first:last], beats.fs, beats.blind))
        return self.spans(Network.of(self.learnt)(signs)[:, 0], beats.times_s, ecg.duration_s)

    def spans(self, log_odds: np.ndarray, times_s: np.ndarray, duration_s: float) -> np.ndarray:
        """The episodes, from each beat's odds. A beat stands for the interval before it."""
        in_af = _best_path((log_odds - self.threshold).clip(-SUREST, SUREST), self.change_cost)
        edges = np.r_[0, times_s, duration_s]
        in_af = np.append(in_af, in_af[-1]) & (np.diff(edges) <= LONGEST_PAUSE_S)
        found = edges[np.flatnonzero(np.diff(in_af, prepend=False, append=False))].reshape(-1, 2)
        return found[found[:, 1] - found[:, 0] >= self.shortest_s]


def inputs(ecg: afx.Recording, beats: afx.Beats) -> np.ndarray:
    """Beats x the network's inputs."""
    signs, columns = BeatSigns.of(ecg, beats), []
    for span in SPANS:
        total = partial(scipy.ndimage.convolve1d, weights=np.ones(span), axis=0, mode="constant")
        columns += [*signs.summed(total).values(), total(signs.is_usual * 1.0) / total(np.ones(len(beats)))]
        columns += [signs.p_waves(total).max(-1), signs.recurring(total)]
    return np.column_stack(columns)


def _runs_of_another_shape(ecg: afx.Recording, beats: afx.Beats) -> np.ndarray:
    """Rows of (first, last + 1) beats. Every beat there would else count as ectopic, which hides AF."""
    is_usual = BeatSigns.of(ecg, beats).is_usual
    is_other = scipy.ndimage.uniform_filter1d(is_usual.astype(float), SPANS[0]) < 0.5
    runs = np.flatnonzero(np.diff(is_other, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= SPANS[1]]


def _best_path(evidence: np.ndarray, cost: float) -> np.ndarray:
    """With two states, only the lead of AF over the rest must be carried along."""
    leads, lead = [], 0.0
    for own in evidence.tolist():
        lead = min(max(lead, -cost), cost) + own
        leads.append(lead)
    path = [lead > 0]
    for lead in reversed(leads[:-1]):
        path.append(lead > -cost if path[-1] else lead > cost)
    return np.array(path[::-1])
