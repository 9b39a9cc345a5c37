"""The commands and their flags."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from afx.cli import completion
from afx.contracts.kinds import KINDS
from afx.contracts.registry.environment import DISTRIBUTION

_FLAGS: dict[str, dict[str, Any]] = {
    "--data": {"type": Path, "metavar": "PATH", "help": "the data set's folder, or your own manifest or folder"},
    "--validate": {
        "action": "append",
        "metavar": "[NAME=]PATH",
        "help": "a further cohort to score on: a manifest, a folder, or a data set's name; may be repeated",
    },
    "--out": {"type": Path, "metavar": "DIR", "help": "a folder for a copy of the run's files"},
    "--store": {"metavar": "DIR_OR_URI", "help": "where runs are tracked (MLFLOW_TRACKING_URI, else ./afx-store)"},
    "--mlflow-experiment": {"metavar": "NAME", "help": "the store's experiment (MLFLOW_EXPERIMENT_NAME, else afx)"},
    "--jobs": {"type": int, "metavar": "N", "help": "worker processes (one a core)"},
    "--fs": {"type": float, "metavar": "HZ", "help": "the sampling rate of files that state none"},
    "--unit": {"help": "the unit of files that state none, such as uV"},
    "--leads": {
        "type": lambda text: [name.strip() for name in text.strip("[]").split(",")],
        "metavar": "I,II,...",
        "help": "the name of each channel, for files that name no lead; - leaves one out",
    },
    "--corrections": {"type": Path, "metavar": "FILE", "help": "a CSV file of corrections, as `afx view` saves it"},
    "--config-dir": {"type": Path, "metavar": "DIR", "help": "a folder with your own experiment files"},
    "--from": {"dest": "start", "metavar": "RUN", "help": "start from a stored run's settings, weights and data"},
    "--name": {"dest": "run_name", "metavar": "TEXT", "help": "what to call the run"},
    "--cfg": {"action": "store_true", "help": "print the resolved config and stop"},
}
_CORRECTIONS_BY_COHORT: dict[str, Any] = {
    "action": "append",
    "dest": "corrections_by_cohort",
    "metavar": "[NAME=]FILE",
    "help": "a CSV file of corrections, as `afx view` saves it; with NAME=, for that validation cohort",
}
_COHORTS = ("--data", "--validate")
_MEASURING = ("--out", "--name", "--store", "--jobs", "--fs", "--unit", "--leads", "--corrections")
_CONFIGURED = (*_MEASURING, "--config-dir", "--cfg")
_RUN = "a run's id, a unique start of one, or 'latest'"
_OVERRIDES = "such as experiment=termination canceller=pca canceller.components=2 lead=V1"


def build_parser() -> ArgumentParser:
    from importlib.metadata import version

    parser = ArgumentParser(prog="afx", description="A workbench for research on atrial fibrillatory waves in the ECG.")
    parser.add_argument("--version", action="version", version=f"afx {version(DISTRIBUTION)}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, *flags: str) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        for flag in (*flags, "--mlflow-experiment") if "--store" in flags else flags:
            by_cohort = flag == "--corrections" and "--validate" in flags
            added.add_argument(flag, **(_CORRECTIONS_BY_COHORT if by_cohort else _FLAGS[flag]))
        return added

    def items(to: ArgumentParser, metavar: str, text: str, nargs: str = "*", completer: Any = None) -> None:
        to.add_argument("items", nargs=nargs, metavar=metavar, help=text).completer = completer  # type: ignore[attr-defined]

    run = command("run", "run an experiment", "--from", *_COHORTS, *_CONFIGURED)
    items(run, "OVERRIDE", _OVERRIDES, completer=completion.overrides)
    run.add_argument(
        "-m", "--multirun", action="store_true", help="sweep values such as canceller=average,pca and compare"
    )

    tune = command(
        "tune", "search an experiment's settings, and score the search honestly", "--from", *_COHORTS, *_CONFIGURED
    )
    items(tune, "OVERRIDE", f"{_OVERRIDES} tune.trials=100", completer=completion.overrides)

    train = command("train", "fit a method once, and keep its weights", "--from", "--data", *_CONFIGURED)
    items(train, "OVERRIDE", "such as +features=mine, or detector.learnt=null", completer=completion.overrides)
    train.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the .npz file to write")

    train.add_argument(
        "-m", "--multirun", action="store_true", help="train each of several values, to FILE-1.npz and so on"
    )

    items(command("compare", "compare stored runs", "--out", "--name", "--store"), "RUN", _RUN, "+")

    analyze = command("analyze", "extract the f-waves and features of your own files", *_CONFIGURED)
    items(
        analyze, "PATH_OR_OVERRIDE", "files, folders or one manifest, and overrides", "+", completion.paths_or_overrides
    )
    analyze.add_argument(
        "--fwaves", choices=("wfdb", "edf", "csv", "none"), default="wfdb", help="the format to save them in (wfdb)"
    )

    flags = (flag for flag in _CONFIGURED if flag not in ("--out", "--name", "--cfg"))
    view = command("view", "look at recordings in the browser, and correct them", "--data", *flags)
    items(
        view,
        "RUN_OR_PATH",
        f"{_RUN}; or files, folders or a manifest, and overrides",
        "+",
        completion.paths_or_overrides,
    )
    view.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1 (any free one)")
    view.add_argument(
        "--blind", action="store_true", help="send the page neither labels nor names: number the recordings"
    )

    command("show", "open a run's report in the browser", "--store").add_argument(
        "run", nargs="?", default="latest", metavar="RUN", help=_RUN
    )

    manifest = command("manifest", "draft a manifest that lists a folder's recordings")
    manifest.add_argument("folder", type=Path, metavar="FOLDER")
    manifest.add_argument("-o", "--output", type=Path, metavar="FILE", help="the CSV file to write (cohort.csv)")

    predict = command("predict", "apply a run's whole pipeline and classifier to new files", *_MEASURING)
    predict.add_argument("run", metavar="RUN", help=_RUN)
    items(
        predict,
        "PATH",
        "files, folders or one manifest; or a data set's folder, with dataset=NAME",
        "+",
        completion.paths,
    )

    runs = command("runs", "list the stored runs", "--store")
    runs.add_argument("--all", action="store_true", help="all of them, and not only the last 30")

    ui = command("ui", "browse the store in MLflow's UI, on this machine only", "--store")
    ui.add_argument("--port", type=int, default=5000, help="the port on 127.0.0.1 (5000)")

    rerun = command("rerun", "repeat a run, and say whether it was reproduced", *_COHORTS, "--out", "--store", "--jobs")
    rerun.add_argument("run", metavar="RUN", help=_RUN)

    export = command("export", "write runs to one file for a colleague", "--store")
    items(export, "RUN", _RUN, "+")
    export.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the bundle to write")
    export.add_argument(
        "--with-traces", action="store_true", help="include ECG samples: the report's traces and the f-waves"
    )
    export.add_argument("--with-private", action="store_true", help="include local paths, covariates and outcomes")

    command("import", "bring a bundle's runs into the store", "--store").add_argument("file", type=Path, metavar="FILE")

    plugins = command("plugins", "list the installed methods")
    items(plugins, "KIND_OR_NAME", "show only these, in full", completer=completion.methods)
    plugins.add_argument("--check", action="store_true", help="hold each to its kind's contract")
    plugins.add_argument("--markdown", action="store_true", help="print them as a page of a manual")

    new = command("new", "write a small plugin package to start from")
    new.add_argument("kind", metavar="KIND", help=", ".join(KINDS)).completer = lambda **_: KINDS  # type: ignore[attr-defined]
    new.add_argument("name", metavar="NAME", help="in lower case, such as my_method")
    new.add_argument("--learns", action="store_true", help="start from a method that has `fit`")
    new.add_argument("--out", type=Path, metavar="DIR", help="the package's folder (./afx-NAME)")

    fetch = command("fetch", "download a public data set")
    fetch.add_argument("dataset", metavar="DATASET").completer = completion.downloads  # type: ignore[attr-defined]
    fetch.add_argument("--data", type=Path, metavar="DIR", help="where to put it (./afx-data/DATASET, where runs look)")
    fetch.add_argument("--url", help="a mirror of its folder")

    command("cache", "show the cache's size").add_argument("--clear", action="store_true", help="empty it")
    command("completion", "print the script for tab completion").add_argument(
        "shell", choices=("bash", "zsh", "fish", "powershell")
    )
    return parser


def _with_leads_attached(words: Sequence[str]) -> list[str]:
    """In `--leads -,II,V1` the list would pass for a flag."""
    joined: list[str] = []
    for word in words:
        joined.append(f"{joined.pop()}={word}" if joined[-1:] == ["--leads"] and word.startswith("-,") else word)
    return joined


def parse(arguments: Sequence[str] | None) -> Namespace:
    parser = build_parser()
    if "_ARGCOMPLETE" in os.environ:
        import argcomplete

        argcomplete.autocomplete(parser)
    args, rest = parser.parse_known_args(_with_leads_attached(sys.argv[1:] if arguments is None else arguments))
    # Overrides and paths may stand on both sides of a flag.
    if rest and (not hasattr(args, "items") or any(item.startswith("-") for item in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}. See `afx {args.command} --help`.")
    if hasattr(args, "items"):
        # Hydra's own spelling is `--cfg job`.
        args.items = [item for item in [*args.items, *rest] if not (item == "job" and getattr(args, "cfg", False))]
    return args
