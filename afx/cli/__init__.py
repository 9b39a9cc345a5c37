"""The command line."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from afx.cli import handlers
from afx.cli.parser import parse
from afx.contracts.blame import MethodFailed
from afx.errors import InputError
from afx.report.tables import printable


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 the user's mistake or no usable recording, 1 ours or a plugin's, 130 interrupted."""
    args = parse(arguments)
    try:
        with _terminal():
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
        where = f" ({error.filename})" if error.filename else ""
        return _fail(f"{error.strerror or error}{where}. Check that the disk has room and that you may use it.", 2)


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
