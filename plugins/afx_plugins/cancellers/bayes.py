"""afx's own canceller: the ventricles as a matter of estimation."""

from fractions import Fraction
from typing import Annotated

import numpy as np
import scipy
from annotated_types import Interval

import afx
from afx_plugins.cancellers._background import Background, channels
from afx_plugins.cancellers._beat_class import BeatClass
from afx_plugins.cancellers._heartbeats import MIN_BEATS, RARE, T_END_S, Heartbeats, find_heartbeats
from afx_plugins.cancellers._pieces import Piece, joint_piece, piecewise
from afx_plugins.cancellers._priors import frame_at
from afx_plugins.cancellers._resampling import resample
from afx_plugins.cancellers._windows import covered, ramp

WORKING_HZ = 125
QRS_S = (-0.07, 0.07)
PASSES = 2
PIECE_S = 490.0  # twice that of a plain template, since the remainders follow a QRS that drifts
SINGLE_FROM_S = 100  # a piece this long is mostly samples, and not variances, so single precision speeds it up
JOINT_FROM, MOST_JOINT = 6, 8  # leads
MINOR = 0.1  # a class with a smaller share of the beats is fitted in the first pass only, for speed
TRANSIENT = 3.0  # times the usual peak of the seconds around it
SUSTAINED = 4.0  # ... which counts up to this many times that of the whole piece
HARMFUL = 0.1  # the share of the f-waves' energy that an artefact may add through the template


@afx.method("canceller", "bayes")
class Bayes:
    """Subtract the most likely ventricular activity, given the f-waves around each beat and the other leads.

    The ECG is a stationary background (f-waves and noise, an autoregressive process in each spatial direction), plus
    a template for each class of beats, plus each beat's remainder: its change of gain, timing, width, axis and shape.
    All their variances are learnt from the recording itself. Only the template and the remainders are subtracted;
    the background is not filtered, so its harmonics and its noise stay.

    Beats with fewer than three of their shape are masked, and so are artefacts and missed ectopic beats.
    It works at about 125 Hz, so the result holds nothing above 60 Hz. docs/cancellers.md has the model and its limits.
    """

    citation = afx.Citation("afx's Bayesian estimate of each beat")

    max_leads: Annotated[afx.Count, afx.Search(1, 8)] = 6
    """The most leads to use, the named one included. From 6 on, `lead=all` is served by one estimate of up to 8."""
    memory_s: Annotated[float, Interval(ge=0.05, le=2), afx.Search(0.15, 0.8)] = 0.4
    """How far the background is predicted from: the length of its autoregressive filter."""
    strength: Annotated[float, Interval(ge=0, le=1), afx.Search(0.5, 1.0)] = 0.75
    """How much of a remainder goes: 1 gives the least squared error, 0.5 keeps the f-waves' power, 0 leaves it all."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return piecewise(ecg, beats, lead, self._cancel, self.max_leads, piece_s=PIECE_S)

    def together(self, ecg: afx.Recording, beats: afx.Beats) -> dict[str, afx.Atrial]:
        """The leads that one estimate of up to eight serves: its own, and those that are sums of them.

        A lead with gaps, bursts of noise or a large artefact is left to a call of its own, and so is a long recording.
        """
        if self.max_leads < JOINT_FROM or ecg.duration_s > PIECE_S or len(beats) < MIN_BEATS:
            return {}
        piece, leads, mix = joint_piece(ecg, beats, MOST_JOINT)
        if len(leads) < 2 or len(piece.marks) < MIN_BEATS:
            return {}
        working, ratio = _at_working_rate(piece)
        residuals, masked = self._estimate(working)
        if masked.all():
            return {}
        atrials, masks = zip(*(_finished(x, masked, working.fs) for x in mix @ residuals))
        signals, length = resample(np.array(atrials), 1 / ratio), len(piece.blind)
        return {
            lead: afx.Atrial(signal[:length], ecg.fs, _stretch(mask, length) | piece.blind)
            for lead, signal, atrial, mask in zip(leads, signals, atrials, masks)
            if _without_artefacts(working, atrial, mask) is None
        }

    def _cancel(self, piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        working, ratio = _at_working_rate(piece)
        atrial, masked = self._first_lead(working)
        if (mended := _without_artefacts(working, atrial, masked)) is not None:
            atrial, also_masked = self._first_lead(mended)
            masked = masked | also_masked
        return resample(atrial, 1 / ratio)[: len(piece.blind)], _stretch(masked, len(piece.blind))

    def _first_lead(self, piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        residuals, masked = self._estimate(piece)
        return (residuals[0], masked) if masked.all() else _finished(residuals[0], masked, piece.fs)

    def _estimate(self, piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        """Each lead without its ventricular activity, and the time for which that cannot be known."""
        x, fs, length = piece.x, piece.fs, piece.x.shape[1]
        precision = np.float32 if length > SINGLE_FROM_S * fs else np.float64
        found = find_heartbeats(x.astype(precision), fs, piece.marks)
        rare = found.classes == RARE
        masked = piece.blind | covered(found.positions[rare], (-0.1, T_END_S), fs, length)
        if rare.all() or masked.all():
            return x, np.ones(length, bool)

        classes, residual = _plain_templates(x, found, fs)

        qrs = _soften(covered(found.positions, QRS_S, fs, length))
        edges = ramp(np.minimum(np.arange(length), np.arange(length)[::-1]), 0, 0.2 * fs)
        trusted = _soften(~masked) * edges + 1e-6
        noise = _relative_noise(residual, trusted * (1 - qrs), fs)
        trusted /= np.sqrt(np.maximum(1, noise / 2))
        between = trusted * (1 - qrs)

        to_channels = channels(residual, between, fs, least=1e-7 * x.var(1))
        residual = (to_channels @ residual).astype(precision)
        for beats in classes:
            beats.enter(to_channels)
        for done in range(PASSES):
            # At first the QRS complexes hold mostly remainder, which must not pass for background.
            sample = residual * (trusted * (1 if done else 1 - 0.8 * qrs)).astype(precision)
            background = Background(sample, between, order=min(round(self.memory_s * fs), length // 4))
            for beats in classes:
                beats.fit_template(residual, background)
            for beats in classes:
                if beats.alike:
                    beats.fit_remainders(residual, background, np.maximum(1, noise / 1.5), self.strength)
            classes = [beats for beats in classes if len(beats.positions) >= MINOR * len(rare)]
        return np.linalg.inv(to_channels) @ residual, masked


def _at_working_rate(piece: Piece) -> tuple[Piece, Fraction]:
    ratio = 1 / Fraction(max(0.25, piece.fs / WORKING_HZ)).limit_denominator(4)
    x = resample(piece.x - piece.x.mean(1, keepdims=True), ratio)  # an offset would ripple
    marks = (piece.marks * float(ratio)).round().astype(int)
    return Piece(x, piece.fs * ratio, marks, _stretch(piece.blind, x.shape[1])), ratio


def _finished(atrial: np.ndarray, masked: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    return atrial - atrial[~masked].mean(), masked | _transients(atrial, masked, fs)


def _plain_templates(x: np.ndarray, found: Heartbeats, fs: float) -> tuple[list[BeatClass], np.ndarray]:
    """The classes, smallest first, and what is left after their mean beats."""
    # Templates fade to zero, so zero must be the level between the beats.
    level = covered(found.positions, (-0.11, QRS_S[0]), fs, x.shape[1])
    level |= ~covered(found.positions, (QRS_S[0], 0.4), fs, x.shape[1])
    x = x - np.median(x[:, level], axis=1, keepdims=True)

    residual, classes, rare = x.copy(), [], found.classes == RARE
    room = np.diff(found.positions, append=np.inf) + QRS_S[0] * fs
    # Rare beats are estimated too, although masked, or they would disturb their neighbours.
    for members in [np.flatnonzero(rare), *reversed(found.members())]:
        if len(members):
            classes.append(BeatClass(found.positions[members], frame_at(fs), alike=not rare[members[0]]))
            classes[-1].start(x, room[members], residual)
    return classes, residual


def _without_artefacts(piece: Piece, atrial: np.ndarray, masked: np.ndarray) -> Piece | None:
    """The piece with its large artefacts cut out, or None if it has none.

    Through the template, 1/M of an artefact's energy comes back in the other M beats, which masking does not undo.
    """
    runs, count = scipy.ndimage.label(masked & ~piece.blind)
    energy = np.bincount(runs, (atrial - scipy.ndimage.uniform_filter1d(atrial, round(0.5 * piece.fs))) ** 2)
    large = energy > HARMFUL * len(piece.marks) * energy[0]
    if not count or not large[1:].any():
        return None
    cut = covered(np.flatnonzero(large[runs] & (runs > 0)), (-0.1, 0), piece.fs, len(atrial))
    marks = piece.marks[~cut[piece.marks.clip(0, len(cut) - 1)]]
    blind = piece.blind | covered(np.flatnonzero(cut), (0, 0.2), piece.fs, len(cut))
    if len(marks) < MIN_BEATS or blind.mean() > 0.5:
        return None
    x, kept = piece.x.copy(), np.flatnonzero(~cut)
    for lead in x:
        lead[cut] = np.interp(np.flatnonzero(cut), kept, lead[kept])
    return Piece(x, piece.fs, marks, blind)


def _stretch(mask: np.ndarray, length: int) -> np.ndarray:
    return mask[np.arange(length) * len(mask) // length] if mask.any() else np.zeros(length, bool)


def _soften(mask: np.ndarray) -> np.ndarray:
    return np.convolve(mask, np.hanning(9) / 4, "same").clip(0, 1)


def _relative_noise(residual: np.ndarray, weight: np.ndarray, fs: float) -> np.ndarray:
    """The power of the slopes in the second around each sample, over its median, averaged over the leads."""
    slopes = np.diff(residual, prepend=residual[:, :1])
    local = scipy.ndimage.uniform_filter1d(np.vstack([weight, slopes**2 * weight]), round(fs)).clip(1e-30)
    power = local[1:] / (local[0] + 1e-3)
    return (power / np.median(power[:, local[0] > local[0].max() / 4][:, ::8], axis=1, keepdims=True)).mean(0)


def _transients(atrial: np.ndarray, masked: np.ndarray, fs: float) -> np.ndarray:
    """True around peaks that are too high for this recording's f-waves or P waves."""
    height = np.abs(atrial - scipy.ndimage.uniform_filter1d(atrial, round(0.3 * fs))) * ~masked
    second = round(fs)
    peaks = np.maximum.reduceat(height, np.arange(0, len(height), second))
    usual = np.median(peaks[peaks > 0]) if peaks.any() else 0
    limits = TRANSIENT * scipy.ndimage.median_filter(peaks, 9, mode="mirror").clip(usual, SUSTAINED * usual)
    found = covered(np.flatnonzero(height > limits.repeat(second)[: len(height)]), (-0.12, 0.3), fs, len(height))
    # A moment between two of them is part of the same artefact.
    return scipy.ndimage.grey_closing(found, second | 1) if found.any() else found
