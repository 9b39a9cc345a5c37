"""What the reader of a result must be told about its data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from afx.basics.errors import InputError, counted
from afx.basics.words import first_few
from afx.cohort.holter.episodes import NO_AF
from afx.cohort.listing import FIRST_RULES
from afx.cohort.table import FeatureTable
from afx.contracts.cohort import Record
from afx.contracts.findings import Sentence
from afx.files.reading.doubts import NORMALISED, band_in_words

SIMULATED = "Simulated data. This is a demonstration of the method, not a replication or a clinical result."
_NAMED, _KINDS = 3, 10
_AMPLITUDE = re.compile(r"_[mu]v2?(_|$)")
_SHUFFLED = {"label": "labels", "condition": "conditions", "patient": "patients"}


def data_caveats(table: FeatureTable, scored: Collection[str]) -> list[str]:
    """`scored` are the records that the result rests on."""
    found = [SIMULATED if table.cohort.simulated else "", table.cohort.caution, _designed_on(table, scored)]
    found += [*amplitude_caveats(table, scored), _without_those_free_of_af(table)]
    if table.cohort.sheet and table.settings.options.sheet_rules == 1:
        found.append(FIRST_RULES)
    return [text for text in found if text] + input_caveats(table)


def _without_those_free_of_af(table: FeatureTable) -> str:
    """A warning for a study of the time in AF, if a flag has removed the recordings in which it is zero."""
    count = sum(NO_AF in table.rows[name].flags for name in table.excluded)
    inputs = getattr(table.settings["study"], "inputs", ())
    if not (count and isinstance(inputs, tuple) and any(str(name).startswith("af_") for name in inputs)):
        return ""
    return (
        f"exclude_flags left out {counted(count, 'recording')} without AF, whose burden is 0. A result about the time "
        f"in AF is wrong without them. Name the flags to leave out, and not {NO_AF}."
    )


def sheet_notes(table: FeatureTable) -> list[str]:
    """A note on the blank cells that took their value from another row."""
    filled = table.cohort.sheet.filled if table.cohort.sheet else {}
    counts = [f"{table.cohort.headings.get(column, column)} in {len(records)}" for column, records in filled.items()]
    if not counts:
        return []
    return [
        Sentence(
            f"Recordings took values from another row of their patient: "
            f"{first_few(list(dict.fromkeys(counts)), _KINDS)}.",
            about="columns",
        )
    ]


def input_caveats(table: FeatureTable) -> list[str]:
    """What is doubtful about the files, each thing once, with the records that it concerns."""
    whose: dict[str, list[str]] = {}
    for name, row in table.rows.items():
        for text in row.warnings:
            whose.setdefault(text, []).append(name)
    ranked = sorted(whose.items(), key=lambda item: -len(item[1]))
    told = [f"{_some(names)}: {text}" for text, names in ranked[:_KINDS]]
    more = [f"The column `warnings` of features.csv has {len(ranked) - _KINDS} more kinds."] if ranked[_KINDS:] else []
    return [*table.cohort.warnings, *table.measurer.warnings, *_differing_filters(table), *told, *more]


def amplitude_caveats(table: FeatureTable, scored: Collection[str]) -> list[str]:
    """For a study whose inputs include an amplitude, of recordings that have none in mV."""
    names = [name for name in sorted(scored) if name in table.rows and table.rows[name].values.get(NORMALISED)]
    if not names:
        return []
    data = table.measurements
    inputs = data.features or data.arrays
    with suppress(InputError, TypeError):  # another package's study may mean something else by `inputs`
        inputs = data.inputs(wanted) if (wanted := getattr(table.settings["study"], "inputs", ())) else inputs
    if not (amplitudes := [name for name in inputs if _AMPLITUDE.search(name) or name in data.arrays]):
        return []
    return [
        f"The study uses {_some(amplitudes)}, and {counted(len(names), 'recording')} ({_some(names)}) had been "
        "normalised, so their amplitudes are not mV. Leave the amplitudes out of study.inputs, or those recordings "
        "out of the cohort."
    ]


def _differing_filters(table: FeatureTable) -> list[str]:
    bands = Counter(filter(None, (band_in_words(row.values) for row in table.rows.values())))
    if len(bands) < 2:
        return []
    listed = "; ".join(f"{band} in {count}" for band, count in bands.most_common(_KINDS))
    return [
        f"The recorders' filters differ ({listed}). If they go with the groups that are compared, a result may be "
        "the filter's. features.csv has them in the columns quality_recorder_*."
    ]


def _some(names: list[str]) -> str:
    return first_few(names, _NAMED)


def control_caveats(table: FeatureTable) -> list[str]:
    """Says what did change, so that a shuffle that changed nothing never passes for a control."""
    if not table.settings.options.shuffle_labels:
        return []
    true = {record.name: record for record in table.cohort.records}
    changed = [
        plural
        for column, plural in _SHUFFLED.items()
        if any(
            isinstance(value, str) and value != getattr(true[name], column)
            for name, value in zip(table.records["record"], table.records[column])
        )
    ]
    changed += [
        f"values of {column}"
        for column in table.subgroups
        if any(
            true[name].subgroups.get(column) != value
            for name, value in zip(table.records["record"], table.records[column])
        )
    ]
    if not changed:
        return [
            "The shuffle moved no label, condition or patient, so this may not work as a control. Try another seed."
        ]
    what = " and ".join(changed)
    return [f"The {what} were shuffled. This is a control: any result that depends on the {what} should be at chance."]


def _designed_on(table: FeatureTable, scored: Collection[str]) -> str:
    entries, scored = table.settings.options.designed_on, set(scored)
    records = [record for record in table.cohort.records if record.name in scored]
    count = sum(any(_is_of(record, entry, table.measurer.names) for entry in entries) for record in records)
    if not count:
        return ""
    which = "these data" if count == len(records) else f"the data of {count} of these {len(records)} recordings"
    return (
        f"This experiment was designed on {which}, so the result is optimistic, also where it is cross-validated or "
        "held out from a search. Validate it on other data with --validate."
    )


def _is_of(record: Record, entry: str, cohort_names: Collection[str]) -> bool:
    """By the cohort's names, or by a folder that holds the file, as when a manifest lists a public data set."""
    name, _, pattern = entry.casefold().partition("/")
    path = record.source.origin
    folders, stem = (path.parts[:-1], path.stem) if isinstance(path, Path) else ((), record.name)
    is_named = name in {each.casefold() for each in (*cohort_names, *folders)}
    return is_named and fnmatchcase(stem.casefold(), pattern or "*")
