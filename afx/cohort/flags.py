"""The flags of a run: what each means, and which rows `exclude_flags` leaves out."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

from afx.basics.errors import InputError, unknown
from afx.cohort.holter.episodes import NO_AF
from afx.cohort.holter.windows import FEW_CLEAN
from afx.cohort.rows import FeatureRow
from afx.config.settings import Settings
from afx.contracts.cohort import Record
from afx.contracts.corrections import verdict
from afx.contracts.flags import ANY_FLAG, PREFIX, Flag, flags_of
from afx.files.reading.doubts import RECORDER_FILTER, WRONG_RATE
from afx.pipeline.analysis import UNUSABLE

_F_WAVES = ("dominant_frequency_hz", "amplitude_mv")
# No choice of lead escapes these, and a row has their columns only where they can arise.
_OF_THE_WHOLE = (
    Flag(
        NO_AF,
        "No episode was found in a long recording, so it has a burden of 0 and no f-wave values.",
        "Mark any episode that was missed.",
        _F_WAVES,
        "No AF found",
    ),
    Flag(
        FEW_CLEAN,
        "Over half of a long recording's windows have a flag, so the values rest on doubtful ones too.",
        "Try another lead, or exclude the worst stretches.",
        _F_WAVES,
    ),
    Flag(
        WRONG_RATE.removeprefix(PREFIX),
        "The QRS width and the heart rate both point to another sampling rate, or to an animal's ECG.",
        "Check the rate in the recorder's manual. afx is made for human ECGs.",
        ("mean_rr_s", "dominant_frequency_hz"),
        "Sampling rate in doubt",
    ),
    Flag(
        RECORDER_FILTER.removeprefix(PREFIX),
        "The recorder's own filter cuts into the band of the f-waves, and changes their size.",
        "Export it unfiltered, or compare it only with ECGs that were filtered alike.",
        ("amplitude_mv",),
        "Recorder's filter",
    ),
)
FRAMEWORK_FLAGS = (
    *_OF_THE_WHOLE,
    Flag(
        UNUSABLE,
        "One of several leads is absent or flat, or gave no f-waves.",
        "Check its electrode.",
        title="Lead unusable",
    ),
)
"""Those that afx raises itself, whatever the features are."""


class Flags(dict[str, Flag]):
    """The flags that a run can raise, by name. Looking up one that no method declares gives general words."""

    @classmethod
    def of(cls, settings: Settings) -> Flags:
        declared = [flag for method in settings["features"] for flag in flags_of(method)]
        return cls({flag.name: flag for flag in (*declared, *FRAMEWORK_FLAGS)})

    def __missing__(self, name: str) -> Flag:
        return Flag(name, f"A feature method raised {PREFIX}{name}.", "Look at the trace, and accept or reject it.")


class Exclusion(NamedTuple):
    """What `exclude_flags` does to a row."""

    reason: str = ""
    """Why the whole row is left out; empty if it stays."""
    leads: frozenset[str] = frozenset()
    """Of a row with several leads that stays, those whose features are left out."""


def exclusion(row: FeatureRow, record: Record, exclude_flags: Iterable[str]) -> Exclusion:
    """Apply `exclude_flags` to a row of a record. A record that a person has accepted stays whole."""
    named = _without_prefix(exclude_flags)
    if not named or verdict(record.source.corrections) == "accept":
        return Exclusion()
    leads = {lead for lead, own in row.flags_by_lead.items() if own and named & {*own, ANY_FLAG}}
    usable = {lead for lead, own in row.flags_by_lead.items() if UNUSABLE not in own}
    raised = [flag for flag in row.flags if named & {flag, ANY_FLAG}]
    if raised and (usable <= leads or any(flag.name in raised for flag in _OF_THE_WHOLE)):
        return Exclusion(f"exclude_flags leaves it out: {', '.join(raised)}.")
    return Exclusion(leads=frozenset(leads) if leads & usable else frozenset())


def check_excluded(exclude_flags: Iterable[str], settings: Settings, measured: Collection[str]) -> None:
    """Refuse a name that is neither declared nor among the `measured` flags, which need no declaration."""
    if not (named := _without_prefix(exclude_flags)):
        return
    if not measured and not any(flags_of(method) for method in settings["features"]):
        raise InputError("exclude_flags needs flags, and none was measured. Add +features=quality.")
    valid = {*Flags.of(settings), *measured, ANY_FLAG}
    if wrong := named - valid:
        raise unknown("flag in exclude_flags", min(wrong), valid)


def _without_prefix(names: Iterable[str]) -> set[str]:
    return {name.removeprefix(PREFIX) for name in names}
