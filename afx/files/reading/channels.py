"""Which channels of a file are measured, under which names: by the user's word, the labels, and then the samples."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from afx.basics.errors import InputError, counted
from afx.basics.words import first_few
from afx.contracts.files import SignalFile
from afx.files.reading.labels import ATRIAL_MARK, lead_name, shown, sort_channels
from afx.files.reading.leads import standard_order
from afx.files.reading.shapes import WINDOW_S, Shape, shapes

LEAVE_OUT = ("", "-")
NO_NAMES = "Its leads have no names, so the one that is measured may not be V1. Name them with --leads."
_HOW = "--leads (leads= in Python, or a manifest's `leads` column), one name for each channel and - to leave one out"
_NOT_USED = "It names its own leads, so --leads was not used for it. To choose the lead to measure, give lead=NAME."
_SHOWN = 12


@dataclass(frozen=True)
class Channels:
    names: dict[int, str]
    """By column."""
    warnings: Sequence[str] = ()
    doubt: str = ""
    """Why nothing shows that these are ECG leads, if so. Such a file can be looked at, but no run measures it."""


def choose_channels(file: SignalFile, fs: float, given: Sequence[str], *, insist: bool) -> Channels:
    """`given` are the user's names. Unless the user `insist`s, they serve only a file that names no lead."""
    labelled, unnamed = sort_channels(file.channels, file.units)
    names_leads = any(not name.startswith("ECG") for name in labelled.values())
    if given and (insist or not names_leads):
        if names := _as_given(file, given, list(labelled or unnamed)):
            return Channels(names)
        if insist or len(labelled or unnamed) != 1:
            raise InputError(
                f"--leads has {counted(len(given), 'name')}, which does not fit its channels: {_listing(file)}. Give "
                "one name for each, and - to leave one out."
            )
    if names_leads or all(label.endswith(ATRIAL_MARK) for label in file.channels):
        return Channels(labelled or unnamed, [_NOT_USED] if given else [])
    if not (names := labelled or unnamed):
        raise InputError(
            f"None of its channels is an ECG lead, by their labels and units: {_listing(file)}. If some are, name "
            f"them with {_HOW}."
        )
    return _by_samples(file, fs, names, is_labelled=bool(labelled))


def left_out_warning(file: SignalFile, kept: Sequence[int]) -> list[str]:
    names = [_named(file, column) for column in range(len(file.channels)) if column not in kept]
    names += [shown(label) or "one more" for label in file.left_out]
    return [f"Channels that were left out: {_joined(names)}."] if names else []


def _as_given(file: SignalFile, given: Sequence[str], likely: list[int]) -> dict[int, str]:
    """Names in the order of the channels, or LABEL=NAME for some of them. Empty if they do not fit the file."""
    columns: Sequence[int] = range(len(file.channels)) if len(given) == len(file.channels) else likely
    if all("=" in item for item in given):
        labels = [label.strip().casefold() for label in file.channels]
        wanted, _, given = zip(*(item.rpartition("=") for item in given))
        columns = [labels.index(label) for each in wanted if (label := each.strip().casefold()) in labels]
    if len(columns) != len(given):
        return {}
    return {column: _spelt(name.strip()) for column, name in zip(columns, given) if name.strip() not in LEAVE_OUT}


def _spelt(name: str) -> str:
    if not re.fullmatch(r"-?\w[\w .+-]{0,30}", name):
        raise InputError(f"'{name}' in --leads cannot name a lead. Write names such as I,II,V1.")
    return name if (standard := lead_name(name)) in (None, "ECG") else str(standard)


def _by_samples(file: SignalFile, fs: float, names: dict[int, str], *, is_labelled: bool) -> Channels:
    """`is_labelled` if the file calls these channels ECG. Then only one that is plainly digital is left out."""
    found = shapes(file, list(names), fs)
    columns = [column for column in names if found[column] is not Shape.DIGITAL]
    count = min(file.length, round(WINDOW_S * fs))
    middle = file.read((file.length - count) // 2, (file.length + count) // 2)
    if order := standard_order(middle[:, columns], fs):
        assumed = f"Its leads have no names. The limb leads' relations show the order {', '.join(order)}"
        return Channels(dict(zip(columns, order)), [f"{assumed}. If that is wrong, give the names with --leads."])

    doubt = ""
    if not is_labelled:
        kinds = set(found.values())
        # Beside an ECG, noise is a bad lead of it.
        usable = {Shape.ECG, Shape.NOISE, Shape.UNJUDGED} | (set() if Shape.ECG in kinds else {Shape.TONE})
        columns = [column for column in columns if found[column] in usable]
        if Shape.ECG not in kinds and kinds != {Shape.UNJUDGED}:
            looks = " and ".join(sorted(kind.value for kind in kinds - {Shape.UNJUDGED}))
            doubt = f"No label says that it is an ECG, and its samples look like {looks}. If it is one, give {_HOW}."
    if not columns:
        raise InputError(doubt or f"Its ECG channel holds only {Shape.DIGITAL.value}. Export the ECG's samples.")
    has_choice = len(columns) > (2 if is_labelled else 1)
    return Channels({column: names[column] for column in columns}, [NO_NAMES] if has_choice else [], doubt)


def _named(file: SignalFile, column: int) -> str:
    return shown(file.channels[column]) or f"channel {column + 1}"


def _listing(file: SignalFile) -> str:
    return _joined([_named(file, column) for column in range(len(file.channels))])


def _joined(names: Sequence[str]) -> str:
    return first_few(names, _SHOWN)
