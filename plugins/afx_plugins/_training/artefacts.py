"""Generated noise of the kinds that spoil f-waves. Each call draws a new spectrum and rhythm, in no unit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

FS = 250.0


def motion(length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw an electrode's motion: ringing pulses at 0.5 to 3 Hz, from steady to haphazard, over a low rumble."""
    rate_hz, jitter = log_uniform(0.5, 3, rng), log_uniform(0.015, 0.6, rng)
    count = round(2 * rate_hz * length / FS) + 4
    onsets_s = np.cumsum(rng.lognormal(0, jitter, count)) / rate_hz - 2 / rate_hz
    pulses = np.zeros(length)
    for _ in range(rng.integers(1, 6)):  # a push and its release differ in shape
        delays_s = (rng.random() + rng.normal(0, jitter / 3, count)) / rate_hz
        heights = rng.lognormal(0, 0.4) * rng.lognormal(0, log_uniform(0.1, 0.8, rng), count)
        if rng.random() < 0.2:
            heights *= rng.choice([1, -1], count)
        pulses += scipy.signal.fftconvolve(_impulses(onsets_s + delays_s, heights, length), _ringing(rng), "same")
    pulses = _coloured(pulses, rng.uniform(-0.6, 0.6), log_uniform(10, 80, rng), rng)
    rumble = _coloured(rng.normal(size=length), rng.uniform(-1.8, -0.5), log_uniform(10, 80, rng), rng)
    return (_unit(pulses) + log_uniform(0.1, 1, rng) * _unit(rumble)) * _swell(length, log_uniform(0.03, 0.6, rng), rng)


def muscle(length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw muscle noise: a broad random spectrum, from steady to bursting, with the motion that goes with it."""
    hiss = _coloured(rng.normal(size=length), rng.uniform(-0.7, 0.8), log_uniform(15, 100, rng), rng)
    rumble = _coloured(rng.normal(size=length), rng.uniform(-2.2, -0.8), log_uniform(6, 40, rng), rng)
    swell = _swell(length, rng.uniform(0, 1.1), rng)
    return _unit(hiss) * swell + log_uniform(0.1, 2, rng) * _unit(rumble) * swell ** rng.random()


def contact(length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the noise of a poor contact, as of dry fingers: a falling spectrum with sudden steps that die away."""
    count = rng.integers(1, 2 + round(length / FS))
    steps = _impulses(rng.uniform(0, length / FS, count), rng.standard_t(3, count), length)
    steps = scipy.signal.lfilter([1], [1, -np.exp(-1 / (FS * log_uniform(0.02, 1, rng)))], steps)
    floor = _coloured(rng.normal(size=length), rng.uniform(-1.6, 0), log_uniform(8, 50, rng), rng)
    return _unit(floor) * _swell(length, rng.uniform(0, 0.9), rng) + log_uniform(0.1, 2, rng) * _unit(steps)


def tremor(length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a tremor: a wave at 4 to 12 Hz that waxes and wanes, with a burst of muscle noise in each cycle."""
    rates_hz = rng.uniform(4, 12) + log_uniform(0.02, 0.4, rng) * _drift(length, rng.uniform(0.3, 2), rng)
    phases = 2 * np.pi * (np.cumsum(rates_hz) / FS + rng.random())
    wave = np.sin(phases) + rng.uniform(0, 0.4) * np.sin(2 * phases + rng.uniform(0, 2 * np.pi))
    hiss = _coloured(rng.normal(size=length), 1, log_uniform(20, 100, rng), rng)
    bursts = hiss / hiss.std() * (1 + np.sin(phases + rng.uniform(0, 2 * np.pi)))
    return (wave + log_uniform(0.05, 1.2, rng) * bursts) * _swell(length, rng.uniform(0, 0.5), rng)


def machine(length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a machine's interference: one sharp pulse that repeats exactly, at 4 to 12 Hz."""
    rate_hz, width_s = rng.uniform(4, 12), log_uniform(0.001, 0.015, rng)
    harmonics_hz = rate_hz * np.arange(1, int(100 / rate_hz))
    heights = np.exp(-2 * (np.pi * width_s * harmonics_hz) ** 2) * harmonics_hz ** rng.uniform(-0.7, 1)
    heights *= np.sinc(harmonics_hz / rate_hz * rng.uniform(0, 0.5))  # it may last for up to half the cycle
    phases = 2 * np.pi * np.outer(np.arange(length) / FS + rng.random(), harmonics_hz)
    return np.cos(phases + rng.uniform(0, 2 * np.pi)) @ heights


KINDS: dict[Callable[[int, np.random.Generator], np.ndarray], float] = {
    motion: 0.54,
    muscle: 0.2,
    contact: 0.16,
    tremor: 0.05,
    machine: 0.05,
}
"""Each kind, to its share of the noise that training adds."""


def any_kind(length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw one of `KINDS`, of either sign, with an RMS of 1 in the f-wave band."""
    kind = list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]
    return _unit(kind(length, rng)) * rng.choice([1, -1])


def rms_in_band(x: np.ndarray, fs: float) -> float:
    """Return the RMS in 3-12 Hz, by which the levels of noise are set."""
    return float(scipy.signal.sosfiltfilt(scipy.signal.butter(3, (3, 12), "band", fs=fs, output="sos"), x).std())


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _unit(x: np.ndarray) -> np.ndarray:
    return x / (rms_in_band(x, FS) + 1e-12)


def _impulses(times_s: np.ndarray, heights: np.ndarray, length: int) -> np.ndarray:
    samples = np.round(times_s * FS).astype(int)
    inside = (samples >= 0) & (samples < length)
    return np.bincount(samples[inside], heights[inside], length).astype(float)


def _ringing(rng: np.random.Generator) -> np.ndarray:
    """Draw one pulse's shape, over 2 s: a rise, and then an oscillation that dies away."""
    times_s = np.arange(-FS, FS + 1) / FS
    rise_s, decay_s = log_uniform(0.005, 0.06, rng), log_uniform(0.02, 0.25, rng)
    envelope = np.where(times_s < 0, np.exp(-0.5 * (times_s / rise_s) ** 2), np.exp(-np.abs(times_s) / decay_s))
    return envelope * np.cos(2 * np.pi * log_uniform(0.7, 8, rng) * times_s + rng.uniform(0, 2 * np.pi))


def _coloured(x: np.ndarray, tilt: float, corner_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Scale the spectrum by the frequency to the power `tilt`, a low-pass, and random humps an octave wide."""
    freqs = np.maximum(scipy.fft.rfftfreq(len(x), 1 / FS), 0.7)
    humps = np.exp(np.interp(np.log2(freqs), np.arange(-1, 8) + rng.random(), rng.normal(0, 0.3, 9)))
    gains = freqs**tilt * humps / np.sqrt(1 + (freqs / corner_hz) ** 4)
    return scipy.fft.irfft(scipy.fft.rfft(x) * gains, len(x))


def _drift(length: int, step_s: float, rng: np.random.Generator) -> np.ndarray:
    """Draw a line through a standard normal value every `step_s`."""
    places = np.arange(length) / (step_s * FS) + rng.random()
    knots = np.arange(int(places[-1]) + 2)
    return np.interp(places, knots, rng.normal(size=len(knots)))


def _swell(length: int, depth: float, rng: np.random.Generator) -> np.ndarray:
    """Draw a gain that changes slowly. `depth` is about the SD of its logarithm."""
    return np.exp(depth * _drift(length, log_uniform(0.3, 4, rng), rng))
