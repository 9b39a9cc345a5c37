"""`afx.run` and the other commands as functions. Each imports what it needs, so that `import afx` stays quick."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.api.cohorts import as_manifest, is_path
from afx.api.methods import as_config
from afx.api.result import Result
from afx.basics.errors import InputError
from afx.contracts.kinds import STACKED
from afx.contracts.registry.catalog import with_own_methods

if TYPE_CHECKING:
    from afx.config.compose import Composer
    from afx.config.overrides import Override
    from afx.store.runs.files import RunFiles
    from afx.store.runs.tracked import Run
    from afx.store.runs.workspace import Workspace

_TAKE_LISTS = (
    *STACKED,
    "exclude_flags",
    "designed_on",
    "lead_names",
    "study.inputs",
    "study.covariates",
    "study.classes",
    "study.categories",
    "study.cancellers",
    "tune.objectives",
)


def run(
    *overrides: str,
    data: Any = None,
    labels: Sequence[Any] | None = None,
    patients: Sequence[Any] | None = None,
    store: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    config_dir: str | Path | None = None,
    validate: Mapping[str, Any] | None = None,
    corrections: str | Path | None = None,
    validation_corrections: Mapping[str, str | Path] | None = None,
    mlflow_experiment: str | None = None,
    name: str | None = None,
    start: Result | str | None = None,
    **settings: Any,
) -> Result:
    """Run an experiment as `afx run` does, and track it.

    Args:
        overrides: As on the command line, such as "experiment=termination" or "canceller.components=2".
        data: A folder or a manifest; a DataFrame that is a manifest, with a column of paths or of `afx.Recording`;
            or a list of paths or recordings. What is not in files yet is saved in the store's folder `given`.
        labels: With a list, each recording's label.
        patients: With a list, each recording's patient. Without it, each counts as a patient of its own.
        store: Where runs are tracked; by default `./afx-store`.
        out: A folder for a copy of the run's files.
        jobs: Worker processes; by default one for each core.
        config_dir: A folder with your own experiment files.
        validate: The name of each further cohort to score on, to its data.
        corrections: A CSV file of corrections, as `afx view` saves it.
        validation_corrections: The name of a cohort in `validate`, to such a file of its own.
        mlflow_experiment: The experiment in the store.
        name: What to call the run.
        start: A stored run or its id, whose settings, weights and data to start from, as `--from` does.
        settings: Config keys, such as `lead="V1"` or `canceller="pca"`. A method is a name or an instance, and need
            not be installed. `classifier` also takes a scikit-learn estimator.

    Returns:
        An `afx.Result`.

    Example:
        >>> afx.run(*small, canceller="median", lead="II").features["lead"].unique().tolist()
        ['II']
    """
    from afx.workflows.run import run_study

    def work(workspace: Workspace, composer: Composer, parsed: list[Override], out: Path | None) -> Run:
        return run_study(workspace, composer.one(parsed).validated_on(validate or ()), out=out)

    shared = {"data": data, "labels": labels, "patients": patients, "store": store, "out": out, "jobs": jobs}
    shared |= {"config_dir": config_dir, "validate": validate, "corrections": corrections}
    shared |= {"validation_corrections": validation_corrections, "name": name, "start": start}
    return _configured("run", work, overrides, mlflow_experiment=mlflow_experiment, **shared, **settings)


def sweep(*overrides: str, **keywords: Any) -> Result:
    """Run every combination of some settings, and compare the variants in pairs, as `afx run -m` does.

    Args:
        overrides: As on the command line. "canceller=average,pca" sweeps two values.
        keywords: Those of `afx.run`. A list gives the values to sweep. For a key that takes a list, as `features`
            does, give a list of lists.

    Returns:
        An `afx.Result`. Its `table` ranks the variants, and `children` are their runs.

    Example:
        >>> sorted(afx.sweep(*small, canceller=["average", "pca"]).table["canceller"])
        ['average', 'pca']
    """
    from afx.workflows.sweep import run_sweep

    def work(workspace: Workspace, composer: Composer, parsed: list[Override], out: Path | None) -> Run:
        variants = [each.validated_on(keywords.get("validate") or ()) for each in composer.sweep(parsed)]
        return run_sweep(workspace, variants, out)

    return _configured("sweep", work, overrides, **keywords)


def tune(*overrides: str, space: Mapping[str, Any] | None = None, trials: int | None = None, **keywords: Any) -> Result:
    """Search for the best settings, and score the search on held-out patients, as `afx tune` does.

    Args:
        overrides: As on the command line, such as "tune.sampler=grid".
        space: What to search: a config key to "auto", to a list of values, or to a dict with `low` and `high`.
        trials: The trials of each search.
        keywords: Those of `afx.run`. A list gives the values to search among.

    Returns:
        An `afx.Result`. Its `metrics` hold the held-out scores, and `trials` lists what was tried.

    Example:
        >>> search = afx.tune(*small, space={"classifier.c": [0.1, 10]}, trials=2)
        >>> len(search.trials), "auc_low" in search.metrics
        (2, True)
    """
    from afx.evaluation.search.overrides import search_settings
    from afx.workflows.tune import run_search

    def work(workspace: Workspace, composer: Composer, parsed: list[Override], out: Path | None) -> Run:
        return run_search(
            workspace, search_settings(composer, parsed).validated_on(keywords.get("validate") or ()), out
        )

    own = dict(keywords.pop("tune", {}))
    ranges = {f"tune.space.{key}": value for key, value in {**own.pop("space", {}), **(space or {})}.items()}
    own = {"tune.trials": trials} | {f"tune.{key}": value for key, value in own.items()}
    return _configured("tune", work, overrides, **own, **ranges, **keywords)


def train(*overrides: str, output: str | Path | None = None, **keywords: Any) -> Result:
    """Fit the pipeline's unfitted method once, and keep its weights, as `afx train` does.

    Args:
        overrides: As on the command line, such as "+features=mine" or "detector.learnt=null".
        output: The `.npz` file to write. The stored run has a copy.
        keywords: Those of `afx.run`.

    Returns:
        An `afx.Result`, whose `table` lists the arrays that were learnt.

    Example:
        >>> _ = afx.train(*small, "detector.learnt=null", output="detector.npz")
        >>> afx.run(*small, "detector.learnt=detector.npz").metrics["seen_in_training"]
        12.0
    """
    from afx.workflows.train import train_method

    if output is None and str(keywords.get("out")).endswith(".npz"):  # that is no folder's name
        output = keywords.pop("out")

    def work(workspace: Workspace, composer: Composer, parsed: list[Override], out: Path | None) -> Run:
        return train_method(workspace, composer.one(parsed), Path(output) if output else None, out)

    return _configured("train", work, overrides, **keywords)


def compare(
    *runs: Any, store: str | Path | None = None, out: str | Path | None = None, mlflow_experiment: str | None = None
) -> Result:
    """Rank stored runs, with paired tests on the patients that they share, as `afx compare` does.

    Args:
        runs: Results or ids, or one list of them. A sweep stands for its runs.
        store: Where they are tracked; by default where the first result is, or else `./afx-store`.
        out: A folder for a copy of the comparison's files.
        mlflow_experiment: The experiment in the store.

    Returns:
        An `afx.Result`, whose `table` is the ranking.

    Example:
        >>> len(afx.compare(result, afx.run(*small, classifier="lda")).table)
        2
    """
    from afx.api.loading import result_of
    from afx.workflows.sweep import compare_runs

    listed = [each for item in runs for each in (item if isinstance(item, list | tuple) else [item])]
    with _workspace_of(listed, store, mlflow_experiment) as workspace:
        done = compare_runs(workspace, [_stored(workspace, each) for each in listed], Path(out) if out else None)
        return result_of(workspace, done)


def predict(
    run: Result | str,
    data: Any,
    *,
    labels: Sequence[Any] | None = None,
    patients: Sequence[Any] | None = None,
    store: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    corrections: str | Path | None = None,
    mlflow_experiment: str | None = None,
    **settings: Any,
) -> Result:
    """Apply a run's whole pipeline and classifier to new recordings, as `afx predict` does.

    Args:
        run: The result or the id of a classification.
        data: The recordings, in any form that `afx.run` takes. Where they have labels, the model is scored.
        settings: `fs` (Hz), `unit` and `lead_names` for files that state none; `overrule_fs`, `dataset` and
            `exclude_flags`.
        labels, patients, store, out, jobs, corrections, mlflow_experiment: As in `afx.run`.

    Returns:
        An `afx.Result`, whose `table` has each recording's `predicted` class and `score`.

    Example:
        >>> afx.predict(result, [ecg]).table.columns[:3].tolist()
        ['record', 'predicted', 'score']
    """
    from afx.api.loading import result_of
    from afx.workflows.predict import predict_files

    values = {key: value for key, value in (settings | {"executor.jobs": jobs}).items() if value is not None}
    with _workspace_of([run], store, mlflow_experiment, corrections) as workspace:
        path = _as_path(data, workspace, label=labels, patient=patients)
        return result_of(
            workspace, predict_files(workspace, _stored(workspace, run), values, [path], Path(out) if out else None)
        )


def load(run_id: str = "latest", *, store: str | Path | None = None, mlflow_experiment: str | None = None) -> Result:
    """Open a stored run, whether Python or the command line made it.

    Args:
        run_id: Its id, a unique start of it, or "latest".
        store: Where it is tracked; by default `./afx-store`.
        mlflow_experiment: The experiment in the store.

    Returns:
        An `afx.Result`. The figures of a study, a sweep or a comparison are drawn anew, and a study needs its data.

    Example:
        >>> afx.load(result.id[:8]).metrics == result.metrics
        True
    """
    from afx.api.loading import loaded

    with _workspace_of([run_id], store, mlflow_experiment) as workspace:
        return loaded(_stored(workspace, run_id))


def _configured(
    command: str,
    work: Callable[[Workspace, Composer, list[Override], Path | None], Run],
    overrides: Sequence[str],
    *,
    data: Any = None,
    labels: Sequence[Any] | None = None,
    patients: Sequence[Any] | None = None,
    store: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    config_dir: str | Path | None = None,
    validate: Mapping[str, Any] | None = None,
    corrections: str | Path | None = None,
    validation_corrections: Mapping[str, str | Path] | None = None,
    mlflow_experiment: str | None = None,
    name: str | None = None,
    start: Result | str | None = None,
    **settings: Any,
) -> Result:
    from afx.api.loading import result_of
    from afx.config.compose import Composer
    from afx.config.overrides import Override
    from afx.store.runs.workspace import Workspace
    from afx.store.tracking.location import Location
    from afx.workflows.start import start_from

    if not all(isinstance(text, str) for text in overrides):
        raise InputError("Overrides are text, such as 'lead=V1'. Give the recordings as data=...")
    location = Location.parse(store, mlflow_experiment)
    lists_vary = command in ("sweep", "tune")
    with Workspace(
        location, corrections=corrections, validation_corrections=validation_corrections, run_name=name
    ) as workspace:
        if data is not None or labels is not None:
            workspace.data = _as_path(data, workspace, label=labels, patient=patients).resolve()
        for cohort_name, cohort in (validate or {}).items():
            if cohort is not None:
                workspace.validation[cohort_name] = _as_path(cohort, workspace).resolve()
        composer = Composer(with_own_methods(), Path(config_dir) if config_dir else None, workspace.data)
        # Several overrides may share one string.
        words = (word for text in overrides for word in re.split(r"\s+(?=[+~]*[\w.]+=)", text.strip()) if word)
        parsed = list(map(composer.parse, words))
        for key, value in (settings | {"executor.jobs": jobs}).items():
            if value is not None:
                own = key.removeprefix("tune.space.")
                values = tuple(as_config(own, each, composer.registry) for each in _values(own, value, lists_vary))
                parsed.append(Override(key, values))
        if start is not None:
            composer.start = start_from(workspace, _stored(workspace, start), command, parsed)
        return result_of(workspace, work(workspace, composer, parsed, Path(out) if out else None))


def _values(key: str, value: Any, lists_vary: bool) -> Sequence[Any]:
    value = list(value) if isinstance(value, range) or (lists_vary and hasattr(value, "__array__")) else value
    if not (lists_vary and isinstance(value, list | tuple) and value):
        return [value]
    return [value] if key in _TAKE_LISTS and not isinstance(value[0], list | tuple) else value


def _as_path(data: Any, workspace: Workspace, **columns: Sequence[Any] | None) -> Path:
    if not (is_path(data) or data is None):
        return as_manifest(data, workspace.store.state / "given", **columns)
    if any(values is not None for values in columns.values()):
        raise InputError("`labels` and `patients` go with a list as `data`. A manifest has columns for them.")
    return Path(data or "").expanduser()


def _workspace_of(
    runs: Sequence[Any], store: str | Path | None, experiment: str | None, corrections: str | Path | None = None
) -> Workspace:
    from afx.store.runs.workspace import Workspace
    from afx.store.tracking.location import Location

    own = next((each._store for each in runs if isinstance(each, Result) and not (store or experiment)), None)
    return Workspace(own or Location.parse(store, experiment), create=False, corrections=corrections)


def _stored(workspace: Workspace, run: Result | str) -> RunFiles:
    from afx.store.runs.files import RunFiles

    return RunFiles(
        workspace.store, workspace.store.find(run.id if isinstance(run, Result) else str(run)), with_own_methods()
    )
