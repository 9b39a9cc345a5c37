"""Random signals. They are drawn in seconds and Hz, so that one seed gives one signal at every sampling rate."""

import numpy as np
import scipy


def wander(times: np.ndarray, step_s: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Times x `count` smooth curves of about unit variance, through a random value every `step_s`."""
    knots = step_s * (np.arange(-1, times[-1] // step_s + 4) - rng.uniform())
    # A spawned stream, so that the number of knots does not move the caller's later draws.
    values = rng.spawn(1)[0].standard_normal((len(knots), count))
    return scipy.interpolate.CubicSpline(knots, values)(times)


def narrow_band(
    times: np.ndarray, centre_hz: float, width_hz: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Times x `count` noises of about unit variance, in a band around `centre_hz`."""
    in_phase, quadrature = np.hsplit(wander(times, 1 / width_hz, 2 * count, rng), 2)
    carrier = 2 * np.pi * centre_hz * times[:, None]
    return in_phase * np.cos(carrier) + quadrature * np.sin(carrier)
