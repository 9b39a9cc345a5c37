"""What a method has learnt, and its file: plain `.npz` that knows its past and runs no code."""

from __future__ import annotations

import hashlib
import inspect
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from afx.basics.errors import InputError
from afx.contracts.kinds import STACKED, mark_of
from afx.contracts.npz import MOST_BYTES, as_npz, read_npz

FORMAT = 2
LEARNT = "learnt"  # the parameter
FOR_THE_FIT = "training_"  # begins the name of a parameter that acts in `fit` alone
HISTORY = "history."  # begins the name of an array that is a curve of the fit, and no weight
LEARNING_KINDS = ("preprocess", "detector", "episodes", "canceller", "features")
_FACTS, _SEEN = "__afx__", "__seen__"
_FIX = "Train again, or copy the file again."
T = TypeVar("T")


class MissingArray(InputError, KeyError):
    """A method asked its weights for an array that they lack."""

    __str__ = InputError.__str__  # a KeyError's would quote the message


@dataclass(frozen=True)
class Past:
    """Where weights came from. It names no recording and no patient."""

    method: str = ""
    """As in 'features mine'."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The method's parameters, and those of the stages before it."""
    seed: int | None = None
    read_labels: bool = False
    seen: tuple[str, ...] | None = None
    """The fingerprint of each training recording; None if they were not recorded."""
    fit_parameters: tuple[str, ...] | None = None
    """The method's parameters that `fit` read; None in format 1, which did not record them."""
    version: str = ""
    """That of the method's package."""
    source: str = ""
    """A digest of the method's source; empty if it is not known."""


class Weights(Mapping[str, np.ndarray]):
    """What `fit` returned, as a method finds it in `self.learnt`: a read-only dict of arrays.

    Args:
        path: A file that `afx train` wrote. It is read when it is first needed.
        name: What configs call it; by default its path.

    Example:
        >>> sorted(afx.create("episodes", "rhythm").learnt)[:2]
        ['hidden_biases', 'hidden_weights']
    """

    def __init__(self, path: str | Path, name: str = "") -> None:
        self.path = Path(path).expanduser().absolute()
        self.name = name or str(self.path)

    @classmethod
    def shipped(cls, path: Path) -> Weights:
        """A method's default. Configs call it, and any other version in its folder, by the file's stem."""
        return cls(path, path.stem)

    @classmethod
    def of(cls, arrays: Mapping[str, Any], past: Past) -> Weights:
        if not isinstance(arrays, Mapping):
            raise TypeError(f"`fit` must return a dict of NumPy arrays, and returned {type(arrays).__name__}")
        for name in (name for name in arrays if str(name).startswith(HISTORY)):
            if np.ndim(arrays[name]) != 1 or np.asarray(arrays[name]).dtype.kind not in "biuf":
                raise InputError(f"`fit` returned {name}, which is no list of numbers. Give one for each step.")
        facts = {"format": FORMAT} | asdict(past) | {"seen": past.seen is not None, "shapes": _shapes(arrays)}
        own = {_FACTS: np.array(json.dumps(facts)), _SEEN: np.array(sorted(set(past.seen or ())), bytes)}
        if len(content := as_npz({**arrays, **own})) > MOST_BYTES:
            raise InputError(
                f"Its weights take {len(content) / 1e6:.0f} MB. Keep them under {MOST_BYTES / 1e6:.0f} MB."
            )
        return cls.from_bytes(content)

    @classmethod
    def from_bytes(cls, content: bytes, name: str = "") -> Weights:
        weights = cls("")
        vars(weights)["content"] = content
        weights.name = name or f"<Weights {weights.digest[:16]}>"
        return weights

    @property
    def is_shipped(self) -> bool:
        return self.name == self.path.stem

    @cached_property
    def content(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                return file.read(min(self.path.stat().st_size, MOST_BYTES) + 1)
        except OSError as error:
            raise InputError(
                f"The weights {self.name} cannot be read: {error.strerror}. Name a file that `afx train` wrote."
            ) from None

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:32]

    @cached_property
    def _stored(self) -> dict[str, np.ndarray]:
        return read_npz(self.content, Path(self.name).name, _FIX)

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        hidden = {_FACTS, _SEEN, *(HISTORY + name for name in self.history)}
        return {name: array for name, array in self._stored.items() if name not in hidden}

    def damage(self, shipped: Weights | None = None) -> str:
        """What is wrong with the arrays, in words; empty if nothing is.

        A file of format 1 does not list its arrays. If it is a copy of a version of `shipped`, that version does.
        """
        past, found = self.past, _shapes(self._stored)
        listed = json.loads(str(self._stored[_FACTS])).get("shapes")
        if not isinstance(listed, dict):
            versions = map(Weights.shipped, sorted(shipped.path.parent.glob("*.npz"))) if shipped else ()
            copied = [_shapes(version) for version in versions if version.past == past]
            listed = {} if not copied or _shapes(self) in copied else copied[-1]
        for name, shape in listed.items():
            if name not in found:
                return f"the array '{name}' is missing"
            if found[name] != shape:
                return f"the array '{name}' has the shape {found[name]}, and was written as {shape}"
        with_nan = (name for name, array in self.items() if array.dtype.kind in "fc" and np.isnan(array).any())
        return next((f"the array '{name}' holds NaN" for name in with_nan), "")

    @cached_property
    def history(self) -> dict[str, np.ndarray]:
        """The curves that `fit` returned as `history.NAME`, by NAME. They are not among the weights."""
        curves = {name.removeprefix(HISTORY): x for name, x in self._stored.items() if name.startswith(HISTORY)}
        return curves if curves and self.past.fit_parameters is not None else {}

    @cached_property
    def past(self) -> Past:
        shown, arrays = Path(self.name).name, self._stored
        try:
            facts, seen = json.loads(str(arrays[_FACTS])), tuple(map(bytes.decode, arrays[_SEEN].tolist()))
            if facts["format"] > FORMAT:
                raise InputError(f"{shown} was written by a newer afx. Upgrade afx to use it.")
            bytes.fromhex(" ".join(seen))
            known = (str(facts["method"]), dict(facts["settings"]), facts["seed"], bool(facts["read_labels"]))
            read = None if facts.get("fit_parameters") is None else tuple(map(str, facts["fit_parameters"]))
            code = str(facts.get("version", "")), str(facts.get("source", ""))
            return Past(*known, seen if facts["seen"] else None, read, *code)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
            raise InputError(
                f"{shown} is not a file of afx's weights. Write one with `afx train`, or name weights from elsewhere "
                "by a parameter of type afx.File."
            ) from None

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            raise MissingArray(f"The weights {Path(self.name).name} are damaged: the array '{name}' is missing. {_FIX}")
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Weights) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        """By its content, since a worker may be on another machine."""
        return Weights.from_bytes, (self.content, self.name)

    def __deepcopy__(self, _: object) -> Weights:
        return self


def _shapes(arrays: Mapping[str, Any]) -> dict[str, list[int]]:
    return {name: list(np.shape(array)) for name, array in arrays.items()}


def learns(cls: type) -> bool:
    """Only this signature counts, since any class may have a helper called `fit`."""
    fit = inspect.getattr_static(cls, "fit", None)
    return inspect.isfunction(fit) and list(inspect.signature(fit).parameters)[1:] == ["examples", "seed"]


def is_learner(method: object) -> bool:
    return isinstance(vars(type(method)).get(LEARNT), LearntField)


def uses_weights(method: Any) -> bool:
    """Whether a learner has weights that count. One whose settings make no use of them says so by this name."""
    return method.learnt is not None and getattr(method, "uses_weights", True)


def with_weights(method: T, weights: Weights | None) -> T:
    """A method that does not learn stays as it is."""
    return replace(method, learnt=weights) if is_learner(method) else method  # type: ignore[type-var]


def family_of(method: object) -> str:
    """Whose weights it takes. Methods that share theirs say so in the class variable `learns_as`."""
    return getattr(method, "learns_as", None) or " ".join(mark_of(type(method)) or ())


def require_fitted(methods: Iterable[object]) -> None:
    """Refuse a method that has not learnt, or that has another's weights."""
    for method in filter(is_learner, methods):
        kind, name = mark_of(type(method)) or ("", "")
        weights, key = getattr(method, LEARNT), key_of(method)
        if weights is None:
            raise InputError(
                f"The {kind} method '{name}' must learn first, and only a study can train it as it goes. "
                f"Train it on other patients with `afx train OVERRIDE... --data PATH -o {name}.npz`, and then add "
                f"{key}.learnt={name}.npz."
            )
        if weights.past.method not in ("", family_of(method)):
            raise InputError(
                f"{Path(weights.name).name} holds the weights of {weights.past.method}, and not of "
                f"{family_of(method)}. Name another file in {key}.learnt."
            )
        default = getattr(type(method), LEARNT)
        if not weights.is_shipped and (damage := weights.damage(default if default and default.is_shipped else None)):
            raise InputError(f"The weights {Path(weights.name).name} are damaged: {damage}. {_FIX}")


def key_of(method: object) -> str:
    """Where a method stands in a config."""
    kind, name = mark_of(type(method)) or ("", "")
    return f"{kind}.{name}" if kind in STACKED else kind


@dataclass(frozen=True)
class LearntField:
    """The parameter `learnt`. Whatever it is given, a method finds `Weights` in it, or None before it is fitted."""

    default: Weights | None

    def __get__(self, method: object, _: type) -> Weights | None:
        return self.default if method is None else vars(method)[LEARNT]

    def __set__(self, method: object, value: Any) -> None:
        if isinstance(value, str | Path):
            version = (
                self.default is not None
                and self.default.is_shipped
                and self.default.path.with_name(f"{Path(value).name}.npz")
            )
            value = (
                Weights.shipped(version) if version and version.stem == value and version.is_file() else Weights(value)
            )
        elif isinstance(value, dict):
            value = Weights.of(value, Past())
        elif not isinstance(value, Weights | None):
            raise ValueError(
                f"learnt={value!r} is not valid. Name a file that `afx train` wrote, or null to train anew."
            )
        vars(method)[LEARNT] = value
