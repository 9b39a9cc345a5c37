"""From a detector's marks to beats that are lined up to a fraction of a sample and sorted by shape.

Shapes are compared by their slopes, in which f-waves and baseline wander weigh little.
"""

from dataclasses import dataclass

import numpy as np

from afx_plugins.cancellers._windows import Windows, extend, rows, sliding, summit

QRS_HALF_S = 0.08
SLACK_S = 0.07  # how far a detector's mark may be off
SLOPE_S = 0.008
REFRACTORY_S = 0.2
T_END_S = 0.45
UNLIKE = 0.25  # squared distance from a class's shape, over that shape's energy, beyond which a beat is not of it
NOISE = 5.0  # ... unless it is within this many times the distance of the closest quarter of all beats
MIN_BEATS = 3
MAX_CLASSES = 6
ENOUGH_BEATS = 48  # to find a typical shape
RARE = -1


@dataclass(frozen=True, eq=False)
class Heartbeats:
    positions: np.ndarray
    """Rising fractional samples, each in the middle of its QRS. The first and last may lie outside the signal."""
    classes: np.ndarray
    """0 for the commonest shape, then 1, 2, ...; RARE for a beat with too few like it."""

    def members(self) -> list[np.ndarray]:
        """The indices of each class's beats."""
        return [np.flatnonzero(self.classes == label) for label in range(self.classes.max() + 1)]


def find_heartbeats(x: np.ndarray, fs: float, marks: np.ndarray) -> Heartbeats:
    """Line up and sort the marked beats of leads x samples, with those that the detector missed."""
    step = max(1, round(SLOPE_S * fs))
    slope = extend(x[:, step:] - x[:, :-step], step // 2, step - step // 2, "zero")
    candidates = np.concatenate([marks, _unmarked(slope, fs, marks)])
    marked = np.arange(len(candidates)) < len(marks)
    positions, classes = _sort(slope, fs, candidates, marked)
    # An unmarked spike is a beat only if it has the shape of marked ones, and two marks on one QRS are one beat.
    keep = np.flatnonzero(marked | (classes != RARE))
    keep = keep[positions[keep].argsort()]
    keep = keep[np.diff(positions[keep], prepend=-np.inf) > SLACK_S * fs]
    return _with_cut_beats(x, fs, Heartbeats(positions[keep], _by_size(classes[keep])))


def _unmarked(slope: np.ndarray, fs: float, marks: np.ndarray) -> np.ndarray:
    """Places far from any mark that are nearly as steep as a QRS complex."""
    energy, half, apart = np.einsum("ln,ln->n", slope, slope), round(QRS_HALF_S * fs), REFRACTORY_S * fs
    steep = np.flatnonzero(energy > 0.4 * np.median(rows(energy, marks - half, 2 * half).max(1)))
    steep = steep[np.searchsorted(marks, steep - apart) == np.searchsorted(marks, steep + apart)]
    runs = np.split(steep, np.flatnonzero(np.diff(steep) > apart) + 1)
    return np.array([run[energy[run].argmax()] for run in runs if len(run)], int)


def _sort(slope: np.ndarray, fs: float, marks: np.ndarray, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most typical beat seeds a class, which takes every beat that is close to it at its best lag.

    The rest are sorted again in the same way.
    """
    half, slack = round(QRS_HALF_S * fs), round(SLACK_S * fs)
    width = 2 * half + 1
    near = rows(slope, marks - half - slack, width + 2 * slack)
    positions, classes, untried = marks.astype(float), np.full(len(marks), RARE), marked.copy()
    noise, failures = 0.0, 0
    for label in range(MAX_CLASSES):
        left, seeds = np.flatnonzero(classes == RARE), np.flatnonzero(untried)
        if marked[left].sum() < MIN_BEATS or not len(seeds) or failures == 2:
            break
        seed = seeds[_most_typical(near[:, seeds])]
        shape = near[:, seed, slack:-slack]
        # A sample of the beats refines the shape, against which all are then judged.
        for tried in (np.union1d(left[:: 1 + len(left) // ENOUGH_BEATS], seed), left):
            lag = _best_lag(near[:, tried], shape) - slack
            shapes = Windows(marks[tried] + lag - half, width).cut(slope)
            distance, energy = ((shapes - shape[:, None]) ** 2).sum((0, 2)), (shape**2).sum() + 1e-20
            if len(left) == len(marks):
                ranked = np.sort(distance[marked[tried]])
                noise = min(NOISE * ranked[(len(ranked) + 2) // 4], 2 * energy)
            limit = np.maximum(UNLIKE * energy, np.where(marked[tried], noise, min(noise, energy / 2)))
            alike = (distance <= limit) | (tried == seed)
            shape = shapes[:, alike].mean(1)
        found = left[alike]
        untried[found] = False
        if marked[found].sum() < MIN_BEATS:
            failures += 1
            continue
        weight = (shape**2).sum(0) + 1e-20
        positions[found] += lag[alike] + weight @ np.arange(-half, half + 1) / weight.sum()
        classes[found] = label
    return positions, classes


def _by_size(classes: np.ndarray) -> np.ndarray:
    """Classes renumbered from the largest down."""
    sizes = np.bincount(classes[classes != RARE], minlength=1)
    rank = np.argsort(-sizes, kind="stable").argsort()
    return np.where((classes == RARE) | (sizes[classes] < MIN_BEATS), RARE, rank[classes])


def _most_typical(near: np.ndarray) -> int:
    """The beat, of (leads, beats, width), with the most lookalikes. Spectra compare them whatever their lags."""
    step = -(-near.shape[1] // ENOUGH_BEATS)
    some = near[:, ::step]
    spectra = np.abs(np.fft.rfft(some))
    products = (spectra @ spectra.swapaxes(1, 2)).sum(0)
    energy = products.diagonal() + 1e-20
    distance = np.abs(energy[:, None] + energy - 2 * products) / energy[:, None]
    # Among equals, take one whose mark is near the middle of its QRS.
    power = (some**2).sum(0)
    off_centre = np.abs(power @ np.linspace(-1, 1, power.shape[1])) / (power.sum(1) + 1e-20)
    return step * int((np.exp(-distance / 0.05).sum(1) * (1 - off_centre)).argmax())


def _best_lag(windows: np.ndarray, shape: np.ndarray) -> np.ndarray:
    lags = windows.shape[-1] - shape.shape[-1] + 1
    # One matrix product with the shape at every lag is faster than a correlation for each beat.
    shifted = sliding(extend(shape, lags - 1, lags - 1, "zero"), windows.shape[-1])[:, ::-1]
    return summit((windows @ np.ascontiguousarray(shifted).swapaxes(1, 2)).sum(0))


def _with_cut_beats(x: np.ndarray, fs: float, beats: Heartbeats) -> Heartbeats:
    """Add a beat at or beyond each end of the signal, if a part of the usual beat explains what is there."""
    length, before, after = x.shape[1], round(QRS_HALF_S * fs), round(T_END_S * fs)
    positions, classes = beats.positions, beats.classes
    usual = positions[(classes == 0) & (positions > before) & (positions < length - after)][:ENOUGH_BEATS]
    if len(usual) < 2:
        return beats
    template = rows(x, usual.round().astype(int) - before, before + after).mean(1)
    soonest = max(REFRACTORY_S * fs, 0.7 * np.diff(positions).min())

    # A marked beat that an end cuts looks rare, and gives way to a match.
    first = int(classes[0] == RARE and positions[0] < before)
    head = x[:, : max(0, min(before + after, int(positions[first]) - before))]
    start = _match(head, template, np.arange(1 - before - after, min(2, int(positions[first] - soonest) - before)))
    if start is not None:
        positions, classes = np.append(start + before, positions[first:]), np.append(0, classes[first:])
    stop = len(positions) - int(classes[-1] == RARE and positions[-1] > length - before)
    tail = max(length - 2 * before - 2, int(positions[stop - 1] + soonest) - before)
    start = _match(x[:, tail:], template, np.arange(length - tail))
    if start is not None:
        positions, classes = np.append(positions[:stop], tail + start + before), np.append(classes[:stop], 0)
    return Heartbeats(positions, classes)


def _match(x: np.ndarray, template: np.ndarray, starts: np.ndarray) -> float | None:
    """The start at which the template explains most of a short stretch, if it explains a good part."""
    if min(len(starts), x.shape[1]) < 3:
        return None
    seen, placed = (y - y.mean(-1, keepdims=True) for y in (x, rows(template, -starts, x.shape[1])))
    energy = np.einsum("lsw,lsw->s", placed, placed)
    explained = 2 * np.einsum("lsw,lw->s", placed, seen) - energy
    best = explained.argmax()
    if explained[best] <= max(0.5 * energy[best], 0.4 * (seen**2).sum()):
        return None
    return float(starts[0] + summit(explained[None])[0])
