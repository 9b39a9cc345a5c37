"""`afx.run`: an experiment from Python."""

from __future__ import annotations

import re
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.contracts.kinds import KINDS, STACKED, mark_of
from afx.errors import InputError
from afx.registry.catalog import Registry, describe, installed
from afx.registry.parameters import plain

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Result:
    """A finished, tracked run."""

    id: str
    headline: str
    metrics: dict[str, float] = field(repr=False)
    features: DataFrame = field(repr=False)
    """A row for each measured recording, as in features.csv."""
    skipped: dict[str, str] = field(repr=False)
    """Record name to the reason."""
    report: str
    """The path or address of report.html."""


def run(
    *overrides: str,
    data: str | Path | None = None,
    store: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    config_dir: str | Path | None = None,
    validate: Mapping[str, str | Path | None] | None = None,
    mlflow_experiment: str | None = None,
    **settings: Any,
) -> Result:
    """Run an experiment as `afx run` does.

    `validate` maps the name of each further cohort to its path, as `--validate NAME=PATH` does.

    Further keywords are top-level config keys, such as `lead="V1"` or `canceller="pca"`. A method may be a name or
    an instance, which need not be installed.
    """
    from afx.commands.run import run_study
    from afx.config.compose import Composer
    from afx.config.overrides import Override
    from afx.runs.workspace import Workspace
    from afx.tracking.location import Location

    registry = Registry({kind: copy(named) for kind, named in installed().methods.items()}, installed().broken)
    composer = Composer(registry, Path(config_dir) if config_dir else None, Path(data).expanduser() if data else None)
    # Several overrides may share one string.
    parsed = [
        composer.parse(word) for text in overrides for word in re.split(r"\s+(?=[+~]*[\w.]+=)", text.strip()) if word
    ]
    for key, value in (settings | {"executor.jobs": jobs}).items():
        if value is not None:
            node = (
                _as_config(key, value, registry) if key in KINDS else str(value) if isinstance(value, Path) else value
            )
            parsed.append(Override(key, (node,)))
    with Workspace(Location.parse(store, mlflow_experiment), data, validate) as workspace:
        chosen = composer.one(parsed).validated_on(validate or ())
        done = run_study(workspace, chosen, out=Path(out) if out else None)
    headline = " ".join([done.findings.headline, *done.findings.warnings])
    return Result(done.stored.id, headline, done.metrics, done.features, dict(done.findings.skipped), done.report)


def _as_config(kind: str, choice: Any, registry: Registry) -> Any:
    items = choice if isinstance(choice, list | tuple) else [choice]
    if all(isinstance(item, str) for item in items):
        return list(items) if kind in STACKED else choice
    nodes: dict[str, Any] = {}
    for item in items:
        instance = registry.create(kind, item) if isinstance(item, str) else item() if isinstance(item, type) else item
        if not (mark := mark_of(type(instance))) or mark[0] != kind:
            raise InputError(f"A tracked run must know what it ran. Mark the class with @afx.method('{kind}', NAME).")
        if getattr(registry.methods[kind].get(mark[1]), "cls", None) is not type(instance):
            registry.add(describe(type(instance), type(instance).__module__, "(not installed)"))
        if mark[1] in nodes or (nodes and kind not in STACKED):
            raise InputError(f"{kind} has {mark[1]} as one too many. A run takes each method once.")
        nodes[mark[1]] = plain(instance)
    return nodes if kind in STACKED else {"name": next(iter(nodes)), **next(iter(nodes.values()))}
