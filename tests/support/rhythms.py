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


def fast_broad_af(per_min, width_s, seed, leads=("V1",), fs=500, duration_s=10):
    """Pre-excited AF with f-waves of 6.5 Hz and 0.1 mV, and the times of its beats. `width_s` is the QRS's SD."""
    rng, times = np.random.default_rng(seed), np.arange(duration_s * fs) / fs
    beats_s = 0.15 + np.cumsum(np.r_[0, (60 / per_min * rng.lognormal(0, 0.14, 10 * duration_s)).clip(0.19)])
    beats_s = beats_s[beats_s < duration_s - 0.1]
    since = times[:, None] - beats_s
    complexes = np.exp(-0.5 * (since / width_s) ** 2) - 0.3 * np.exp(-0.5 * ((since - 0.14) / 0.045) ** 2)
    ventricular = complexes @ rng.uniform(1, 1.6, len(beats_s))
    atrial = 0.05 * np.sin(2 * np.pi * 6.5 * times + np.sin(times))
    signal = np.outer(ventricular, rng.choice([1, -0.8], len(leads))) + atrial[:, None]
    return afx.Recording(signal + rng.normal(0, 0.005, signal.shape), fs, list(leads)), beats_s
