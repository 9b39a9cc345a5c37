"""`afx train`: fit a pipeline's one unfitted method on a cohort, and keep its weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError, counted
from afx.basics.replacing import draft_of
from afx.cohort.flags import check_excluded
from afx.cohort.table import FeatureTable, identities, training_side
from afx.cohort.trainer import Trainer
from afx.config.settings import Settings
from afx.config.stored import WEIGHTS
from afx.contracts.findings import Findings, Table
from afx.contracts.kinds import name_of
from afx.contracts.weights import Weights, key_of
from afx.evaluation.comparison.design import Entry
from afx.evaluation.comparison.leaderboard import listing
from afx.evaluation.review.caveats import SIMULATED
from afx.report.history import with_history
from afx.store.runs.out_folder import CannotCopy
from afx.store.runs.provenance import data_record
from afx.store.runs.tracked import Run, tracked
from afx.store.runs.workspace import Workspace
from afx.workflows.own_files import PIPELINE
from afx.workflows.sweep import swept


def sweep_training(workspace: Workspace, variants: Sequence[Settings], output: Path | None, out: Path | None) -> Run:
    """Train each variant. Their weights go to files that are numbered after `output`, as in net-1.npz."""
    files = [output and output.with_stem(f"{output.stem}-{number}") for number in range(1, len(variants) + 1)]
    for settings, file in zip(variants, files):  # before any work
        _the_unfitted(settings)
        if file:
            _checked(file.expanduser(), settings)

    def train_variant(number: int, settings: Settings, name: str, sweep: Run) -> Run:
        return train_method(workspace, settings, files[number - 1], out and out / str(number), name=name, parent=sweep)

    def summarise(entries: Sequence[Entry]) -> Findings:
        findings = listing(entries, "")
        names = [file.name if file and entry.metrics else "" for file, entry in zip(files, entries)]
        table = (
            findings.tables[0]
            .frame.drop(columns="seen_in_training", errors="ignore")
            .rename(columns={"verdict": "status"})
        )
        table = table.assign(status=[entry.record["status"] for entry in entries], file=names)
        return replace(
            findings,
            headline=f"Trained {sum(bool(entry.metrics) for entry in entries)} of {len(entries)} variants.",
            tables=[Table("comparison", "Each variant's training, and the file of its weights.", table)],
        ).extended(notes=["Nothing was scored. `afx run -m` scores such variants, and fits each in folds by patient."])

    return swept(workspace, variants, out, train_variant, summarise)


def train_method(
    workspace: Workspace,
    settings: Settings,
    output: Path | None,
    out: Path | None = None,
    *,
    name: str | None = None,
    parent: Run | None = None,
) -> Run:
    method = _the_unfitted(settings)
    key, output = key_of(method), output and _checked(output.expanduser(), settings)
    with tracked(workspace, "train", settings, name=name or f"training of {key}", parent=parent, out=out) as run:
        measurer = workspace.cohort(settings)
        records = identities(measurer.cohort, settings)
        run.record |= data_record(FeatureTable(measurer, settings, records, {}))
        trainer, patients = Trainer(measurer, settings, records, progress=True), training_side(records)
        _, lessons, unusable = trainer.lessons(settings, method, patients)
        if lessons:
            check_excluded(settings.options.exclude_flags, settings, trainer.measured_flags)
        (fitted,) = trainer.fitted([patients], "fit")
        run.save_weights(settings, fitted)
        weights = next(each.learnt for each in fitted.learners if key_of(each) == key)
        if damage := weights.damage():
            raise InputError(f"The training of {key} failed: {damage}. Check its `fit` and its parameters.")
        failure = _write(weights, output) if output else ""
        tested = dict.fromkeys(records["record"][~records["patient"].isin(patients)], "It is in the test split.")
        counts = {f"training_{unit}s": len({getattr(each, unit) for each in lessons}) for unit in ("record", "patient")}
        findings = with_history(
            _findings(method, weights, counts, None if failure else output), weights.history, "the fit"
        ).extended(
            skipped={**measurer.cohort.skipped, **unusable, **tested},
            warnings=[
                *[SIMULATED] * measurer.cohort.simulated,
                *measurer.cohort.warnings,
                *["The labels were shuffled, so these weights are a control."] * settings.options.shuffle_labels,
            ],
        )
        last = PIPELINE.index(key.partition(".")[0])
        run.record["measured"] = {"stages": PIPELINE[: last + 1], "leads": {}, "in_windows": 0}
        run.conclude(findings, settings, ("dataset", *(k for k in PIPELINE[: last + 1] if k != "episodes" or k == key)))
    if failure:
        kept = next(entry["file"] for entry in run.record[WEIGHTS] if entry["key"] == key)
        raise CannotCopy(
            f"Cannot write the weights to {output}: {failure}. They are safe in the store, as {kept} of run "
            f"{run.stored.id[:8]}, beside {workspace.store.address(run.stored)}. `--from {run.stored.id[:8]}` "
            f"uses them."
        )
    return run


def _write(weights: Weights, output: Path) -> str:
    """Write the whole file or nothing. Returns the cause of a failure, or an empty text."""
    try:
        with draft_of(output) as draft:
            draft.write_bytes(weights.content)
    except OSError as error:
        return error.strerror or str(error)
    return ""


def _the_unfitted(settings: Settings) -> Any:
    keys = list(map(key_of, settings.unfitted))
    if not keys:
        again = ", ".join(f"{key_of(method)}.learnt=null" for method in settings.learners[:2])
        raise InputError(
            "No method of this pipeline has anything to learn. Choose one that defines `fit`, as in +features=mine"
            + (f"; or train one anew, as with {again}." if again else ".")
        )
    if keys[1:]:
        raise InputError(
            f"{' and '.join(keys)} must all learn. Train {keys[0]} first, in a pipeline without the others."
        )
    return settings.unfitted[0]


def _checked(output: Path, settings: Settings) -> Path:
    """Before the work, and so that nothing but earlier weights is ever replaced."""
    if output.is_dir() or not output.absolute().parent.is_dir():
        raise InputError(f"Cannot write the weights to {output}. Give -o a file name in a folder that exists.")
    if output.exists():
        defaults = (
            method.parameters["learnt"].default for method in settings.registry if "learnt" in method.parameters
        )
        if output.resolve().parent in {each.path.resolve().parent for each in defaults if isinstance(each, Weights)}:
            raise InputError(f"{output.name} is shipped, and stored runs rely on it. Give -o a new version's name.")
        try:
            _ = Weights(output).past
        except InputError:
            raise InputError(f"{output} exists, and holds no weights of afx. Give -o another name.") from None
    return output


def _findings(method: Any, weights: Weights, counts: dict[str, int], output: Path | None) -> Findings:
    import pandas as pd

    whose = f"{counted(counts['training_records'], 'recording')} of {counted(counts['training_patients'], 'patient')}"
    how = "with their labels" if weights.past.read_labels else "without reading a label"
    arrays = [(name, " x ".join(map(str, x.shape)) or "1", str(x.dtype)) for name, x in weights.items()]
    frame = pd.DataFrame(arrays, columns=["array", "shape", "type"])
    return Findings(
        f"Trained {key_of(method)} on {whose}, {how}."
        + (f" Use it with {key_of(method)}.learnt={output}" if output else ""),
        counts | {"weights": sum(x.size for x in weights.values()), "seen_in_training": 0},
        [Table("arrays", "What it has learnt.", frame)],
        notes=["Nothing was scored. Score the weights on other patients: a run counts the recordings that they saw."],
        methods=[f"The method '{name_of(method)}' was trained on {whose}, {how}."],
    )
