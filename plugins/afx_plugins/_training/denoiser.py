"""Train the denoiser in PyTorch, on real and simulated f-waves with ever new noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
import torch
from torch import nn

from afx_plugins._training import artefacts
from afx_plugins._training.artefacts import log_uniform
from afx_plugins._training.noise import FIELD_FS, FieldNoise
from afx_plugins.features import _denoiser as shape
from afx_plugins.features._denoiser import FS, Denoiser, as_channels, at_its_rate

LENGTH, WIDTH, BATCH, LEARNING_RATE = 400, 32, 24, 4e-3
SHORTEST = 480  # samples of a recording that is learnt from
MEASURED, SIMULATED = 0.15, 0.3  # shares of the cases: with noise that passed the canceller; of the rest, simulated
FIELD, GENERATED = 0.44, 0.46  # shares of the rest that get each kind of noise
MANY_LEADS = 0.25  # the share of the clean cases that are drawn from those with many leads alone
GENERATED_PIECES, GENERATED_S = 3000, 20
GENERATED_LEVELS = (0.2, 3.0)  # over the f-waves' RMS


class Waves(NamedTuple):
    """At the denoiser's rate."""

    leads: np.ndarray
    qrs: np.ndarray
    clean: np.ndarray
    amplitude_mv: float
    """Both of the first lead, without added noise."""


class Net(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv1d(shape.INPUTS, WIDTH, shape.TAPS, stride=2, padding=(shape.TAPS - 1) // 2)
        self.layers = nn.ModuleList(nn.Conv1d(WIDTH, WIDTH, 3, padding=d, dilation=d) for d in shape.DILATIONS)
        self.context, self.last = nn.Linear(WIDTH, WIDTH), nn.Conv1d(WIDTH, 2, 1)
        self.head = nn.Sequential(nn.Linear(WIDTH + 1, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 2))

    def forward(self, x: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        hidden = self.first(x)
        for number, layer in enumerate(self.layers):
            hidden = hidden + layer(hidden.relu())
            if number == shape.POOLED_AFTER:
                hidden = hidden + self.context(hidden.relu().mean(2))[..., None]
        waves = self.last(hidden).transpose(1, 2).flatten(1)
        size = (waves.abs().mean(1) + 0.02).log()
        out = self.head(torch.column_stack([hidden.relu().mean(2), size]))
        return waves, out[:, 0] + size + shape.LEVEL, out[:, 1] + shape.DOUBT


def fit(clean: Sequence[Waves], measured: Sequence[Waves], noise: FieldNoise, steps: int, seed: int) -> Denoiser:
    field = [
        at_its_rate(scipy.signal.detrend(noise.records).astype(np.float32), FIELD_FS * pace)
        for pace in (0.83, 0.9, 1, 1.1, 1.25)
    ]
    rng, length = np.random.default_rng(seed), round(GENERATED_S * artefacts.FS)
    generated = [at_its_rate(artefacts.any_kind(length, rng), artefacts.FS) for _ in range(GENERATED_PIECES)]
    cases = _Cases(clean, measured, field, generated, rng)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        net = Net()
    optimiser = torch.optim.AdamW(net.parameters(), weight_decay=0.05)
    for done in np.arange(steps) / steps:
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(1, 20 * done + 0.05) * (1 - done)
        batch = zip(*(cases.draw() for _ in range(BATCH)))
        channels, true, log_amplitude = (torch.tensor(np.array(part, np.float32)) for part in batch)
        waves, found, log_doubt = net(channels)
        of_the_waves = (waves - true).abs().mean(1) / (true.abs().mean(1) + 0.1)
        of_the_amplitude = (found - log_amplitude).abs() / log_doubt.exp() + log_doubt  # Laplace's likelihood
        optimiser.zero_grad()
        (of_the_waves + 0.1 * of_the_amplitude).mean().backward()
        nn.utils.clip_grad_norm_(net.parameters(), 1)
        optimiser.step()
    return Denoiser({name: values.numpy() for name, values in net.state_dict().items()})


def _size_in_band(x: np.ndarray) -> float:
    """Return a number in proportion to the RMS in 3-12 Hz, for a signal of `LENGTH`."""
    return float(np.linalg.norm(scipy.fft.rfft(x)[round(3 * LENGTH / FS) : round(12 * LENGTH / FS)])) + 1e-12


@dataclass(frozen=True)
class _Cases:
    clean: Sequence[Waves]
    measured: Sequence[Waves]
    field: list[np.ndarray]
    generated: list[np.ndarray]
    rng: np.random.Generator

    def draw(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The channels, the clean f-waves, and their log amplitude."""
        rng = self.rng
        if rng.random() < MEASURED:
            case = self._cut(self.measured[int(rng.integers(len(self.measured)))])
        else:
            case = self._stretched(self._any_clean())
            case = self._with_noise(self._simulated(case.qrs) if rng.random() < SIMULATED else case)
        sign = 1 if rng.random() < 0.5 else -1
        channels, scale = as_channels(sign * case.leads, case.qrs)
        return channels, sign * case.clean / scale, np.log(case.amplitude_mv / scale)

    def _any_clean(self) -> Waves:
        """Draw a clean case. Those with many leads are few, so they make up a fixed share."""
        pool = self.many_leads if self.many_leads and self.rng.random() < MANY_LEADS else self.clean
        return pool[int(self.rng.integers(len(pool)))]

    @cached_property
    def many_leads(self) -> list[Waves]:
        return [case for case in self.clean if len(case.leads) >= shape.MANY_LEADS]

    def _cut(self, case: Waves) -> Waves:
        start = self.rng.integers(len(case.qrs) - LENGTH + 1)
        leads, qrs, clean = (x[..., start : start + LENGTH] for x in case[:3])
        return Waves(leads, qrs, clean, case.amplitude_mv)

    def _stretched(self, case: Waves) -> Waves:
        start = self.rng.integers(len(case.qrs) - SHORTEST + 1)
        own, length = slice(start, start + SHORTEST), self.rng.choice([400, 420, 448, 480, 500, 540, 560])
        leads = scipy.fft.irfft(scipy.fft.rfft(case.leads[:, own]), length) * (length / SHORTEST)
        qrs = case.qrs[own][np.arange(length) * SHORTEST // length]
        # Other patients have their f-waves in other proportions among the leads.
        leads[1:] *= self.rng.lognormal(0, 0.15) * self.rng.lognormal(0, 0.15, (len(leads) - 1, 1))
        return self._cut(Waves(leads, qrs, leads[0], case.amplitude_mv))

    def _simulated(self, qrs: np.ndarray) -> Waves:
        """Three sources of sawteeth, from steady to disorderly, which the leads mix."""
        rng = self.rng

        def drift(samples: float) -> np.ndarray:
            x = scipy.ndimage.gaussian_filter1d(rng.normal(size=(3, LENGTH)), samples)
            return x / x.std()

        hz, disorder = rng.uniform(3.6, 9.5) if rng.random() < 0.85 else rng.uniform(3.2, 12), rng.random()
        rates = hz + (0.02 + 0.7 * disorder) * drift(rng.uniform(6, 25)) + rng.normal(0, 0.4 * disorder, (3, 1))
        phases, decay = 2 * np.pi * (np.cumsum(rates, 1) / FS + rng.random((3, 1))), rng.uniform(0, 0.6)
        sources = sum(decay**k * np.sin((k + 1) * phases + rng.uniform(0, 6)) for k in range(min(3, int(24 / hz))))
        mix = np.vstack(
            [
                [1, 0.4 * disorder, 0.3 * disorder],
                rng.normal(0, rng.uniform(0.25, 0.8), (rng.choice([0, 0, 1, 7, 7]), 3)),
            ]
        )
        leads = (
            rng.lognormal(np.log(0.025), 0.5)
            * mix
            @ (sources * np.exp((0.02 + 0.38 * disorder) * drift(rng.uniform(5, 20))))
        )
        cycle = int(np.ceil(FS / hz))
        heights = np.ptp(leads[0, : LENGTH // cycle * cycle].reshape(-1, cycle), axis=1)
        floor = rng.normal(size=leads.shape) * 0.004 * rng.random((len(leads), 1)) * rng.random()
        return Waves(leads + floor, qrs, leads[0], 1.04 * heights.mean())  # the peaks fall between the samples

    def _with_noise(self, case: Waves) -> Waves:
        rng, kind, leads = self.rng, self.rng.random(), case.leads.copy()
        if kind < FIELD:
            x = self._field_piece() + (self._field_piece() * rng.uniform(-1, 1) if rng.random() < 0.4 else 0)
            x, chest = x - rng.uniform(-0.4, 0.4) * np.roll(x, 1, axis=1), 2 + rng.permutation(6)  # tilts its spectrum
            rows = np.resize(np.r_[chest[0], 0, 1, chest[1:]], len(leads)) if len(leads) > 1 else [rng.integers(8)]
            leads += x[rows] * log_uniform(0.5, 4, rng) * rng.choice([1, -1])
        elif kind < FIELD + GENERATED:
            x = self._piece(self.generated[rng.integers(len(self.generated))]) * rng.choice([1, -1])
            x *= log_uniform(*GENERATED_LEVELS, rng) * _size_in_band(case.clean) / _size_in_band(x)
            leads[0] += x
            if rng.random() < 0.12:  # a limb's electrode, or a machine, reaches the other leads too
                leads[1:] += np.outer(rng.normal(1, 0.7, len(leads) - 1), x)
        return case._replace(leads=leads)

    def _field_piece(self) -> np.ndarray:
        bank = self.field[self.rng.integers(len(self.field))]
        x = bank[self.rng.integers(len(bank))]
        return self._piece(np.hstack([x, x[:, ::-1], x]))

    def _piece(self, x: np.ndarray) -> np.ndarray:
        start = self.rng.integers(x.shape[-1] - LENGTH + 1)
        return x[..., start : start + LENGTH]
