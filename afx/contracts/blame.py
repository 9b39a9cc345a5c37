"""Whose fault an error is."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from afx.basics.errors import InputError
from afx.contracts.kinds import name_of


class MethodFailed(RuntimeError):
    """A method raised an unexpected error, or broke its kind's contract."""


@contextmanager
def blaming(kind: str, method: object) -> Iterator[None]:
    """Put the method's name on whatever goes wrong inside it."""
    try:
        yield
    except (MethodFailed, MemoryError):
        raise
    except InputError as error:
        # A later stage pulls the earlier ones, so only the innermost method takes the blame.
        if not error.blamed:
            error.args = (f"{kind} {name_of(method)}: {error}",)
            error.blamed = True
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
        raise MethodFailed(f"{kind} {name_of(method)} failed with {cause}") from error
