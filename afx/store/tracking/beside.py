"""A store in a process of its own. Importing MLflow takes a third of a short command, and can use another core."""

from __future__ import annotations

import importlib
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from afx.store.tracking.connection import StoreError
from afx.store.tracking.location import Location, prepare_environment
from afx.store.tracking.store import Store


@contextmanager
def store_opener(location: Location, meanwhile: Sequence[str]) -> Iterator[Callable[..., Any]]:
    """Gives what opens the store as the class `Store` does, on another core where that is possible."""
    if sys.platform == "linux" and location.database and len(os.sched_getaffinity(0)) > 1:
        with closing(_StoreBeside(meanwhile)) as beside:
            yield beside
    else:
        yield Store


class _StoreBeside:
    """Stands in for the class `Store`. Make it early, while this process has no threads."""

    def __init__(self, meanwhile: Sequence[str]) -> None:
        """`meanwhile` are modules that the command will need, to import while it waits."""
        self._meanwhile, self._asked = meanwhile, 0
        self._pipe, theirs = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("fork").Process(
            target=_serve, args=(theirs, self._pipe), daemon=True
        )
        self._process.start()
        theirs.close()

    def __call__(self, location: Location, *, create: bool) -> _StoreBeside:
        for module in self._meanwhile:
            if not self._pipe.poll():
                importlib.import_module(module)
        self.location, self.state = self._ask("", location, create=create)
        return self

    def __getattr__(self, method: str) -> Any:
        return partial(self._ask, method)

    def __enter__(self) -> _StoreBeside:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(StoreError):
            self._ask("__exit__")

    def close(self) -> None:
        """An open store is closed in order. One that is still importing has nothing to lose."""
        self._pipe.close()
        if not self._asked:
            self._process.kill()
        self._process.join()

    def _ask(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        self._asked += 1
        try:
            self._pipe.send((self._asked, method, arguments, keywords))
            # After Ctrl-C, the answer to an earlier question may still be on its way.
            while (answer := self._pipe.recv())[0] != self._asked:
                pass
        except (EOFError, OSError):
            raise StoreError("The process that writes to the store has ended. Run the command again.") from None
        if isinstance(answer[1], Exception):
            raise answer[1]
        return answer[1]


def _serve(pipe: Connection, other_end: Connection) -> None:
    """It ends when the command does, however that ends. A stopped command first records that it was stopped."""
    other_end.close()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    prepare_environment()
    with suppress(Exception):  # it is told when the store is opened
        importlib.import_module("mlflow.store.tracking.sqlalchemy_store")
    with suppress(EOFError, OSError), ExitStack() as cleanup:
        pipe.send((0, None))
        while True:
            number, method, arguments, keywords = pipe.recv()
            try:
                if not method:
                    store = cleanup.enter_context(Store(*arguments, **keywords))
                result = getattr(store, method)(*arguments, **keywords) if method else (store.location, store.state)
            except Exception as error:
                result = error
            pipe.send((number, result))
