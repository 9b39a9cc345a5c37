"""The twelve-lead ECGs of the PhysioNet/Computing in Cardiology Challenge 2011."""

from pathlib import Path
from typing import ClassVar

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet

LABELS = ("acceptable", "unacceptable")


@afx.method("dataset", "cinc2011")
class Cinc2011:
    """Set A of the PhysioNet Challenge 2011: 12-lead ECGs of 10 s at 500 Hz that volunteers recorded, with their noise.

    The label is `acceptable` or `unacceptable`, by the graders. The patients are not known.
    """

    citation = afx.Citation("set A of the PhysioNet Challenge 2011", (references.SILVA, references.GOLDBERGER))

    download: ClassVar[afx.Download] = afx.Download(
        f"{physionet.SITE}/challenge-2011/1.0.0/",
        ("set-a/*.hea", "set-a/*.dat", *(f"set-a/RECORDS-{x}" for x in LABELS)),
    )

    unacceptable: bool = False
    """Keep the records that were graded unacceptable, or not graded. Otherwise they are left out and listed."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        first = physionet.listing("cinc2011", data, f"RECORDS-{LABELS[0]}")
        lists = {label: path for label in LABELS if (path := first.with_name(f"RECORDS-{label}")).is_file()}
        labels = {row[0]: label for label, path in lists.items() for row in physionet.table_rows(path)}
        records, skipped = [], {}
        for path in physionet.headers("cinc2011", first.parent, r"\d{7}"):
            if self.unacceptable or labels.get(path.stem) == LABELS[0]:
                records.append(afx.Record(path.stem, afx.Source(path), path.stem, labels.get(path.stem)))
            else:
                skipped[path.stem] = "It was not graded acceptable. dataset.unacceptable=true keeps it."
        return afx.Cohort(records, skipped, credit=f"Silva et al. 2011; {physionet.CREDIT}")
