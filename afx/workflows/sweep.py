"""`afx run -m` and `afx compare`: several runs, and their leaderboard."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from afx.basics.errors import InputError
from afx.basics.words import listed
from afx.config.settings import Settings
from afx.contracts.blame import MethodFailed
from afx.contracts.findings import Findings
from afx.contracts.kinds import KINDS
from afx.contracts.weights import require_fitted
from afx.evaluation.comparison.design import Entry, levels_of
from afx.evaluation.comparison.leaderboard import leaderboard, listing
from afx.evaluation.comparison.variants import differing_settings, short_names, variant_name
from afx.evaluation.review.caveats import SIMULATED
from afx.report.methods_text import MethodsText, settings_in_words
from afx.stats.comparison import NotComparable
from afx.store.runs.files import RunFiles
from afx.store.runs.out_folder import CannotCopy
from afx.store.runs.tracked import METHODS, Run, tracked
from afx.store.runs.workspace import Workspace
from afx.store.tracking.connection import StoreError
from afx.workflows.run import run_study

log = logging.getLogger("afx")


def run_sweep(
    workspace: Workspace, variants: Sequence[Settings], out: Path | None = None, *, in_full: bool = False
) -> Run:
    """Run the study under each variant, and compare them. Their own reports are brief, unless they go to `out`."""

    def run_variant(number: int, settings: Settings, name: str, sweep: Run) -> Run:
        own = out and out / str(number)
        return run_study(workspace, settings, name=name, parent=sweep, out=own, brief=not (out or in_full))

    return swept(workspace, variants, out, run_variant, lambda entries: _ranked_or_listed(entries, is_sweep=True))


def swept(
    workspace: Workspace,
    variants: Sequence[Settings],
    out: Path | None,
    run_variant: Callable[[int, Settings, str, Run], Run],
    summarise: Callable[[Sequence[Entry]], Findings],
) -> Run:
    """Each variant is a child run. One that is declined or fails is shown as such, and the others go on.

    `run_variant` gets a variant's number, its settings, its name and the sweep.
    """
    # Each variant must get a run, since they are matched by their order.
    require_fitted(method for each in variants for method in each.learners if method.learnt is not None)
    uncopied, differing = None, differing_settings(variants)
    with tracked(workspace, "sweep", None, name=f"sweep of {variants[0].title}", out=out) as sweep:
        for number, (settings, own, name) in enumerate(zip(variants, differing, short_names(differing)), 1):
            log.info(f"[{number}/{len(variants)}] {variant_name(own) or settings.title}")
            try:
                sweep.children.append(run_variant(number, settings, name or settings.title, sweep))
            except StoreError:
                raise
            except CannotCopy as error:
                uncopied = uncopied or error
            except (InputError, MethodFailed) as error:
                log.info(f"    {error}")
        children = RunFiles(workspace.store, sweep.stored, variants[0].registry).members()
        entries = list(map(_entry, children, variants))
        if not any(entry.record["status"] == "finished" for entry in entries):
            raise InputError(f"No variant could run. The first: {entries[0].record['error']}")
        sweep.link(workspace, children, {each.run.id: f"{n}/report.html" for n, each in enumerate(children, 1)})
        _conclude(sweep, summarise(entries), entries)
    if uncopied:
        raise CannotCopy(f"{uncopied}\nSo is the whole sweep, {sweep.stored.id[:8]}.")
    return sweep


def compare_runs(workspace: Workspace, runs: Sequence[RunFiles], out: Path | None = None) -> Run:
    """A sweep among the runs stands for its children."""
    members = {member.run.id: member for files in runs for member in files.members()}
    if len(members) < 2:
        raise InputError("A comparison needs two different runs or more, or a sweep. `afx runs` lists them.")
    entries = [_entry(files, files.described()) for files in members.values()]
    findings = leaderboard(entries, is_sweep=_are_of_sweeps(members.values()), refuses_unpaired=True)
    with tracked(workspace, "compare", None, name="comparison", out=out) as run:
        run.link(workspace, list(members.values()), {})
        _conclude(run, findings, entries)
    return run


def ranking(runs: Sequence[RunFiles]) -> Findings:
    return _ranked_or_listed([_entry(files, files.described()) for files in runs], is_sweep=_are_of_sweeps(runs))


def _are_of_sweeps(runs: Iterable[RunFiles]) -> bool:
    return all(files.record.get("parent") for files in runs)


def _ranked_or_listed(entries: Sequence[Entry], *, is_sweep: bool) -> Findings:
    try:
        return leaderboard(entries, is_sweep=is_sweep)
    except NotComparable as refusal:
        return listing(entries, str(refusal))


def _entry(files: RunFiles, settings: Settings) -> Entry:
    if files.run.status != "finished":
        return Entry(files.run.id, settings, files.record | {"status": files.run.status})
    return Entry(files.run.id, settings, files.record, files.metrics, files.evidence())


def _conclude(run: Run, findings: Findings, entries: Sequence[Entry]) -> None:
    """What the runs warn of holds for their comparison too."""
    run.record["runs"] = [entry.id for entry in entries]
    run.record["simulated"] = any(entry.record.get("simulated") for entry in entries)
    own = {entry.id[:8]: _warnings(entry) for entry in entries if entry.record["status"] == "finished"}
    warnings = []
    for text in dict.fromkeys(text for texts in own.values() for text in texts):
        whose = [name for name, texts in own.items() if text in texts]
        warnings.append(text if len(whose) == len(own) else f"Run {', '.join(whose)}: {text}")
    if count := sum(bool(entry.record.get("skipped")) for entry in entries):
        warnings.append(f"{count} of the runs skipped recordings; each run's skipped.csv says why.")
    best_id = next(iter(_ranked_ids(findings)), "")
    finished = [entry for entry in entries if entry.record["status"] == "finished"]
    described = next((entry for entry in finished if entry.id[:8] == best_id), finished[0])
    if METHODS in described.record:
        opening = MethodsText.from_json(described.record[METHODS])
    else:  # an earlier release stored it
        opening = MethodsText.of(described.record, described.settings, KINDS[: KINDS.index("classifier")], ())
    findings = replace(findings, methods=[_what_varied(entries, described), *findings.methods])
    run.conclude(findings.extended(warnings=warnings), opening=opening)


def _ranked_ids(findings: Findings) -> list[str]:
    """The beginnings of the runs' ids, in the order of the comparison's table."""
    return [name for table in findings.tables if table.name == "comparison" for name in table.frame["run"]]


def _what_varied(entries: Sequence[Entry], described: Entry) -> str:
    """The sentence that leads from one run's methods to the comparison's."""
    levels = levels_of(entries)
    keys = list(dict.fromkeys(key for own in levels.values() for key in own if key != "run"))
    if not keys:
        return f"That describes each of the {len(entries)} runs that were compared."
    varied = [
        f"{settings_in_words([key])} ({', '.join(dict.fromkeys(own[key] for own in levels.values() if key in own))})"
        for key in keys
    ]
    own = listed(
        [f"{levels[described][key]} as {settings_in_words([key])}" for key in keys if key in levels[described]]
    )
    return f"That describes the run with {own}. It was one of {len(entries)}, which differed in {listed(varied)}."


def _warnings(entry: Entry) -> list[str]:
    in_format_1 = [SIMULATED if entry.record.get("simulated") else None, entry.record.get("caution")]
    return [str(text) for text in entry.record.get("warnings", in_format_1) if text]
