"""The training set of the PhysioNet/Computing in Cardiology Challenge 2017."""

from pathlib import Path
from typing import ClassVar

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet

# The organisers revised the labels three times. The newest that is there counts.
REFERENCES = ("REFERENCE-v3.csv", "REFERENCE-v2.csv", "REFERENCE-v1.csv", "REFERENCE.csv")
RHYTHMS = {"A": "AF", "N": "normal", "O": "other rhythm", "~": "too noisy"}


@afx.method("dataset", "cinc2017")
class Cinc2017:
    """The Challenge 2017: one lead from a handheld device, 9 to 61 s at 300 Hz, some of it inverted.

    The label is `AF` or `other`, by `REFERENCE-v3.csv`. The subgroup `rhythm` keeps its four classes. No patient ids
    are published, so each recording counts as a patient.
    """

    citation = afx.Citation(
        "the training set of the PhysioNet Challenge 2017", (references.CLIFFORD, references.GOLDBERGER)
    )

    download: ClassVar[afx.Download] = afx.Download(
        f"{physionet.SITE}/challenge-2017/1.0.0/",
        (REFERENCES[0], "training/*.hea", "training/*.mat"),
        "training2017.zip",
    )

    noisy: bool = True
    """Keep the recordings that were too noisy to classify, as `other`. Otherwise they are left out and listed."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        table = physionet.listing("cinc2017", data, *REFERENCES)
        classes = {Path(row[0]).stem: row[1].upper() for row in physionet.table_rows(table) if len(row) > 1}
        # The folder `validation` beside these repeats 300 of the records.
        training = (folder for name in ("training", "training2017") if (folder := table.parent / name).is_dir())
        records, skipped = [], {}
        for path in physionet.headers("cinc2017", next(training, data), r"A\d{5}"):
            if (rhythm := RHYTHMS.get(classes.get(path.stem, ""))) is None:
                skipped[path.stem] = f"{table.name} gives no class for it."
            elif rhythm == RHYTHMS["~"] and not self.noisy:
                skipped[path.stem] = "It is labelled as too noisy. Keep it with dataset.noisy=true."
            else:
                label = "AF" if rhythm == "AF" else "other"
                records.append(afx.Record(path.stem, afx.Source(path), path.stem, label, subgroups={"rhythm": rhythm}))
        caution = "" if table.name == REFERENCES[0] else f"The labels are those of {table.name}, not the final ones."
        return afx.Cohort(records, skipped, credit=f"Clifford et al. 2017; {physionet.CREDIT}", caution=caution)
