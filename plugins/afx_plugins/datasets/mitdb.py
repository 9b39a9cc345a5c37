"""The MIT-BIH Arrhythmia Database."""

from pathlib import Path
from typing import ClassVar

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.datasets._episodes import Episodes

SAME_PATIENT = {"202": "201"}


@afx.method("dataset", "mitdb")
class Mitdb(Episodes):
    """The annotated episodes of the MIT-BIH Arrhythmia Database: two leads at 360 Hz.

    The label and the condition are the episode's rhythm. Records 201 and 202 are of one patient.
    """

    citation = afx.Citation("the MIT-BIH Arrhythmia Database", (references.MOODY_2001, references.GOLDBERGER))

    download: ClassVar[afx.Download] = afx.Download(
        f"{physionet.SITE}/mitdb/1.0.0/", ("[12]??.hea", "[12]??.dat", "[12]??.atr")
    )

    def __call__(self, data: Path | None) -> afx.Cohort:
        headers = physionet.headers("mitdb", data, r"[12]\d\d")
        return self.cohort(headers, "MIT-BIH Arrhythmia Database (Moody and Mark 2001)")

    def identify(self, header: Path, rhythm: str) -> tuple[str, str | None]:
        return SAME_PATIENT.get(header.stem, header.stem), rhythm
