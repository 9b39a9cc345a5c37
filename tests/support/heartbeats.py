"""Plain synthetic ECGs whose beats and f-waves are known exactly."""

import numpy as np

import afx

F_WAVE_HZ = 6.3


def irregular(duration_s, seed=0):
    """Beat times as in AF."""
    times = np.cumsum(np.random.default_rng(seed).uniform(0.45, 1.05, round(3 * duration_s) + 1)) - 0.2
    return times[times < duration_s - 0.15]


def regular(duration_s, rr_s=0.8):
    return np.arange(0.4, duration_s - 0.15, rr_s)


def bumps(t, times_s, width_s):
    return np.exp(-0.5 * ((t[:, None] - times_s) / width_s) ** 2).sum(1)


def lead(
    times_s, duration_s, fs, *, f_mv=0.05, f_hz=F_WAVE_HZ, wander_hz=0.0, p_mv=0.0, t_mv=0.25, noise_mv=0.005, seed=0
):
    """R waves of 1 mV at the given times, with S and T waves, and f or P waves.

    The f-waves' rate swings by `wander_hz`. With 0 they are a steady sine, which one lead cannot tell from a tremor.
    """
    t = np.arange(round(duration_s * fs)) / fs
    x = bumps(t, times_s, 0.011) - 0.25 * bumps(t, times_s + 0.028, 0.01) + t_mv * bumps(t, times_s + 0.24, 0.045)
    swing = wander_hz * (np.sin(2 * np.pi * 0.37 * t) / 0.37 + np.sin(2 * np.pi * 0.83 * t) / 0.83) / 2
    x += p_mv * bumps(t, times_s - 0.17, 0.022) + f_mv * np.sin(2 * np.pi * f_hz * t + swing)
    return x + noise_mv * np.random.default_rng(seed).standard_normal(len(t))


def af(duration_s=30, fs=250, **waves):
    """One lead in AF, and its beat times."""
    times = irregular(duration_s)
    return afx.Recording(lead(times, duration_s, fs, **waves), fs), times


def matches(found_s, true_s, tolerance_s):
    """How many true beats have a mark within the tolerance."""
    return int((np.abs(np.subtract.outer(true_s, found_s)).min(1, initial=np.inf) <= tolerance_s).sum())
