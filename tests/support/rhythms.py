"""One lead whose rhythm changes at known times."""

import numpy as np

import afx

FS = 200


def rhythms(*stretches, seed=0, frequency_hz=lambda times: 6 + 0.4 * np.sin(times)):
    """Each stretch is a rhythm (AF, sinus or bigeminy) and its seconds. `frequency_hz` gives that of the f-waves."""
    rng, beats, start = np.random.default_rng(seed), [], 0
    times = np.arange(round(sum(seconds for _, seconds in stretches) * FS)) / FS
    x = rng.normal(0, 0.004, len(times))

    def add(centre, width, height):
        near = slice(max(0, round((centre - 5 * width) * FS)), round((centre + 5 * width) * FS))
        x[near] += height * np.exp(-0.5 * ((times[near] - centre) / width) ** 2)

    beat = 0.5
    for rhythm, seconds in stretches:
        end = start + seconds
        if rhythm == "AF":
            phase = 2 * np.pi * np.cumsum(frequency_hz(times)) / FS
            x += 0.05 * np.sin(phase) * ((times >= start) & (times < end))
        while beat < min(end, times[-1] - 0.4):
            is_ectopic = rhythm == "bigeminy" and len(beats) % 2
            add(beat, *((0.035, -1.2) if is_ectopic else (0.012, 1.0)))
            add(beat + 0.25, 0.05, 0.2)
            if rhythm != "AF" and not is_ectopic:
                add(beat - 0.16, 0.022, 0.12)
            beats.append(beat)
            usual = {"sinus": 0.85, "bigeminy": 1.15 if is_ectopic else 0.55}
            beat += rng.normal(usual[rhythm], 0.012) if rhythm in usual else rng.uniform(0.5, 1.1)
        start = end
    return afx.Recording(x, FS, ["V1"])
