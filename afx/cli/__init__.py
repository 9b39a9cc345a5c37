"""The command line."""

import gc
import logging
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext

from afx.basics.errors import InputError
from afx.basics.replacing import DENIED_ADVICE
from afx.cli import handlers
from afx.cli.parser import parse
from afx.contracts.blame import MethodFailed
from afx.report.tables import printable
from afx.store.tracking.location import Location

_FULL_ADVICE = "Check that the disk has room and that you may use it."
_FOR_A_REPORT = ("pandas", "scipy.signal", "matplotlib.backends.backend_pdf")
_IMPORTS = {"analyze": _FOR_A_REPORT} | dict.fromkeys(("run", "tune", "predict"), (*_FOR_A_REPORT, "sklearn"))


def program() -> int:
    """The command `afx`, which has its process to itself."""
    # Most of a short command is imports. They make no garbage, yet Python would search them for it many times.
    gc.set_threshold(200_000, 20, 100)
    if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ:
        for stream in (sys.stdout, sys.stderr):  # redirected, they would be in a code page that lacks most letters
            if reconfigure := getattr(stream, "reconfigure", None):
                reconfigure(encoding="utf-8", errors="backslashreplace")
    status = main(own_process=True)
    gc.freeze()  # nor at the exit
    return status


def main(arguments: Sequence[str] | None = None, *, own_process: bool = False) -> int:
    """Exit status: 0 done, 2 the user's mistake or no usable recording, 1 ours or a plugin's, 130 interrupted."""
    args = parse(arguments)
    try:
        with _terminal(), _store_beside(args) if own_process else nullcontext():
            return getattr(handlers, f"{args.command}_command")(args) or 0
    except InputError as error:
        return _fail(str(error), 2)
    except MethodFailed as error:
        return _fail(f"{error}. This is a fault in that plugin.", 1)
    except KeyboardInterrupt:
        return _fail("Stopped. Finished work is kept, and the same command goes on from it.", 130)
    except BrokenPipeError:  # as in `afx plugins | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        file = error.filename2 or error.filename
        where = f" ({file})" if file else ""
        advice = DENIED_ADVICE if isinstance(error, PermissionError) else _FULL_ADVICE
        return _fail(f"{error.strerror or error}{where}. {advice}", 2)


@contextmanager
def _store_beside(args: Namespace) -> Iterator[None]:
    with ExitStack() as cleanup:
        if args.command in _IMPORTS and not getattr(args, "cfg", False) and args.jobs != 1:
            from afx.store.tracking.beside import store_opener

            args.open_store = cleanup.enter_context(store_opener(Location.parse(args.store), _IMPORTS[args.command]))
        yield


def _fail(message: str, status: int) -> int:
    print(f"afx: {printable(message)}", file=sys.stderr)
    return status


@contextmanager
def _terminal() -> Iterator[None]:
    """Progress goes to stderr, any name can be printed, and a scheduler's SIGTERM ends a run as Ctrl-C does."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("afx"), logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main else None
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
        log.propagate = True
        if before is not None:
            signal.signal(signal.SIGTERM, before)
