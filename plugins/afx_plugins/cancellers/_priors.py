"""What `bayes` expects of a beat before it is estimated: of a class's template, and of one beat's remainder."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from afx_plugins.cancellers._windows import ramp

BEFORE_S = 0.16
AFTER_S = 0.6
TEMPLATE_SHAPES = 48
DIRECTIONS = 2  # in space, for the changes that have no set shape


@dataclass(frozen=True, eq=False)
class Frame:
    """A beat's window, and the curves on it that depend on the rate alone."""

    before: int
    t: np.ndarray
    taper: np.ndarray
    shapes: np.ndarray
    """Width x TEMPLATE_SHAPES, orthonormal: fine around the QRS and smooth after it."""
    kernels: tuple[np.ndarray, ...]
    """Correlations in time of the QRS, the ST-T wave, slow offsets and fine detail."""
    qrs_ripples: np.ndarray
    t_ripples: np.ndarray


@lru_cache(maxsize=8)
def frame_at(fs: float) -> Frame:
    before = round(BEFORE_S * fs)
    t = np.arange(-before, round(AFTER_S * fs)) / fs
    taper = ramp(t, t[0], t[0] + 0.04) * ramp(t, t[-1], t[-1] - 0.15)
    white = 0.01 * np.eye(len(t))
    qrs, wave, slow, fine = _matern(t, 0.015) + white, _matern(t, 0.06), _matern(t, 0.15), _matern(t, 0.02)
    everything = _under(ramp(abs(t), 0.15, 0.1), qrs) + _under(taper, wave + slow)
    return Frame(
        before,
        t,
        taper,
        shapes=np.linalg.eigh(everything)[1][:, -TEMPLATE_SHAPES:],
        kernels=(qrs, wave, slow, fine),
        qrs_ripples=_root(_under(abs(t) < 0.13, _matern(t, 0.012) + white), 1e-6),
        t_ripples=_root(_under(taper * ramp(t, 0, 0.08), _matern(t, 0.08)), 0.01),
    )


class Priors:
    """Priors scaled to some beats (channels x beats x width), in channels whose background has unit power."""

    def __init__(self, beats: np.ndarray, frame: Frame) -> None:
        self._frame, t = frame, frame.t
        self._steepness = (np.gradient(beats, axis=2) ** 2).sum((0, 1)) * (abs(t) < 0.12) + 1e-30
        onset, self._end = np.interp([0.01, 0.99], self._steepness.cumsum() / self._steepness.sum(), t).clip(-0.1, 0.1)
        self._qrs = ramp(t, onset - 0.035, onset + 0.005) * ramp(t, self._end + 0.035, self._end - 0.005)
        wave = ramp(t, onset, self._end) * frame.taper

        def spread(part: np.ndarray, extent: np.ndarray) -> np.ndarray:
            flat = (beats * part).reshape(len(beats), -1)
            return flat @ flat.T / (extent @ extent * beats.shape[1])

        # Anything may happen in the QRS. The ST-T wave is smooth, and so differs from the mean of the f-waves.
        of_qrs, of_wave = spread(self._qrs, self._qrs), spread(ramp(t, self._end, self._end + 0.04), wave)
        unit = np.eye(len(beats))
        in_space = [of_qrs + unit, of_wave, 0.005 * (of_wave + 0.1 * of_qrs) + 0.1 * unit, 1e-4 * (of_qrs + of_wave)]
        in_time = [
            (shapes := frame.shapes.T * extent) @ kernel @ shapes.T
            for extent, kernel in zip((self._qrs, wave, frame.taper, frame.taper), frame.kernels)
        ]
        size = len(beats) * frame.shapes.shape[1]
        self.template = np.tensordot(in_space, in_time, (0, 0)).swapaxes(1, 2).reshape(size, size)
        """The covariance of the template's weights on `Frame.shapes`, channel by channel."""

    def changes(self, template: np.ndarray, to_channels: np.ndarray) -> list[np.ndarray]:
        """The ways in which a beat may differ from its template, each as channels x width x shapes.

        The shapes of one way share a variance, which is learnt from the beats.
        """
        frame, t = self._frame, self._frame.t
        early = ramp(t, self._end + 0.06, self._end)
        slope = np.gradient(template, axis=1)
        qrs, wave = template * early, template * (1 - early)
        qrs_axes, qrs_courses = _principal(qrs)
        steep = np.sqrt(np.convolve(self._steepness, np.hanning(7), "same"))

        gains, shifts, width = [template, qrs, wave], [slope * early, slope * (1 - early)], slope * t * early
        ways = [shape[..., None] for shape in (*gains, *shifts, width)]
        for extent, count in ((self._qrs, 14), (steep, 10)):
            ripples = extent[:, None] * frame.qrs_ripples
            ways.append(_product(qrs_axes, (ripples @ np.linalg.eigh(ripples.T @ ripples)[1])[:, -count:]))
        ways.append(_product(_principal(wave)[0], frame.t_ripples))
        if len(template) > 1:
            # The heart's axis turns, and each electrode has a gain of its own.
            ways += [_product(axes, qrs_courses) for axes in (qrs_axes, np.eye(len(template)))]
            ways += [to_channels[:, None] * np.linalg.solve(to_channels, part).T for part in (qrs, wave)]
        return ways


def _matern(t: np.ndarray, length_s: float) -> np.ndarray:
    distance = np.sqrt(5) * np.abs(t[:, None] - t) / length_s
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def _under(extent: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return extent[:, None] * kernel * extent


def _root(covariance: np.ndarray, least_share: float) -> np.ndarray:
    """R such that R R' is the covariance, without its smallest directions."""
    variances, directions = np.linalg.eigh(covariance)
    large = variances > least_share * variances[-1]
    return directions[:, large] * np.sqrt(variances[large])


def _principal(wave: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The main axes in space and courses in time of channels x width, as columns scaled by their size."""
    axes, sizes, courses = np.linalg.svd(wave, full_matrices=False)
    return (axes * sizes)[:, :DIRECTIONS], (courses.T * sizes)[:, :DIRECTIONS]


def _product(axes: np.ndarray, courses: np.ndarray) -> np.ndarray:
    """Every course in time along every axis in space."""
    return (axes[:, None, :, None] * courses[None, :, None, :]).reshape(len(axes), len(courses), -1)
