"""From each command's arguments to its work. Each imports what it needs, so that the quick ones stay quick."""

from __future__ import annotations

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from afx.basics.errors import InputError, counted, unknown
from afx.basics.words import listed
from afx.cli import arguments, completion, terminal
from afx.contracts.registry.catalog import installed


def run_command(args: Namespace) -> None:
    from afx.workflows.run import run_study
    from afx.workflows.sweep import run_sweep

    with arguments.workspace(args, create=not args.start) as workspace:
        composer, overrides = arguments.configuration(args, args.items, workspace)
        variants = composer.sweep(overrides) if args.multirun else [composer.one(overrides)]
        variants = [settings.validated_on(arguments.validation(args)) for settings in variants]
        if args.cfg:
            return terminal.show_configs(variants)
        if args.multirun:
            run = run_sweep(workspace, variants, args.out)
        else:
            run = run_study(workspace, variants[0], out=args.out)
    return terminal.show_run(run)


def tune_command(args: Namespace) -> None:
    from afx.evaluation.search.overrides import search_settings
    from afx.workflows.tune import run_search

    with arguments.workspace(args, create=not args.start) as workspace:
        settings = search_settings(*arguments.configuration(args, args.items, workspace))
        settings = settings.validated_on(arguments.validation(args))
        if args.cfg:
            return terminal.show_configs([settings])
        return terminal.show_run(run_search(workspace, settings, args.out))


def train_command(args: Namespace) -> None:
    from afx.workflows.train import sweep_training, train_method

    with arguments.workspace(args, create=not args.start) as workspace:
        composer, overrides = arguments.configuration(args, args.items, workspace)
        variants = composer.sweep(overrides) if args.multirun else [composer.one(overrides)]
        if args.cfg:
            return terminal.show_configs(variants)
        if args.multirun:
            return terminal.show_run(sweep_training(workspace, variants, args.output, args.out))
        return terminal.show_run(train_method(workspace, variants[0], args.output, args.out))


def compare_command(args: Namespace) -> None:
    from afx.workflows.sweep import compare_runs

    with arguments.workspace(args, create=False) as workspace:
        terminal.show_run(
            compare_runs(workspace, [arguments.stored_run(workspace, item) for item in args.items], args.out)
        )


def analyze_command(args: Namespace) -> None:
    from afx.workflows.analyze import analyze_files

    paths, words = arguments.paths_and_overrides(args.items)
    composer, overrides = arguments.configuration(args, ["dataset=files", *words])
    settings = composer.one(overrides)
    if args.cfg:
        return terminal.show_configs([settings])
    with arguments.workspace(args) as workspace:
        return terminal.show_run(analyze_files(workspace, settings, paths, args.fwaves, args.out))


def view_command(args: Namespace) -> None:
    from afx.cohort.corrections.file import CorrectionsFile
    from afx.store.runs.workspace import Workspace
    from afx.viewer.launcher import launcher
    from afx.viewer.server import Server
    from afx.workflows.view import view_files, view_run

    file = CorrectionsFile((args.corrections or Path("corrections.csv")).expanduser().resolve())
    with Server(args.port) as server, Workspace(arguments.location(args), args.data, create=False) as workspace:
        if arguments.names_a_run(args.items):
            stored = arguments.stored_run(workspace, args.items[0])
            server.session = view_run(workspace, stored, arguments.flag_values(args), file, is_blind=args.blind)
        else:
            paths, words = arguments.paths_and_overrides(args.items)
            composer, overrides = arguments.configuration(args, ["dataset=files", *words])
            server.session = view_files(workspace, composer.one(overrides), paths, file, is_blind=args.blind)
        terminal.say(f"Corrections are saved to {file.path}. Ctrl-C stops the viewer.")
        with launcher(server.address) as private_file, suppress(KeyboardInterrupt):
            terminal.open_in_browser(server.address, through=private_file)
            server.serve_forever()


def show_command(args: Namespace) -> None:
    from afx.store.tracking.store import Store

    _complete_reports(args, [args.run])
    with Store(arguments.location(args), read_only=True) as store:
        run = store.find(args.run)
        if (folder := store.local_folder(run)) and not (folder / "report.html").is_file():
            raise InputError(f"Run {run.id[:8]} has no report; its status is '{run.status}'.")
        terminal.open_in_browser(store.address(run))


def _complete_reports(args: Namespace, references: list[str]) -> None:
    """Draw the figures that these runs, or their variants, still lack."""
    from afx.store.runs.files import RunFiles
    from afx.store.tracking.store import Store
    from afx.workflows.complete import brief_runs, complete_reports

    with Store(arguments.location(args), read_only=True) as store:
        runs = [RunFiles(store, store.find(reference), installed()) for reference in references]
        brief = [run_id for files in runs for run_id in brief_runs(files)]
    if brief:
        complete_reports(arguments.location(args), brief, installed())


def manifest_command(args: Namespace) -> None:
    from afx.workflows.manifest import draft_manifest

    for line in draft_manifest(args.folder, args.output or Path("cohort.csv")):
        terminal.say(line)


def predict_command(args: Namespace) -> None:
    from afx.config.overrides import Override
    from afx.workflows.predict import predict_files

    paths, words = arguments.paths_and_overrides(args.items)
    values = arguments.flag_values(args)
    for override in map(Override.parse, words):
        if override.is_sweep:
            raise InputError(f"A prediction takes one value for {override.key}.")
        values[override.key] = override.values[0]
    with arguments.workspace(args, create=False) as workspace:
        terminal.show_run(predict_files(workspace, arguments.stored_run(workspace, args.run), values, paths, args.out))


def rerun_command(args: Namespace) -> None:
    from afx.workflows.rerun import rerun

    with arguments.workspace(args, create=False) as workspace:
        terminal.show_rerun(
            rerun(workspace, arguments.stored_run(workspace, args.run), arguments.flag_values(args), args.out)
        )


def runs_command(args: Namespace) -> None:
    from afx.store.tracking.store import Store

    if (location := arguments.location(args)).database and not location.database.exists():
        return print(f"No runs yet in {location}. `afx run` makes one.")
    with Store(location, read_only=True) as store:
        return terminal.show_runs(store.runs(most=None if args.all else terminal.LISTED_RUNS + 1), everything=args.all)


def ui_command(args: Namespace) -> int:
    from afx.store.tracking.store import Store
    from afx.store.tracking.ui import runs_address, serve

    with Store(arguments.location(args), create=False) as store:
        store.mark_killed()
        if not store.location.database and store.location.uri.startswith("http"):
            print(f"That store has its own UI: {store.location}")
            return 0
        address = runs_address(store, args.port)
    print(f"Starting MLflow (Ctrl-C stops it). Open {address}", flush=True)
    return serve(store.location, args.port)


def export_command(args: Namespace) -> None:
    from afx.store.bundles.contents import SAMPLES, WEIGHTS, contents
    from afx.store.bundles.transfer import export_runs
    from afx.store.tracking.store import Store

    _complete_reports(args, args.items)
    with Store(arguments.location(args), read_only=True) as store:
        runs = [store.find(item) for item in args.items]
        manifest = export_runs(store, runs, args.output, traces=args.with_traces, private=args.with_private)
    print(f"Wrote {counted(len(manifest.runs), 'run')} to {args.output}.")
    held = contents(args.output, manifest)
    print(f"It holds {listed(['settings', 'results', *held])}{'' if SAMPLES in held else ', but no ECG samples'}.")
    if WEIGHTS in held:
        print("The weights hold whatever their `fit` kept of the training recordings.")
    terminal.show_withheld(manifest.runs)


def import_command(args: Namespace) -> None:
    from afx.store.bundles.transfer import import_runs

    manifest, new, reports = import_runs(args.file, arguments.location(args))
    print(f"Imported {counted(new, 'run')}." if new else "Nothing new: the store has these runs already.")
    for run in (run for run in manifest.runs if not run.parent):
        terminal.say(f"{run.id}  {run.name}\n    Report: {reports.get(run.id, 'none')}")
    terminal.show_withheld(manifest.runs)


def plugins_command(args: Namespace) -> int:
    from afx.workflows.new_methods import manual

    registry = arguments.registry()
    for item in set(args.items) - set(names := completion.methods()):
        raise unknown("kind or method", item, names)
    methods = [method for method in registry if not args.items or {method.kind, method.name} & set(args.items)]
    if args.check:
        return 2 * (terminal.show_checks(methods) > 0 or bool(registry.broken and not args.items))
    print(manual.markdown(methods) if args.markdown else manual.listing(methods, detailed=bool(args.items)))
    return 0


def new_command(args: Namespace) -> None:
    from afx.workflows.new_methods.scaffold import write_package

    folder = write_package(args.kind, args.name, arguments.registry(), args.out, learns=args.learns)
    prefix = "+" if args.kind in ("features", "preprocess") else ""
    print(f"Wrote {folder}. Next:\n  pip install -e {folder.absolute()}\n  afx run {prefix}{args.kind}={args.name}")


def fetch_command(args: Namespace) -> None:
    from afx.files.download.fetch import fetch
    from afx.store.runs.workspace import DATA_FOLDER

    if args.dataset not in completion.downloads():
        raise unknown("data set to download", args.dataset, completion.downloads())
    download = next(
        m.cls.download for m in arguments.registry() if m.name == args.dataset and hasattr(m.cls, "download")
    )
    folder = args.data or DATA_FOLDER / args.dataset
    fetch(replace(download, url=args.url or download.url), folder)
    print(f"{args.dataset} is complete in {folder}.")


def cache_command(args: Namespace) -> None:
    from afx.pipeline.cache import Cache

    cache = Cache()
    if args.clear:
        cache.trim(0)
    sizes = [size for _, size, _ in cache.entries()]
    print(
        f"{cache.folder.parent}: {len(sizes)} entries, {sum(sizes) / 1e6:.1f} MB of {cache.limit_bytes / 1e6:.0f} MB."
    )
    print("AFX_CACHE moves it, AFX_CACHE_GB sets its limit, and `afx cache --clear` empties it.")


def completion_command(args: Namespace) -> None:
    import argcomplete

    print(argcomplete.shellcode(["afx"], shell=args.shell))
