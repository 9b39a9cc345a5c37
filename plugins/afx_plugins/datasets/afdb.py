"""The MIT-BIH Atrial Fibrillation Database."""

from pathlib import Path
from typing import ClassVar

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.datasets._episodes import HolterEpisodes


@afx.method("dataset", "afdb")
class Afdb(HolterEpisodes):
    """The annotated episodes of the MIT-BIH Atrial Fibrillation Database: ten hours of two leads at 250 Hz.

    The label and the condition are the episode's rhythm. Each record is a patient. Records 00735 and 03665 have no
    signals, and are listed as skipped.
    """

    citation = afx.Citation("the MIT-BIH Atrial Fibrillation Database", (references.MOODY_1983, references.GOLDBERGER))

    download: ClassVar[afx.Download] = afx.Download(
        f"{physionet.SITE}/afdb/1.0.0/", ("0????.hea", "0????.dat", "0????.atr", "0????.qrs", "0????.qrsc")
    )

    def __call__(self, data: Path | None) -> afx.Cohort:
        headers = physionet.headers("afdb", data, r"0\d{4}")
        return self.cohort(headers, "MIT-BIH Atrial Fibrillation Database (Moody and Mark 1983)")
