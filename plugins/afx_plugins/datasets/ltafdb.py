"""The Long-Term AF Database."""

from pathlib import Path
from typing import ClassVar

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.datasets._episodes import HolterEpisodes


@afx.method("dataset", "ltafdb")
class Ltafdb(HolterEpisodes):
    """The annotated episodes of the Long-Term AF Database: about a day of two leads at 128 Hz.

    The label and the condition are the episode's rhythm. Each record is a patient. Flutter is not annotated.
    """

    citation = afx.Citation("the Long-Term AF Database", (references.PETRUTIU_2007, references.GOLDBERGER))

    download: ClassVar[afx.Download] = afx.Download(
        f"{physionet.SITE}/ltafdb/1.0.0/", ("[0-9]*.hea", "[0-9]*.dat", "[0-9]*.atr", "[0-9]*.qrs")
    )

    def __call__(self, data: Path | None) -> afx.Cohort:
        headers = physionet.headers("ltafdb", data, r"\d{2,3}")
        return self.cohort(headers, "Long-Term AF Database (Petrutiu et al. 2007; annotations by MEDICALgorithmics)")
