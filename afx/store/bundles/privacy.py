"""What is taken out of a run's files before they leave this machine."""

from __future__ import annotations

import csv
import html
import io
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from afx.config.files import dump
from afx.report.figures import TRACES
from afx.report.page import without

WITHHELD = (
    "Its evidence, predictions and model hold patients' covariates or outcomes, and were left out of the bundle. "
    "So `afx compare` and `afx predict` cannot use it. `afx rerun RUN --data PATH` makes them again, and an export "
    "with --with-private includes them."
)
_SAMPLE_FOLDERS = (f"{TRACES}/", "fwaves/", "beats.csv")
# The folders of an absolute path. What may precede it rules out URLs, closing tags, ratios and base64.
_FOLDERS = re.compile(r"""(?<![^\s"'(\[=,;])(?:~?/(?:[^\s/"'<>,]+/)+|[A-Za-z]:\\+(?:[^\s\\"'<>,]+\\+)+)""")


@dataclass(frozen=True)
class Redactor:
    """For one run, whose run.json is `record`."""

    record: Mapping[str, Any]
    keep_traces: bool
    keep_private: bool

    def file(self, name: str, content: bytes) -> bytes | None:
        """The content to export, or None to leave the file out."""
        if not self.keep_private and any(fnmatchcase(name, pattern) for pattern in self._private.get("files", ())):
            return None
        if name.startswith(_SAMPLE_FOLDERS):
            return content if self.keep_traces else None
        if not name.endswith((".html", ".csv", ".json", ".yaml", ".txt")):
            return content
        text = content.decode("utf-8")
        if name.endswith(".html") and not self.keep_traces:
            text = without("traces", text)
        return (text if self.keep_private else self.text(self._without_private_fields(name, text))).encode()

    def params(self, params: Mapping[str, str]) -> dict[str, str]:
        return {
            key: self.text(value)
            for key, value in params.items()
            if self.keep_private or not key.startswith("executor")
        }

    def text(self, text: str) -> str:
        """With each absolute path cut to its last part."""
        if self.keep_private:
            return text
        for folder in self._known_folders:  # these may hold spaces, which the pattern cannot follow
            text = re.sub(rf"(?<![\w+/]){re.escape(folder)}(?:[/\\]+|(?![\w+]))", "", text)
        return _FOLDERS.sub("", text)

    @property
    def _private(self) -> Mapping[str, Any]:
        """The columns and files with patients' covariates and outcomes."""
        return self.record.get("private", {})

    @cached_property
    def _known_folders(self) -> list[str]:
        local = self.record.get("local", {})
        paths = [Path(path).parent for path in [*local.get("paths", ()), *filter(None, [local.get("data")])]]
        paths += [Path(path).parent for path in local.get("validation", {}).values()]
        paths = [path for path in (*paths, Path.home(), Path.cwd()) if path != path.parent]
        folders = {*map(str, paths), *(path.as_posix() for path in paths)}
        spellings = {form for folder in folders for form in (folder, json.dumps(folder)[1:-1], html.escape(folder))}
        return sorted(spellings, key=len, reverse=True)

    def _without_private_fields(self, name: str, text: str) -> str:
        """A manifest's free columns may hold names or birth dates, and the executor names hosts and accounts."""
        free = {*self.record.get("subgroups", ()), *self._private.get("columns", ())}
        if name.endswith(".html"):
            return without("private", text)
        if name == "config.yaml":
            return dump({key: node for key, node in yaml.safe_load(text).items() if key != "executor"})
        if name in ("run.json", "model.json", "evidence.json"):
            stored = json.loads(text)
            stored.pop("local", None)
            if name == "run.json" and self._private.get("columns"):
                stored["withheld"] = WITHHELD
                for facts in (stored, *stored.get("validation", {}).values()):
                    facts.pop("description_hashes", None)  # a label can be guessed from its hash
            stored.get("config", {}).pop("executor", None)
            for columns in [stored["columns"], *stored.get("validation", {}).values()] if "columns" in stored else ():
                for column in free:
                    columns.pop(column, None)
            return json.dumps(stored, indent=2 if name == "run.json" else None) + "\n"
        if name.endswith(".csv") and free and not name.startswith("applied_corrections"):
            header, *rows = csv.reader(io.StringIO(text, newline=""))
            if {"record", "patient"} & set(header):
                kept = [index for index, column in enumerate(header) if not {column, column[1:]} & free]
                csv.writer(table := io.StringIO(), lineterminator="\n").writerows(
                    [row[i] for i in kept] for row in [header, *rows]
                )
                return table.getvalue()
        return text
