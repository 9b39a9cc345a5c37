"""What the runs of one command share: the store, the workers and the data."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError, unknown
from afx.basics.scratch import scratch_folder
from afx.cohort.corrections.cohort import corrected
from afx.cohort.corrections.file import CorrectionsFile
from afx.cohort.corrections.rows import Corrections
from afx.cohort.listing import Roles, for_study, list_cohort
from afx.cohort.measurer import Measurer
from afx.cohort.table import FeatureTable
from afx.cohort.workers.pools import Workers
from afx.cohort.workers.runner import Runner
from afx.config.options import Options
from afx.config.settings import Settings
from afx.contracts.blame import blaming
from afx.contracts.cohort import Cohort
from afx.contracts.findings import Findings
from afx.contracts.kinds import Dataset, name_of
from afx.contracts.registry.parameters import parameters
from afx.evaluation.review.searched import EarlierSearch
from afx.evaluation.review.validation import for_validation
from afx.pipeline.cache import Cache
from afx.pipeline.fingerprints import CodeDigests
from afx.store.runs.files import RunFiles
from afx.store.tracking.location import Location
from afx.store.tracking.store import Store

DATA_FOLDER = Path("afx-data")  # where `afx fetch` puts a data set, and where a run looks without --data


class Workspace(ExitStack):
    """Open it with `with`."""

    def __init__(
        self,
        store: Location | str | Path | None = None,
        data: str | Path | None = None,
        validation: Mapping[str, str | Path | None] | None = None,
        *,
        create: bool = True,
        corrections: str | Path | None = None,
        validation_corrections: Mapping[str, str | Path] | None = None,
        open_store: Callable[..., Any] = Store,
        announce: Callable[[Findings], object] = lambda _: None,
        run_name: str | None = None,
    ) -> None:
        """`validation` says where each further cohort is. `run_name` is what the user calls the command's run."""
        super().__init__()
        self.data = Path(data).expanduser().resolve() if data else None
        self.validation = {name: Path(path).expanduser().resolve() for name, path in (validation or {}).items() if path}
        self.corrections = _read(corrections) if corrections else {}
        self.validation_corrections = {name: _read(file) for name, file in (validation_corrections or {}).items()}
        self.code, self.announce = CodeDigests(), announce
        self.run_name = run_name
        self.earlier_search: EarlierSearch | None = None
        self._open_store = partial(open_store, store, create=create)
        self._cache = Cache()
        self._scratch: Path | None = None
        self._runners: dict[str, Runner] = {}
        self._measurers: dict[str, Measurer] = {}

    @cached_property
    def store(self) -> Store:
        return self.enter_context(self._open_store())

    @property
    def searches(self) -> Path:
        """Where searches keep their trials."""
        return (self._scratch or self.store.state) / "searches"

    def forget(self) -> None:
        """Use no earlier result from here on: neither the cache nor a search's trials."""
        self._scratch = self.enter_context(scratch_folder())
        self._cache = Cache(self._scratch)

    def data_for(self, settings: Settings) -> Path | None:
        return self.data or _fetched(settings["dataset"])

    def measure(self, settings: Settings) -> FeatureTable:
        """The configured data set."""
        return FeatureTable.measure(self.cohort(settings), settings)

    def cohort(self, settings: Settings) -> Measurer:
        return self._listed(settings["dataset"], self.data_for(settings), settings, self.corrections)

    def follow(self, stored: RunFiles, settings: Settings) -> list[Path]:
        """Take a stored run's data, unless the user names other. Returns the paths that it was given."""
        # A path in someone else's record is not followed.
        local = {} if "imported" in stored.run.tags else stored.record.get("local", {})
        paths = [self.data] if self.data else [Path(path) for path in local.get("paths", ())]
        self.data = self.data or (Path(local["data"]) if "data" in local else None)
        if stored.record.get("data_given") and not (paths or self.data_for(settings)):
            raise InputError(f"Run {stored.run.id[:8]} does not hold its ECGs. Say where they are with --data PATH.")
        self.validation = {name: Path(path) for name, path in local.get("validation", {}).items()} | self.validation
        return paths

    def validation_cohorts(self, settings: Settings) -> dict[str, Measurer]:
        """Listed and not yet measured, so that a wrong path is told before any work."""
        if settings.options.validation:
            settings.scored_study()
        for name in self.validation_corrections.keys() - settings.options.validation.keys():
            error = unknown("validation cohort", name, settings.options.validation)
            raise InputError(f"{error} Corrections are given for it, so add it with --validate {name}=PATH.")
        cohorts = {}
        for name, node in settings.options.validation.items():
            if not re.fullmatch(r"[\w-]+", name):
                raise InputError(f"'{name}' cannot name a validation cohort. Use letters, digits, - and _.")
            path, values = self.validation.get(name), dict(node or {})
            parameters(Options)["overrule_fs"].validate(
                values.pop("overrule_fs", None), f"validation.{name}.overrule_fs"
            )
            is_public = name in settings.registry.methods["dataset"] and not (path and path.is_file())
            method = settings.registry.get("dataset", str(values.pop("name", name if is_public else "files")))
            if method.name == "files" and path and path.is_file() and settings.options.sheet_rules > 1:
                values["columns"] = self._columns_for(path, values.get("columns") or {}, settings)
            dataset = method.create(values, f"validation.{name}")
            if not (path := path or _fetched(dataset)) and getattr(dataset, "needs_data", True):
                fetch = f", or download it with `afx fetch {method.name}`" if hasattr(dataset, "download") else ""
                raise InputError(f"Say where the validation cohort {name} is, with --validate {name}=PATH{fetch}.")
            try:
                cohorts[name] = self._listed(dataset, path, settings, self.validation_corrections.get(name, {}))
            except InputError as error:
                raise InputError(f"Validation cohort {name}: {for_validation(str(error), name)}") from None
        return cohorts

    def _columns_for(self, manifest: Path, own: Any, settings: Settings) -> Any:
        """The `columns` of a validation cohort: its own, and else the roles in the run's manifest."""
        if not isinstance(own, Mapping):
            return own  # the data set says what is wrong with it
        used = settings.study.study_columns()
        needs_label = used is None or "label" in used.outcome
        roles = Roles.of(settings["dataset"], self.cohort(settings).cohort)
        return roles.for_manifest(manifest, own, needs_label=needs_label)

    def measurer(self, cohort: Cohort, names: Sequence[str], settings: Settings) -> Measurer:
        return self._measurer(cohort, self.corrections, names, settings)

    def _measurer(self, cohort: Cohort, corrections: Corrections, names: Sequence[str], settings: Settings) -> Measurer:
        key = repr(settings["executor"])
        if key not in self._runners:
            self._runners[key] = runner = Runner(Workers(settings["executor"], self.code), self.code, self._cache)
            self.callback(runner.workers.close)
            self.callback(runner.trim_cache)
        plain = Measurer(cohort, names, self._runners[key])
        if not corrections:
            return plain
        return Measurer(corrected(cohort, corrections, partial(plain.sources.identity, settings)), names, plain.runner)

    def _listed(self, dataset: Dataset, path: Path | None, settings: Settings, corrections: Corrections) -> Measurer:
        """A data set is listed and hashed once, however many runs use it."""
        used = settings.study.study_columns() if path and path.is_file() else None  # only a sheet is read by them
        key = repr((dataset, path, settings["executor"], corrections, used, settings.options.sheet_rules))
        if key not in self._measurers:
            with blaming("dataset", dataset):
                cohort = for_study(list_cohort(dataset, path, settings), used, settings)
            names = [name_of(dataset), *([path.name, path.stem] if path else [])]
            self._measurers[key] = self._measurer(cohort, corrections, names, settings)
        return self._measurers[key]


def _read(corrections: str | Path) -> Corrections:
    return CorrectionsFile(Path(corrections).expanduser()).read()


def _fetched(dataset: Dataset) -> Path | None:
    folder = DATA_FOLDER / name_of(dataset)
    return folder.resolve() if folder.is_dir() else None
