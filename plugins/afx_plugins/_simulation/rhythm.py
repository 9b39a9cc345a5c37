"""When the ventricles beat."""

import numpy as np

LEAD_IN_S = 3.0
SHORTEST_REFRACTORY_S = 0.27
FAST_PATHWAY_SHARE = 0.25


def beat_times(
    duration_s: float, heart_rate_bpm: float, atrial_hz: float, ectopic_share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The beats from before the recording to after it, in seconds, and which of them are ectopic.

    Atrial impulses reach the AV node as a Poisson process. The first one after the refractory period is conducted.
    That period is one of two pathways', prolonged at random by concealed conduction. A ventricular ectopic beat
    comes early and leaves a pause.
    """
    mean_s = 60 / heart_rate_bpm
    wait_s = min(1 / atrial_hz, 0.22 * mean_s)
    prolongation_s, pathway_gap_s = 0.25 * mean_s, 0.2 * mean_s
    refractory_s = mean_s - wait_s - prolongation_s / 2 - FAST_PATHWAY_SHARE * pathway_gap_s
    coupling_s = max(0.7 * mean_s, 0.36)

    count = int((duration_s + 2 * LEAD_IN_S) / SHORTEST_REFRACTORY_S) + 1
    pathway, concealment, arrival, focus = rng.uniform(size=(count, 4)).T
    intervals = refractory_s + pathway_gap_s * (pathway < FAST_PATHWAY_SHARE) + prolongation_s * concealment
    intervals = np.maximum(intervals, SHORTEST_REFRACTORY_S) - wait_s * np.log1p(-arrival)
    ectopic = focus < ectopic_share
    intervals[1:][ectopic[:-1]] += 0.3 * mean_s
    intervals[ectopic] = coupling_s * (0.95 + 0.1 * concealment[ectopic])
    times = np.cumsum(intervals) - LEAD_IN_S
    needed = np.searchsorted(times, duration_s + 0.3) + 1
    return times[:needed], ectopic[:needed]
