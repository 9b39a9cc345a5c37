"""The two failures that afx reports as a message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake that the user can mend. The command line prints it, and exits with status 2.

    Args:
        message: The cause, and the fix.

    Example:
        >>> afx.create("canceller", "pcaa")
        Traceback (most recent call last):
        afx.basics.errors.InputError: Unknown canceller 'pcaa'. Did you mean 'pca'? ...
    """

    blamed = False  # whether the message already names the method that raised it


class Declined(InputError):
    """A method cannot serve this input. In a run, the recording is skipped and listed with the reason.

    Args:
        message: The cause, and the fix.

    Example:
        >>> afx.extract(afx.Recording(np.zeros(5000), fs=500))
        Traceback (most recent call last):
        afx.basics.errors.Declined: ...
    """


def counted(count: int, noun: str) -> str:
    """'1 run', '2 runs'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def unknown(what: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a wrong name, pointing to the nearest valid one."""
    options = sorted(valid)
    by_lower = {option.lower(): option for option in options}
    nearest = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
    return InputError(f"Unknown {what} '{name}'.{hint} Valid: {', '.join(options) or 'none'}.")
