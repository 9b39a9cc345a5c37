"""What a run must record so that it can be repeated."""

from __future__ import annotations

import platform
import subprocess
from collections import Counter
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from afx.cohort.holter.day import has_course
from afx.cohort.holter.episodes import NO_AF
from afx.cohort.table import FeatureTable
from afx.config.settings import Settings
from afx.contracts.cohort import Record
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.contracts.registry.catalog import NOT_INSTALLED
from afx.contracts.registry.environment import DISTRIBUTION, install_origin, package_versions, requirement_versions
from afx.contracts.registry.method import Method
from afx.pipeline.fingerprints import CodeDigests, digest

FORMAT = 4  # of run.json, and with it of all a run's files


def provenance(settings: Settings | None, code: CodeDigests) -> dict[str, Any]:
    record: dict[str, Any] = {
        "format": FORMAT,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "python": platform.python_version(),
        "versions": dict(package_versions()),
        "afx_source": code.package("afx"),
        "git": git_state(Path.cwd()),
    }
    if settings:
        plugins = [plugin_record(method, code) for kind in KINDS for method in settings.methods(kind)]
        rivals = (method for rival in settings.rivals.values() for kind in KINDS for method in rival.methods(kind))
        further = (plugin_record(method, code) for method in dict.fromkeys(rivals))
        plugins += [plugin | {"is_rival": True} for plugin in further if plugin not in plugins]
        paths = {
            plugin["package"]: install_origin(plugin["package"])[1] for plugin in plugins if "installed_from" in plugin
        }
        if any(paths.values()):
            record["local"] = {"plugins": {package: path for package, path in paths.items() if path}}
        record |= {"seed": settings.options.seed, "lead": settings.options.lead, "plugins": plugins}
        record["method_files"] = method_files(settings, code)
    return record


def method_files(settings: Settings, code: CodeDigests) -> dict[str, str]:
    """The digest of each file that a method's parameter names, by the parameter's key."""
    methods = {kind: settings[kind] for kind in KINDS if kind not in STACKED}
    methods |= {f"{kind}.{name_of(method)}": method for kind in STACKED for method in settings[kind]}
    return {f"{key}.{name}": text for key, method in methods.items() for name, text in code.files_of(method).items()}


def data_record(table: FeatureTable) -> dict[str, Any]:
    """What tells later whether a cohort's recordings, or what is said of them, have changed."""
    cohort = table.cohort
    descriptions = {record.name: _description_hash(record) for record in cohort.records}
    facts: dict[str, Any] = {"simulated": cohort.simulated, "credit": cohort.credit, "caution": cohort.caution}
    facts["column_hashes"] = {
        column: digest(*sorted((r.name, r.subgroups.get(column) or "") for r in cohort.records))[:8]
        for column in table.subgroups
    }
    facts["cohort_digest"] = digest(
        sorted(table.data_hashes.items()), sorted(descriptions.items()), facts["column_hashes"]
    )
    return facts | {"data_hashes": table.data_hashes, "description_hashes": descriptions}


def _description_hash(record: Record) -> str:
    source = record.source
    said = (record.patient, record.label, record.condition, record.split, source.fs, source.unit, source.lead)
    overruled = [source.overrule_fs] if source.overrule_fs else []  # only then, so that stored hashes still match
    clock = [] if source.start_time_s is None else ["clock", source.start_time_s]
    return digest(*said, *source.leads, *overruled, *clock)[:8]


def measuring_record(table: FeatureTable) -> dict[str, Any]:
    """What really ran, for the methods paragraph."""
    rows = [table.rows[name] for name in table.measurements.table["record"]]
    stages = {kind for row in rows for kind in row.used if kind}
    stages |= {"episodes"} if table.settings["windows"].episodes_as_records else set()
    stages |= {"episodes" for row in rows if row.episodes is not None}
    drops_f_waves = table.settings["windows"].without_af == "empty"
    with_f_waves = [row for row in rows if row.has_signals and not (drops_f_waves and NO_AF in row.flags)]
    leads = dict(Counter(row.lead for row in with_f_waves).most_common())
    record = {"stages": sorted(stages), "leads": leads, "in_windows": sum(bool(row.windows) for row in rows)}
    return record | {"has_cosinor": True} if any(map(has_course, rows)) else record


def plugin_record(method: Method, code: CodeDigests) -> dict[str, Any]:
    names: dict[str, Any] = {
        "kind": method.kind,
        "name": method.name,
        "package": method.package,
        "version": method.version,
    }
    if method.package != DISTRIBUTION and method.version != NOT_INSTALLED:
        names |= {"requires": requirement_versions(method.package), "installed_from": install_origin(method.package)[0]}
    return names | {"source": code.source_of(method.cls)}


@cache
def git_state(folder: Path) -> dict[str, Any] | None:
    """The commit of the working folder, and whether tracked files differ from it; None outside a repository."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", *arguments]
        return subprocess.run(
            command, cwd=folder, capture_output=True, text=True, check=True, timeout=10
        ).stdout.strip()

    try:
        return {"commit": git("rev-parse", "HEAD"), "dirty": bool(git("status", "--porcelain", "--untracked-files=no"))}
    except (OSError, subprocess.SubprocessError):
        return None
