"""Physiological recordings in the Brain Imaging Data Structure."""

import json
import re
from pathlib import Path
from typing import Any

import afx
from afx_plugins.readers._gzip import load_text
from afx_plugins.readers._table_heading import Heading
from afx_plugins.readers._table_text import table_file

NAME = re.compile(r"(.*_)?physio\.tsv(\.gz)?")
ROOT_MARK = "dataset_description.json"
MOST_LEVELS = 4  # the data type, the session, the subject, and the root
MAX_SIDECAR_BYTES = 2**20


@afx.method("reader", "bids")
class Bids:
    """BIDS: `*_physio.tsv.gz`, with its rate, columns and units in a `.json` file.

    That file lies beside it, or in a folder above it within the data set; a nearer one overrides a farther one. If no
    column is named as an ECG or a lead, the column `cardiac` is taken. BIDS gives that name to a pulse wave too, so it
    is judged by its samples.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return bool(NAME.fullmatch(path.name) and _sidecars(path))

    def files(self, path: Path) -> list[Path]:
        return [path, *_sidecars(path)]

    def __call__(self, path: Path) -> afx.SignalFile:
        facts: dict[str, Any] = {}
        for sidecar in _sidecars(path):
            facts |= json.loads(afx.decode_text(afx.SignalFile.load_bytes(sidecar, MAX_SIDECAR_BYTES)))
        if not (isinstance(facts.get("Columns"), list) and facts.get("SamplingFrequency")):
            raise afx.InputError("Its .json file must give `SamplingFrequency` and `Columns`. Add them.")
        names = [str(name) for name in facts["Columns"]]
        units = [str(facts.get(name, {}).get("Units", "")) for name in names]
        return table_file(load_text(path), Heading(names, units, float(facts["SamplingFrequency"]), None, None))


def _sidecars(path: Path) -> list[Path]:
    """Return the `.json` files that apply, the nearest last. One applies if the recording has each part of its name."""
    parts, parents = set(path.name.partition(".")[0].split("_")), path.absolute().parents[:MOST_LEVELS]
    depth = next((level for level, folder in enumerate(parents) if (folder / ROOT_MARK).is_file()), 0)
    found = []
    for folder in reversed(parents[: depth + 1]):
        own = [file for file in folder.glob("*physio.json") if set(file.stem.split("_")) <= parts]
        found += sorted(own, key=lambda file: len(file.name))
    return found
