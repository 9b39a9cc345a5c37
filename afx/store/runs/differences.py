"""What has changed since a run was made."""

from __future__ import annotations

import platform
from collections.abc import Collection, Mapping
from typing import Any

from afx.contracts.measurements import BURDEN
from afx.contracts.registry.catalog import Registry
from afx.contracts.registry.environment import DISTRIBUTION, package_versions, requirement_versions
from afx.contracts.weights import Weights
from afx.pipeline.fingerprints import CodeDigests

_NUMERICAL = (DISTRIBUTION, "numpy", "scipy", "scikit-learn")
_NAMED = 5


def code_differences(record: Mapping[str, Any], registry: Registry, code: CodeDigests) -> list[str]:
    """Changes to the code that computes features and fits models."""
    versions = {name: version for name, version in record.get("versions", {}).items() if name in _NUMERICAL}
    found = _version_differences(versions)
    edited: dict[str, list[str]] = {}
    for then in record.get("plugins", ()):
        if (now := registry.methods.get(then["kind"], {}).get(then["name"])) is None:
            continue
        if (now.package, now.version) != (then["package"], then["version"]):
            if now.package != DISTRIBUTION or then["package"] != DISTRIBUTION:
                was = f"{then['package']} {then['version']}"
                found.append(f"The {now.kind} '{now.name}' came from {was}, and now from {now.package} {now.version}.")
        elif code.source_of(now.cls) != then["source"]:
            edited.setdefault(now.package, []).append(f"{now.kind} '{now.name}'")
        if required := then.get("requires"):
            found += _version_differences(required, requirement_versions(now.package))
    if (
        record.get("afx_source") != code.package("afx")
        and versions.get(DISTRIBUTION) == package_versions()[DISTRIBUTION]
    ):
        edited.setdefault(DISTRIBUTION, [])
    for package, methods in edited.items():
        found.append(
            f"The source of {package} has changed" + (f" ({', '.join(methods)})." if package != DISTRIBUTION else ".")
        )
    return found


def file_differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Changes to the files that methods' parameters name, such as a network's weights."""
    then, now = (record.get("method_files", {}) for record in (old, new))
    return [f"The file of {key} has changed." for key in then if now.get(key, then[key]) != then[key]]


def weight_differences(old: Mapping[str, Weights], new: Mapping[str, Weights]) -> list[str]:
    """Of what two runs learnt, by key. Their files also hold the format and the source, which do not count."""

    def are_equal(then: Weights, now: Weights) -> bool:
        return then.keys() == now.keys() and all(then[name].tobytes() == now[name].tobytes() for name in then)

    return [f"The fit of {key} gave other weights." for key in old if key in new and not are_equal(old[key], new[key])]


def long_recording_differences(record: Mapping[str, Any], columns: Collection[str]) -> list[str]:
    """`columns` are those of the stored features. Only a recording that was searched or cut has these two."""
    if record["format"] >= 3 or not {BURDEN, "quality_clean_percent"} & set(columns):
        return []
    return [
        "An older afx filtered and cancelled each window of a long recording on its own. Windows are now cut from "
        "sections of several minutes, which moves their features slightly."
    ]


def environment_differences(record: Mapping[str, Any]) -> list[str]:
    """Changes to Python and the remaining packages."""
    versions = {name: version for name, version in record.get("versions", {}).items() if name not in _NUMERICAL}
    then, now = record.get("python"), platform.python_version()
    return ([] if then == now else [f"Python was {then}, and is {now}."]) + _version_differences(versions)


def data_differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    then, now = (_of_all_cohorts(record, "data_hashes") for record in (old, new))
    said, says = (_of_all_cohorts(record, "description_hashes") for record in (old, new))
    columns, now_columns = (record.get("column_hashes", {}) for record in (old, new))
    groups = {
        "Data has changed": [name for name in then if now.get(name, then[name]) != then[name]],
        "Data is missing": [name for name in then if name not in now],
        "Data is new": [name for name in now if name not in then],
        "A label, patient, condition, split, rate, clock, unit or lead has changed": [
            name for name in said if says.get(name, said[name]) != said[name]
        ],
        "A column of the manifest has changed": [
            name for name in columns if then.keys() == now.keys() and now_columns.get(name) != columns[name]
        ],
    }
    return [
        f"{what}: {', '.join(names[:_NAMED])}" + (f" and {len(names) - _NAMED} more." if names[_NAMED:] else ".")
        for what, names in groups.items()
        if names
    ]


def _of_all_cohorts(record: Mapping[str, Any], key: str) -> dict[str, str]:
    others = record.get("validation", {}).items()
    return record.get(key, {}) | {
        f"{cohort}/{name}": text for cohort, facts in others for name, text in facts[key].items()
    }


def _version_differences(versions: Mapping[str, str], installed: Mapping[str, str] | None = None) -> list[str]:
    now = package_versions() if installed is None else installed
    return [
        f"The package {name} was {version}, and is {now.get(name, 'absent')}."
        for name, version in versions.items()
        if now.get(name) != version
    ]
