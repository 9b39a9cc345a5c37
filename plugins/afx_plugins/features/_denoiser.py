"""A network that finds the f-waves in noise, and their amplitude with its uncertainty. It runs in NumPy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

FS, LOW_HZ, LONG_S = 50.0, 1.5, 60.0
BAND_HZ = (3.0, 13.0)  # it has seen no f-waves outside
PIECE_S, QRS_HALF_S = 10.0, 0.06
MOST_PIECES = 30  # evenly spread. The rest of a long recording counts by its size alone.
INPUTS, TAPS, DILATIONS, POOLED_AFTER = 8, 10, (1, 2, 4, 8, 16, 2), 2
MANY_LEADS = 5  # from so many on, their sizes say how large the measured lead's f-waves can be
LEVEL, DOUBT = 1.3, -1.5  # added to its outputs, so that training starts near the answer
_SHARED_HZ = {(4.5, 9.0): 0.05, (1.5, 3.2): 0.1}  # where the leads share f-waves, and where motion; each with its ridge


class Denoised(NamedTuple):
    waves: np.ndarray
    """At `FS`. Doubtful pieces are turned down, so they are for the spectrum alone."""
    log_amplitude: float
    log_doubt: float
    """Of the amplitude's expected relative error."""


@dataclass(frozen=True, eq=False)
class Denoiser:
    weights: Mapping[str, np.ndarray]
    """As PyTorch names and shapes those of `_training.denoiser.Net`."""

    def __call__(self, leads: np.ndarray, beats_s: np.ndarray, valid: np.ndarray) -> Denoised:
        """`leads` are at `FS`, with the measured one first. Masked time is cut out."""
        kept, qrs = np.flatnonzero(valid), in_qrs(beats_s, len(valid))
        count = max(1, round(len(kept) / PIECE_S / FS))
        pieces = kept[: len(kept) // (2 * count) * 2 * count].reshape(count, -1)
        sizes = np.log(_scales(leads[0, pieces]))
        pieces = pieces[np.linspace(0, count - 1, min(count, MOST_PIECES)).round().astype(int)]
        channels, scales = as_channels(leads[:, pieces].swapaxes(0, 1), qrs[pieces])
        found, log_amplitudes, log_doubts = self.forward(channels)
        trust, waves, seen = np.exp(-log_doubts), np.zeros(len(valid)), np.log(scales)
        waves[pieces] = found * (trust / (found.std(1) + 1e-9))[:, None]
        log_amplitude = np.average(log_amplitudes + seen, weights=trust) + sizes.mean() - seen.mean()
        waves = waves if count == len(pieces) else waves[pieces.ravel()]
        return Denoised(waves, float(log_amplitude), -float(np.log(trust.mean())))

    def forward(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From pieces x channels x time."""
        known = self.weights["first.weight"].shape[1]  # `estimators-2` takes the first five channels alone
        hidden = self._convolved("first", x[:, :known], 1, stride=2)
        for number, dilation in enumerate(DILATIONS):
            hidden += self._convolved(f"layers.{number}", np.maximum(hidden, 0), dilation)
            if number == POOLED_AFTER:
                hidden += self._linear("context", np.maximum(hidden, 0).mean(2))[..., None]
        waves = self._convolved("last", hidden, 1).transpose(0, 2, 1).reshape(len(x), -1)
        size = np.log(np.abs(waves).mean(1) + 0.02)
        summary = np.column_stack([np.maximum(hidden, 0).mean(2), size])
        out = self._linear("head.2", np.maximum(self._linear("head.0", summary), 0))
        return waves, out[:, 0] + size + LEVEL, out[:, 1] + DOUBT

    def _linear(self, name: str, x: np.ndarray) -> np.ndarray:
        return x @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

    def _convolved(self, name: str, x: np.ndarray, dilation: int, stride: int = 1) -> np.ndarray:
        kernel, length = self.weights[f"{name}.weight"], x.shape[2]
        margin = (kernel.shape[2] - 1) // 2 * dilation
        padded = np.zeros((*x.shape[:2], length + 2 * margin), x.dtype)
        padded[..., margin : margin + length] = x
        taps = [
            padded[..., start : start + length : stride] for start in range(0, kernel.shape[2] * dilation, dilation)
        ]
        stacked = np.stack(taps, axis=2).reshape(len(x), -1, length // stride)
        return kernel.reshape(len(kernel), -1) @ stacked + self.weights[f"{name}.bias"][:, None]


def at_its_rate(x: np.ndarray, fs: float) -> np.ndarray:
    """Along the last axis, and without wander."""
    wanted, size = max(2, round(x.shape[-1] * FS / fs)), x.shape[-1]
    if size > LONG_S * fs:  # padded to a round number of seconds, at which the transforms are several times as fast
        size = round(fs * scipy.fft.next_fast_len(int(np.ceil(size / fs)), real=True))
    length = max(2, round(size * FS / fs))
    spectrum = scipy.fft.rfft(x, size)[..., : length // 2 + 1]
    rise = (np.arange(spectrum.shape[-1], dtype=x.dtype) * (FS / length / LOW_HZ)) ** 4
    return scipy.fft.irfft(spectrum * (rise / (1 + rise)), length)[..., :wanted] * (length / size)


def in_qrs(beats_s: np.ndarray, length: int) -> np.ndarray:
    half, marks = round(QRS_HALF_S * FS), np.zeros(length, np.float32)
    marks[(np.round(beats_s * FS).astype(int)[:, None] + np.arange(-half, half + 1)).clip(0, length - 1)] = 1
    return marks


def as_channels(leads: np.ndarray, qrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The network's input, and the mV that 1 stands for; of leads x time, or of many such pieces.

    Any number of other leads becomes two channels: what they predict of this lead's f-waves, and of its motion.
    With many leads, three constant channels tell a wave at one electrode from an atrial one, which shows in its
    neighbours too: that there are many, this lead's size over theirs, and the share of it that they predict.
    """
    *pieces, count, length = leads.shape
    scales, channels = _scales(leads), np.zeros((*pieces, INPUTS, length), leads.dtype)
    channels[..., 0, :], channels[..., 1, :] = leads[..., 0, :] / scales[..., 0, :], qrs
    if count > 1:
        between = leads * (1 - qrs[..., None, :]) / scales
        between[..., 1:, :] = others = _softened(between[..., 1:, :])
        spectra = scipy.fft.rfft(between)
        for row, ((low, high), ridge) in enumerate(_SHARED_HZ.items(), 2):
            band = spectra[..., round(low * length / FS) : round(high * length / FS)]
            gram = (band @ band.conj().mT).real
            penalty = ridge * np.linalg.trace(gram[..., 1:, 1:])[..., None, None] / (count - 1) + 1e-9
            mix = np.linalg.solve(gram[..., 1:, 1:] + penalty * np.eye(count - 1), gram[..., 1:, :1])
            channels[..., row, :] = (mix.mT @ others)[..., 0, :]
        channels[..., 4, :] = 1
    if count >= MANY_LEADS:
        (low, high), _ = _SHARED_HZ
        both = np.concatenate([leads / scales[..., :1, :], channels[..., 2:3, :]], axis=-2) * (1 - qrs[..., None, :])
        band = scipy.fft.rfft(both)[..., round(low * length / FS) : round(high * length / FS)]
        sizes = np.log(np.linalg.norm(band, axis=-1) + 1e-6)
        own, others, predicted = sizes[..., :1], sizes[..., 1:-1], sizes[..., -1:]
        channels[..., 5, :] = 1
        channels[..., 6, :] = 2 * (own - np.median(others, axis=-1, keepdims=True)).clip(-1, 2)
        channels[..., 7, :] = 2 * (predicted - own).clip(-2, 0)
    return _softened(channels), scales[..., 0, 0]


def _scales(x: np.ndarray) -> np.ndarray:
    middle = x.shape[-1] // 2
    return 1.5 * np.partition(np.abs(x), middle)[..., middle, None] + 1e-15


def _softened(x: np.ndarray) -> np.ndarray:
    return 3 * np.arcsinh(x / 3)
