"""A run's JSON and YAML files, written and read back. What is read may come from a stranger, so it is data only."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from afx.basics.errors import InputError
from afx.basics.formulas import from_cell
from afx.cohort.corrections.file import CorrectionsFile
from afx.cohort.corrections.rows import Corrections
from afx.cohort.listing import Roles
from afx.cohort.modelling.risk_model import RiskModel
from afx.cohort.table import FeatureTable
from afx.config.settings import Settings
from afx.config.stored import WEIGHTS, with_former_values, with_own_weights
from afx.contracts.kinds import KINDS, STACKED
from afx.contracts.model import Model
from afx.contracts.npz import as_npz, read_npz
from afx.contracts.predictor import Predictor
from afx.contracts.registry.catalog import NOT_INSTALLED, Registry, stand_in
from afx.contracts.registry.objects import holds_object
from afx.contracts.weights import Weights
from afx.evaluation.comparison.cohorts import OWN
from afx.report.figures import TRACES
from afx.store.runs.provenance import FORMAT
from afx.store.tracking.store import Store, StoredRun

if TYPE_CHECKING:
    from pandas import DataFrame


APPLIED_CORRECTIONS = "applied_corrections.csv"  # not the name of the user's own file, which --out would replace
_TEXT_COLUMNS = (
    *("record", "patient", "run", "label", "predicted", "positive", "condition", "lead", "cohort"),
    *("study.positive", "study.condition", "study.outcome"),  # of a sweep's table
)


def write_json(value: Any, path: Path, *, compact: bool = False) -> None:
    text = json.dumps(_strict(value), indent=None if compact else 2, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def write_model(model: Predictor, table: FeatureTable, folder: Path) -> None:
    """With the whole pipeline that it was trained on, which after a search is not the run's config."""
    facts = {"format": FORMAT, "kind": "risk" if isinstance(model, RiskModel) else "classes"}
    seen = {name: table.rows[name].fingerprint for name in model.records if name in table.rows}
    stored: dict[str, Any] = facts | {"config": table.settings.tree, **model.to_json(), "fingerprints": seen}
    stored["headings"] = table.cohort.headings
    if arrays := model.to_arrays():
        # Patients' signals go where the traces are, and so stay out of a bundle as those do.
        stored["arrays"] = f"{TRACES}/model.npz" if getattr(model, "holds_signals", False) else "model.npz"
        (folder / stored["arrays"]).parent.mkdir(exist_ok=True)
        (folder / stored["arrays"]).write_bytes(as_npz(arrays))
    write_json(stored, folder / "model.json", compact=True)


def write_evidence(own: DataFrame, validation: Mapping[str, DataFrame], folder: Path) -> None:
    others = {cohort: rows.to_dict("list") for cohort, rows in validation.items()}
    stored = {"format": FORMAT, "columns": own.to_dict("list"), "validation": others}
    write_json(stored, folder / "evidence.json", compact=True)


@dataclass(frozen=True)
class RunFiles:
    """The files of a stored run."""

    store: Store
    run: StoredRun
    registry: Registry

    @classmethod
    def in_folder(cls, folder: Path, registry: Registry) -> RunFiles:
        """Those of a run that is in no store, as far as its model goes."""
        files = cls(None, StoredRun(folder.name, "", folder.name, "run", "finished"), registry)  # type: ignore[arg-type]
        vars(files)["folder"] = folder
        return files

    @cached_property
    def folder(self) -> Path:
        return self.store.files(self.run)

    @cached_property
    def record(self) -> dict[str, Any]:
        return self._json("run.json")

    @cached_property
    def metrics(self) -> dict[str, float]:
        with self._reading("metrics.json") as text:
            return {name: float(value) for name, value in json.loads(text).items()}

    @cached_property
    def tree(self) -> dict[str, Any]:
        return self._yaml("config.yaml")

    @cached_property
    def _model(self) -> dict[str, Any]:
        return self._json("model.json")

    @property
    def model_config(self) -> dict[str, Any]:
        """The settings that the model was trained with."""
        with self._reading("model.json"):
            return dict(self._model["config"])

    def members(self) -> list[RunFiles]:
        """A sweep's children, oldest first; any other run stands for itself."""
        if self.run.command != "sweep":
            return [self]
        return [RunFiles(self.store, child, self.registry) for child in self.store.children(self.run)]

    def settings(
        self, tree: Mapping[str, Any] | None = None, *, fitted: bool = False, runs_rivals: bool = True
    ) -> Settings:
        """The run's config; if `fitted`, with what its methods learnt in the run.

        Its executor is left out: where code runs is for this machine's user to say.
        """
        tree = with_former_values(self.tree if tree is None else tree, self.registry) | {"executor": None}
        with self._reading("run.json"):
            for plugin in self.record.get("plugins", ()):
                kind, name, node = plugin["kind"], plugin["name"], tree.get(plugin["kind"]) or {}
                is_rival = plugin.get("is_rival") and runs_rivals
                used = is_rival or (name in node if kind in STACKED else node.get("name") == name)
                if used and kind in KINDS and name not in self.registry.methods[kind]:
                    where = _how_to_install(plugin)
                    if plugin["version"] == NOT_INSTALLED:
                        where = "a notebook or a script. Use the run from there, or make a package with `afx new`"
                    raise InputError(f"Run {self.run.id[:8]} uses the {kind} '{name}' of {where}.")
            tree = with_own_weights(tree, self.folder, self.record.get(WEIGHTS, ()), fitted=fitted)
            return Settings.from_tree(tree, self.registry)

    def measured_with(self, *, fitted: bool = True) -> Settings:
        """The settings that gave features.csv. After a search, those are the best ones."""
        if self.run.command != "tune" or not (self.folder / "best.yaml").is_file():
            return self.settings(fitted=fitted)
        return self.settings(self._yaml("best.yaml"), fitted=fitted)

    def described(self) -> Settings:
        """The settings, for a comparison. It runs no method but the study, so the others need not be installed."""
        registry = self.registry.copy()
        with self._reading("run.json"):
            for plugin in self.record.get("plugins", ()):
                kind, name, node = plugin["kind"], plugin["name"], self.tree.get(plugin["kind"]) or {}
                values = node.get(name) if kind in STACKED else node if node.get("name") == name else None
                is_absent = name not in registry.methods.get(kind, [name]) or plugin["version"] == NOT_INSTALLED
                if values is not None and kind != "study" and (is_absent or holds_object(values)):
                    registry.methods[kind][name] = stand_in(kind, name, values)
        return replace(self, registry=registry).settings(runs_rivals=False)

    def learnt(self) -> dict[str, Weights]:
        """What the run's methods learnt in it, by their keys, as far as its files hold that."""
        with self._reading("run.json"):
            fitted = (entry for entry in self.record.get(WEIGHTS, ()) if not entry["given"])
            paths = {entry["key"]: self.folder / WEIGHTS / Path(entry["file"]).name for entry in fitted}
        return {key: Weights(path) for key, path in paths.items() if path.is_file()}

    def corrections(self) -> Corrections:
        return CorrectionsFile(path).read() if (path := self.folder / APPLIED_CORRECTIONS).is_file() else {}

    def validation_corrections(self) -> dict[str, Corrections]:
        with self._reading("run.json"):
            return {
                name: CorrectionsFile(self.folder / Path(facts["corrections"]["file"]).name).read()
                for name, facts in self.record.get("validation", {}).items()
                if "corrections" in facts
            }

    def table(self, name: str, *, by_record: bool = True) -> DataFrame:
        """One of its CSV files, by record if it has that column; empty if the run has none."""
        import pandas as pd

        if not (self.folder / f"{name}.csv").is_file():
            return pd.DataFrame()
        with self._reading(f"{name}.csv") as text:
            frame = pd.read_csv(
                io.StringIO(text), dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""]
            )
        frame = frame.apply(lambda x: x if x.dtype.kind in "biuf" else x.map(from_cell, na_action="ignore"))
        return frame.set_index("record") if by_record and "record" in frame and frame["record"].is_unique else frame

    def model(self) -> tuple[Predictor, Settings]:
        self._refuse_withheld()
        if not (self.folder / "model.json").is_file():
            hint = (
                "Name one of its child runs"
                if self.run.command == "sweep"
                else "Name a finished classification or survival study"
            )
            raise InputError(f"Run {self.run.id[:8]} ({self.run.name}) has no model. {hint}; `afx runs` lists them.")
        stored = self._model
        with self._reading("model.json"):
            # Predicting needs neither the data set nor the study, whose plugins may be absent here.
            plain = {"dataset": {"name": "files"}, "study": {"name": "classify", "condition": None}, "validation": {}}
            settings = self.settings(stored["config"] | plain, fitted=True, runs_rivals=False)
            if stored.get("kind") == "risk":
                return RiskModel.from_json(stored), settings
            return Model.from_json(stored, settings["classifier"], self._arrays(stored.get("arrays"))), settings

    def roles(self) -> Roles:
        """The roles of the columns in the manifest that the model learnt from."""
        stored = self._model
        with self._reading("model.json"):
            dataset = self.model_config["dataset"]
            if dataset["name"] != "files":
                return Roles({}, {})
            declared = self.registry.get("dataset", "files").create({"columns": dataset.get("columns", {})}).columns
            return Roles(declared, {str(name): str(heading) for name, heading in stored.get("headings", {}).items()})

    def _arrays(self, name: str | None) -> dict[str, np.ndarray]:
        if not name:
            return {}
        if not (
            path := self.folder / TRACES / "model.npz" if name.startswith(TRACES) else self.folder / "model.npz"
        ).is_file():
            raise InputError(
                f"The model of run {self.run.id[:8]} holds its training patients' signals, which were left out of the "
                "bundle. Ask for an export with --with-traces, or train it again with `afx rerun RUN --data PATH`."
            )
        return read_npz(path.read_bytes(), f"The model of run {self.run.id[:8]}", "Train it again with `afx rerun`.")

    def evidence(self) -> dict[str, DataFrame]:
        """By cohort."""
        import pandas as pd

        self._refuse_withheld()
        if not (self.folder / "evidence.json").is_file():
            return {}
        stored = self._json("evidence.json")
        with self._reading("evidence.json"):
            return {
                cohort: pd.DataFrame(
                    {k: [math.nan if v is None else v for v in values] for k, values in columns.items()}
                )
                for cohort, columns in ({OWN: stored["columns"]} | stored.get("validation", {})).items()
            }

    def features(self) -> DataFrame:
        """The numbers of features.csv, by record; empty if the run has none."""
        return self.table("features").select_dtypes("float")

    def training_rows(self, model: Predictor) -> DataFrame:
        """The `record`, `patient` and `fingerprint` of each recording that the model was fitted on."""
        import pandas as pd

        fingerprints = self._model.get("fingerprints", {})
        with self._reading("features.csv") as text:
            rows = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
            if fingerprints or not isinstance(model, Model):
                rows = rows[rows["record"].map(from_cell).isin(fingerprints)]
            else:  # it does not name them, and their features give them away
                values = rows[list(model.features)].replace("", "nan").astype(float).itertuples(index=False, name=None)
                fitted_on = set(map(tuple, model.x[:, : len(model.features)].tolist()))
                rows = rows[[own in fitted_on for own in values]]
            rows = pd.DataFrame({name: rows.get(name, rows["record"]).map(from_cell) for name in ("record", "patient")})
            return rows.assign(fingerprint=[fingerprints.get(name, "") for name in rows["record"]])

    def _refuse_withheld(self) -> None:
        if (self.folder / "run.json").is_file() and "withheld" in self.record:
            raise InputError(f"Run {self.run.id[:8]}: {self.record['withheld']}")

    def _yaml(self, name: str) -> dict[str, Any]:
        with self._reading(name) as text:
            if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text)):
                raise ValueError("it has aliases")  # afx writes none, and nested ones can expand without bound
            return dict(yaml.safe_load(text))

    def _json(self, name: str) -> Any:
        with self._reading(name) as text:
            stored = json.loads(text)
            if stored["format"] > FORMAT:
                raise InputError(f"Run {self.run.id[:8]} was stored by a newer afx. Upgrade afx to open it.")
            return stored

    @contextmanager
    def _reading(self, name: str) -> Iterator[str]:
        if not (self.folder / name).is_file():
            raise InputError(f"Run {self.run.id[:8]} has no {name}; its status is '{self.run.status}'. Name another.")
        try:
            yield (self.folder / name).read_text(encoding="utf-8")
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, yaml.YAMLError) as error:
            raise InputError(f"The {name} of run {self.run.id[:8]} is damaged ({error!r:.200}).") from None


def _how_to_install(plugin: Mapping[str, Any]) -> str:
    text = f"the package {plugin['package']} {plugin['version']}, which is not installed. Install it"
    if origin := plugin.get("installed_from"):
        text += f". It came from {origin}"
    if required := plugin.get("requires"):
        text += ", and ran with " + ", ".join(f"{name} {version}" for name, version in required.items())
    return text


def _strict(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
