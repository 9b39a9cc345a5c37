"""The ventricular activity of one class of beats, as `bayes` estimates it."""

import numpy as np
import scipy

from afx_plugins.cancellers._background import Background
from afx_plugins.cancellers._priors import Frame, Priors
from afx_plugins.cancellers._shrinkage import posterior_weights
from afx_plugins.cancellers._windows import REACH, Windows


class BeatClass:
    """A template and each beat's remainder. Overlapping windows add up, as a T wave and the next QRS do.

    Every method that takes `residual` (channels x samples) keeps it equal to the signal less the estimate.
    """

    def __init__(self, positions: np.ndarray, frame: Frame, alike: bool) -> None:
        """Beats that are not `alike` each get a template of their own."""
        self.positions, self.alike, self._frame = positions, alike, frame
        self._windows = Windows(positions - frame.before, len(frame.t))
        self._remainders = np.zeros((1, 1, len(frame.t)))

    def start(self, x: np.ndarray, room: np.ndarray, residual: np.ndarray) -> None:
        """Subtract the plain mean, of each beat up to its `room` in samples."""
        frame = self._frame
        offsets = np.arange(len(frame.t)) - frame.before
        samples = self.positions[:, None] + offsets
        own = (offsets < room[:, None]) & (samples >= 0) & (samples < x.shape[1])
        beats = self._windows.cut(x) * own
        self._template = (beats.sum(1, keepdims=True) / own.sum(0).clip(1) if self.alike else beats) * frame.taper
        self._windows.add(-self._template, residual)

    def enter(self, to_channels: np.ndarray) -> None:
        """Go from leads to channels, and set the priors there."""
        self._template = np.tensordot(to_channels, self._template, 1)
        priors = Priors(self._template, self._frame)
        self._prior = priors.template
        if self.alike:
            ways = priors.changes(self._template[:, 0], to_channels)
            self._changes = np.concatenate(ways, 2)
            self._ways = np.repeat(np.arange(len(ways)), [way.shape[2] for way in ways])

    def fit_template(self, residual: np.ndarray, background: Background) -> None:
        """Take the posterior mean, which leaves to the background what is more likely the f-waves' own mean."""
        shapes, prior = self._frame.shapes, self._prior
        (width, count), size = shapes.shape, len(prior)
        precision = background.block(width, self._overlaps(width + background.order) if self.alike else None)
        weighed = self._windows.cut(background.weigh(residual), "zero")
        evidence = ((weighed.sum(1, keepdims=True) if self.alike else weighed) + self._template @ precision) @ shapes
        # (I + P Q) w = P e needs no inverse of the prior P, which is nearly singular. Built as its transpose,
        # the matrix lies in memory as LAPACK wants it, and the copies that this saves cost more than the solving.
        system = (shapes.T @ precision @ shapes @ prior.reshape(-1, count, size)).reshape(size, size)
        system.flat[:: size + 1] += 1
        factors = scipy.linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
        weights = scipy.linalg.lu_solve(factors, prior @ evidence.swapaxes(1, 2).reshape(size, -1), check_finite=False)
        template = weights.reshape(len(residual), count, -1).swapaxes(1, 2) @ shapes.T
        self._windows.add(self._template - template, residual)
        self._template = template

    def fit_remainders(self, residual: np.ndarray, background: Background, noise: np.ndarray, strength: float) -> None:
        """Estimate how each beat differs from the template. `noise` is the background's relative power by sample."""
        shapes, length = self._changes, residual.shape[1]
        precision = background.block(len(self._frame.t))
        weighed = self._windows.cut(background.weigh(residual), "zero") + self._remainders @ precision
        whole = (self.positions > self._frame.before) & (self.positions < length - self._frame.before)
        weights = posterior_weights(
            evidence=(weighed @ shapes).sum(0),
            precision=np.tensordot(shapes, precision @ shapes, ((0, 1), (0, 1))),
            ways=self._ways,
            noise=noise[self.positions.astype(int).clip(0, length - 1)],
            whole=whole | (whole.sum() < 2),
            strength=strength,
        )
        remainders = weights @ shapes.swapaxes(1, 2)
        self._windows.add(self._remainders - remainders, residual)
        self._remainders = remainders

    def _overlaps(self, reach: int) -> np.ndarray:
        """The autocorrelation of the train of beats, at lags from -reach to reach."""
        gaps = self.positions[:, None] - self.positions
        later = np.zeros((1, 2 * reach + 1))
        Windows(reach + gaps[(gaps > 0) & (gaps < reach + REACH)], 1).add(np.ones((1, 1, 1)), later)
        overlaps = later[0] + later[0, ::-1]
        overlaps[reach] += len(self.positions)
        return overlaps
