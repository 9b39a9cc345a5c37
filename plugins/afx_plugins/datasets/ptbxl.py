"""PTB-XL, of the Physikalisch-Technische Bundesanstalt."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Literal

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.datasets._rhythms import rhythm_label

DATABASE, PLAIN_LABELS = "ptbxl_database.csv", "labels.csv"
SEXES = {"0": "male", "1": "female"}
NO_PATIENTS = (
    f"Without {DATABASE} the patients are not known, so each recording counts as one. Some have several recordings, "
    "so intervals are a little too narrow, and a cross-validation is optimistic."
)


@afx.method("dataset", "ptbxl")
class Ptbxl:
    """PTB-XL: 12-lead ECGs of 10 s from Germany. Some patients have several.

    The label is `AF` or `other`, by the statements AFIB and AFLT in `ptbxl_database.csv`, whatever their likelihood.
    The subgroup is `sex`. A copy without that file may have a `labels.csv` instead, with the columns `path` and
    `label` (AF, flutter or other).
    """

    citation = afx.Citation("PTB-XL", (references.WAGNER_PHYSIONET, references.WAGNER, references.GOLDBERGER))

    download: ClassVar[afx.Download] = afx.Download(
        f"{physionet.SITE}/ptb-xl/1.0.3/", (DATABASE, "LICENSE*", "records100/*", "records500/*")
    )

    flutter: bool = False
    """Keep atrial flutter, as a third label `flutter`. Otherwise it is left out and listed."""
    fs: Literal[100, 500] | None = None
    """Which of the two published rates to take, in Hz; null for 500 if those records are there."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        table = physionet.listing("ptbxl", data, DATABASE, PLAIN_LABELS)
        rate = self.fs or (500 if (table.parent / "records500").is_dir() else 100)
        if self.fs and not (table.parent / f"records{rate}").is_dir():
            raise afx.InputError(f"The folder records{rate} is missing. Fetch it, or set dataset.fs=null.")
        rows = _published(table, rate) if table.name == DATABASE else _plain(table)
        records, skipped = [], {}
        for path, patient, is_af, is_flutter, subgroups in rows:
            label, reason = rhythm_label(is_af, is_flutter, self.flutter)
            if not path.is_file():
                skipped[path.stem] = "Its file is missing. Download it with `afx fetch ptbxl`."
            elif reason:
                skipped[path.stem] = reason
            else:
                records.append(afx.Record(path.stem, afx.Source(path), patient, label, subgroups=subgroups))
        caution = "" if table.name == DATABASE else NO_PATIENTS
        return afx.Cohort(
            records, skipped, credit=f"Wagner et al. 2020, CC BY 4.0; {physionet.CREDIT}", caution=caution
        )


Row = tuple[Path, str, bool, bool, dict[str, str]]


def _published(table: Path, rate: int) -> Iterator[Row]:
    file = "filename_hr" if rate == 500 else "filename_lr"
    for row in _rows(table, file, "patient_id", "scp_codes"):
        codes = re.findall(r"['\"]([^'\"]+)['\"]\s*:", row["scp_codes"])
        subgroups = {"sex": SEXES[row["sex"]]} if row.get("sex") in SEXES else {}
        patient = row["patient_id"].removesuffix(".0")
        yield table.parent / f"{row[file]}.hea", patient, "AFIB" in codes, "AFLT" in codes, subgroups


def _plain(table: Path) -> Iterator[Row]:
    for row in _rows(table, "path", "label"):
        if (label := row["label"].lower()) not in ("af", "flutter", "other"):
            raise afx.InputError(f"{table.name} has the label '{row['label']}'. Give AF, flutter or other.")
        path = (table.parent / row["path"]).with_suffix(".hea")
        yield path, path.stem, label == "af", label == "flutter", {}


def _rows(table: Path, *columns: str) -> list[dict[str, str]]:
    rows = physionet.table_rows(table) or [[]]
    titles = next((number for number, row in enumerate(rows) if columns[0] in map(str.lower, row)), 0)
    names, rows = [name.lower() for name in rows[titles]], rows[titles + 1 :]
    if absent := [name for name in columns if name not in names]:
        raise afx.InputError(f"{table.name} has no column {absent[0]}. Fetch it again with `afx fetch ptbxl`.")
    return [dict.fromkeys(names, "") | dict(zip(names, row)) for row in rows]
