"""What the parsed arguments stand for: settings, a workspace, runs and paths."""

from __future__ import annotations

import glob
import os
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.basics.errors import InputError
from afx.cli import terminal
from afx.contracts.registry.catalog import Registry, installed
from afx.store.tracking.location import Location

if TYPE_CHECKING:
    from afx.config.compose import Composer
    from afx.config.overrides import Override
    from afx.store.runs.files import RunFiles
    from afx.store.runs.workspace import Workspace


def registry() -> Registry:
    found = installed()
    for problem in found.broken:
        print(f"afx: {problem}", file=sys.stderr)
    return found


def flag_values(args: Namespace) -> dict[str, Any]:
    flags = {"fs": "fs", "unit": "unit", "lead_names": "leads", "executor.jobs": "jobs"}
    return {key: value for key, flag in flags.items() if (value := getattr(args, flag, None)) is not None}


def configuration(
    args: Namespace, words: list[str], opened: Workspace | None = None
) -> tuple[Composer, list[Override]]:
    """With `--from`, the `opened` workspace gets that run's data."""
    from afx.config.compose import Composer
    from afx.config.overrides import Override

    flags = [Override(key, (value,)) for key, value in flag_values(args).items()]
    composer = Composer(registry(), args.config_dir, getattr(args, "data", None))
    overrides = [*map(composer.parse, words), *flags]
    if opened is not None and args.start:
        from afx.workflows.start import start_from

        composer.start = start_from(opened, stored_run(opened, args.start), args.command, overrides)
    return composer, overrides


def location(args: Namespace) -> Location:
    return Location.parse(args.store, args.mlflow_experiment)


def workspace(args: Namespace, *, create: bool = True) -> Workspace:
    from afx.store.runs.workspace import Workspace
    from afx.store.tracking.store import Store

    own, others = corrections(args)
    return Workspace(
        location(args),
        getattr(args, "data", None),
        validation(args),
        create=create,
        corrections=own,
        validation_corrections=others,
        announce=terminal.show_findings,
        open_store=getattr(args, "open_store", Store),
        run_name=getattr(args, "run_name", None),
    )


def validation(args: Namespace) -> dict[str, Path | None]:
    """Each `--validate`: NAME=PATH, a path, which gives the name, or the name of a fetched data set."""
    cohorts: dict[str, Path | None] = {}
    for item in getattr(args, "validate", None) or ():
        named = _named("--validate", item)
        text = named[2] if named else item
        path = Path(text).expanduser() if text else None
        if path and not path.exists():
            raise InputError(f"--validate {item}: there is no such file or folder.")
        own = path and (path.resolve().name if path.is_dir() else path.stem)
        name = named[1] if named else re.sub(r"[^\w-]+", "_", str(own))
        if name in cohorts:
            raise InputError(f"Two validation cohorts are named {name}. Name each, as in --validate other=PATH.")
        cohorts[name] = path
    return cohorts


def corrections(args: Namespace) -> tuple[Path | None, dict[str, Path]]:
    """The file for the run's own cohort, and those for validation cohorts, which are given as NAME=FILE."""
    own, others = getattr(args, "corrections", None), {}
    for item in getattr(args, "corrections_by_cohort", None) or ():
        if (named := _named("--corrections", item)) and named[2]:
            others[named[1]] = Path(named[2])
        else:
            own = Path(item)
    return own, others


def _named(flag: str, item: str) -> re.Match[str] | None:
    """As NAME or NAME=PATH, unless it is a path."""
    if os.path.lexists(os.path.expanduser(item)):  # noqa: PTH111
        return None
    if named := re.fullmatch(r"([\w-]+)(?:=(.+))?", item, re.DOTALL):
        return named
    name, equals, path = item.partition("=")
    if equals and not path:
        raise InputError(f"{flag} {item} lacks its path. Write NAME=PATH, with no blank after the =.")
    if equals and (os.path.lexists(os.path.expanduser(path.strip())) or not re.search(r"[/\\]", name)):  # noqa: PTH111
        valid = re.sub(r"[^\w-]+", "_", name).strip("_") or "other"
        raise InputError(
            f"'{name}' cannot name a validation cohort. Use letters, digits, - and _, as in "
            f"{flag} {valid}={path.strip()}."
        )
    return None


def stored_run(workspace: Workspace, reference: str) -> RunFiles:
    from afx.store.runs.files import RunFiles

    return RunFiles(workspace.store, workspace.store.find(reference), installed())


def names_a_run(items: list[str]) -> bool:
    """A file goes first: a record may be called 100 or 201."""
    if _exists(items[0]) or not re.fullmatch(r"latest|[0-9a-fA-F]{1,32}", items[0]):
        return False
    if items[1:]:
        raise InputError(f"A run is shown with its own settings, so remove {items[1]}. The page can add a canceller.")
    return True


def paths_and_overrides(items: list[str]) -> tuple[list[Path], list[str]]:
    """A file may have `=` in its name, so whatever exists is a path."""
    paths, overrides = list[Path](), []
    for item in items:
        exists = _exists(item)
        if not exists and re.match(r"[+~]*(hydra/)?[\w.*]+=|~(features|preprocess)\.", item):
            overrides.append(item)
        elif not exists and re.search(r"[*?\[]", item):  # Windows leaves *.xml to the program
            if not (matches := sorted(glob.glob(os.path.expanduser(item), recursive=True))):  # noqa: PTH111, PTH207
                raise InputError(f"No file matches {item}.")
            paths += map(Path, matches)
        else:
            paths.append(Path(item).expanduser())
    if not paths:
        raise InputError("Name at least one ECG file, folder or manifest that exists.")
    return paths, overrides


def _exists(item: str) -> bool:
    """A WFDB record is also named without its ending."""
    return os.path.lexists(item) or os.path.lexists(f"{item}.hea")
