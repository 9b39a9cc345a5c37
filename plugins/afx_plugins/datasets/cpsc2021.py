"""The Holter records of the China Physiological Signal Challenge 2021."""

import re
from pathlib import Path
from typing import ClassVar

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.datasets._episodes import Episodes

LABELS = {"paroxysmal": "paroxysmal", "persistent": "persistent", "non": "non_AF"}


@afx.method("dataset", "cpsc2021")
class Cpsc2021(Episodes):
    """The annotated episodes of the China Physiological Signal Challenge 2021: leads I and II at 200 Hz.

    The label is the class in the record's header: `paroxysmal`, `persistent` or `non_AF`. The condition is the
    episode's rhythm. The patient is the first number in `data_<patient>_<n>`.
    """

    citation = afx.Citation("the China Physiological Signal Challenge 2021", (references.WANG, references.GOLDBERGER))

    download: ClassVar[afx.Download] = afx.Download(
        f"{physionet.SITE}/cpsc2021/1.0.0/", ("*data_*.hea", "*data_*.dat", "*data_*.atr", "LICENSE*")
    )

    def __call__(self, data: Path | None) -> afx.Cohort:
        return self.cohort(physionet.headers("cpsc2021", data, r"data_\d+_\d+"), "CPSC 2021 (Wang et al. 2021)")

    def identify(self, header: Path, rhythm: str) -> tuple[str, str | None]:
        found = re.search(rf"#\s*({'|'.join(LABELS)}) atrial fibrillation", physionet.header_text(header))
        return header.stem.split("_")[1], LABELS[found[1]] if found else None
