"""The estimator behind `cnn`. Only this file imports PyTorch."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import torch
from sklearn.utils import compute_sample_weight
from torch import nn

import afx
from afx_plugins.classifiers._arrays import ArrayClassifier, as_series, sharpness

BATCH, LEAST_BATCHES = 32, 4
_NET = "net."  # begins the names of its arrays


class Net(nn.Module):
    def __init__(self, channels: int, layers: int, width: int, classes: int) -> None:
        super().__init__()
        self.body = nn.Sequential()
        for inputs in (channels, *[width] * (layers - 1)):
            convolution = nn.Conv1d(inputs, width, 7, padding=3, bias=False)
            self.body.extend([convolution, nn.BatchNorm1d(width), nn.ReLU(), nn.MaxPool1d(2, ceil_mode=True)])
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(2 * width + 2, classes))

    def forward(self, series: torch.Tensor, sizes: torch.Tensor) -> torch.Tensor:
        found = self.body(series)
        return self.head(torch.cat([found.mean(2), found.amax(2), sizes], 1))


class CnnClassifier(ArrayClassifier):
    def __init__(self, options: Any = None, seed: int = 0) -> None:
        self.options, self.seed = options, seed

    def fit(self, x: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        self.classes_, y = np.unique(y, return_inverse=True)
        rng, device = np.random.default_rng(self.seed), _device(self.options.device)
        held = held_back(y, np.arange(len(y)) if groups is None else groups, self.options.held_back_percent, rng)
        sizes = as_series(x[~held])[1]
        self.weights_ = {"size_centre": sizes.mean(0), "size_scale": sizes.std(0) + 0.01}
        with _repeatable(self.seed):
            net = self._net(x).to(device)
            optimiser = torch.optim.AdamW(net.parameters(), self.options.learning_rate, weight_decay=0.01)
            best, waited = np.inf, 0
            for _ in range(self.options.epochs):
                self._epoch(net, optimiser, x, y, np.flatnonzero(~held), rng)
                logits = self._logits(net, x[held])
                losses = nn.functional.cross_entropy(torch.tensor(logits), torch.tensor(y[held]), reduction="none")
                if (loss := compute_sample_weight("balanced", y[held]) @ losses.numpy()) < best:
                    best, waited = loss, 0
                    self.weights_ |= {_NET + name: x.cpu().numpy().copy() for name, x in net.state_dict().items()}
                    self.weights_["sharpness"] = sharpness(logits, y[held])
                elif (waited := waited + 1) >= self.options.patience:
                    break
        if not np.isfinite(best):
            raise afx.Declined("Its training diverged. Lower classifier.learning_rate.")
        return self

    def logits(self, x: np.ndarray) -> np.ndarray:
        with _repeatable(self.seed):
            own = {name.removeprefix(_NET): x for name, x in self.weights_.items() if name.startswith(_NET)}
            (net := self._net(x)).load_state_dict({name: torch.tensor(x) for name, x in own.items()})
            return self._logits(net, x)

    def _net(self, x: np.ndarray) -> Net:
        return Net(as_series(x[:1])[0].shape[1], self.options.layers, self.options.width, len(self.classes_))

    def _epoch(
        self,
        net: Net,
        optimiser: torch.optim.Optimizer,
        x: np.ndarray,
        y: np.ndarray,
        rows: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        net.train()
        weights = dict(zip(rows, compute_sample_weight("balanced", y[rows])))
        count = min(len(rows) // 2, max(LEAST_BATCHES, len(rows) // BATCH))
        for batch in np.array_split(rng.permutation(rows), count):
            logits = self._forward(net, np.roll(x[batch], rng.integers(x.shape[-1]), axis=-1))
            losses = nn.functional.cross_entropy(logits, torch.tensor(y[batch], device=logits.device), reduction="none")
            optimiser.zero_grad()
            (losses * losses.new_tensor([weights[row] for row in batch])).mean().backward()
            optimiser.step()

    def _logits(self, net: Net, x: np.ndarray) -> np.ndarray:
        net.eval()
        with torch.no_grad():
            parts = [self._forward(net, x[start : start + 4 * BATCH]).cpu() for start in range(0, len(x), 4 * BATCH)]
        return torch.cat(parts).numpy().astype(float)

    def _forward(self, net: Net, x: np.ndarray) -> torch.Tensor:
        series, sizes = as_series(x)
        sizes = ((sizes - self.weights_["size_centre"]) / self.weights_["size_scale"]).clip(-4, 4)
        device = next(net.parameters()).device
        return net(*(torch.tensor(each, dtype=torch.float32, device=device) for each in (series, sizes)))


def held_back(y: np.ndarray, groups: np.ndarray, percent: float, rng: np.random.Generator) -> np.ndarray:
    """Which rows: all those of some patients of each class."""
    patients, first = np.unique(groups, return_index=True)
    chosen = []
    for label in np.unique(y[first]):
        own = rng.permutation(patients[y[first] == label])
        chosen += own[: min(len(own) - 1, max(1, round(len(own) * percent / 100)))].tolist()
    if not chosen:
        raise afx.Declined("It needs two training patients or more in each class. Add patients, or raise study.folds.")
    return np.isin(groups, chosen)


def _device(name: str) -> torch.device:
    try:
        return torch.zeros(1, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise afx.InputError(f"PyTorch cannot use the device '{name}' ({cause}). Set classifier.device=cpu.") from None


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """On one thread, since sums over several differ in their last digit. The caller's state is left as it was."""
    threads = torch.get_num_threads()
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
