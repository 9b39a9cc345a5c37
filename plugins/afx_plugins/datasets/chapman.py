"""The 12-lead ECGs of Chapman University and the hospitals of Shaoxing and Ningbo."""

import re
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from annotated_types import MinLen

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.datasets._rhythms import rhythm_label

FIBRILLATION, FLUTTER = "164889003", "164890007"  # SNOMED CT
LAST_OF_SHAOXING = 10646
NINGBO = "Ningbo's records have no label AF, so the label goes with the hospital. Read the scores by site."
Site = Literal["shaoxing", "ningbo"]


@afx.method("dataset", "chapman")
class Chapman:
    """The Chapman-Shaoxing and Ningbo database: 12-lead ECGs of 10 s at 500 Hz, one for each patient.

    The label is `AF` or `other`, by the diagnoses in the header. The subgroups are `sex` and `site`. Ningbo's
    records have no AF: its code for flutter very likely covers AF too. With both sites, every case of AF would come
    from one hospital and most controls from the other, and a model could learn the hospital.
    """

    citation = afx.Citation(
        "the Chapman-Shaoxing and Ningbo database",
        (references.ZHENG_PHYSIONET, references.ZHENG, references.ZHENG_NINGBO, references.GOLDBERGER),
    )

    download: ClassVar[afx.Download] = afx.Download(f"{physionet.SITE}/ecg-arrhythmia/1.0.0/")

    flutter: bool = False
    """Keep atrial flutter, as a third label `flutter`. Otherwise it is left out and listed."""
    sites: Annotated[tuple[Site, ...], MinLen(1), afx.Formerly(("shaoxing", "ningbo"))] = ("shaoxing",)
    """The hospitals to take."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        records, skipped = [], {}
        for path in physionet.headers("chapman", data, r"JS\d+"):
            site = "shaoxing" if int(path.stem[2:]) <= LAST_OF_SHAOXING else "ningbo"
            if site not in self.sites:
                continue
            # Only the comments are read: that is quick, and some published headers have a broken first line.
            text = physionet.header_text(path)
            codes = re.findall(r"\d+", _comment("Dx", text))
            label, reason = rhythm_label(FIBRILLATION in codes, FLUTTER in codes, self.flutter)
            if not codes:
                skipped[path.stem] = "Its header gives no diagnosis. Fetch it again with `afx fetch chapman`."
            elif reason:
                skipped[path.stem] = reason
            else:
                sex = _comment("Sex", text).lower()
                subgroups = ({"sex": sex} if sex in ("female", "male") else {}) | {"site": site}
                records.append(afx.Record(path.stem, afx.Source(path), path.stem, label, subgroups=subgroups))
        if not records and not skipped:
            raise afx.InputError(
                f"It holds no record of {' or '.join(self.sites)}. Set dataset.sites=[shaoxing,ningbo]."
            )
        caution = NINGBO if any(record.subgroups["site"] == "ningbo" for record in records) else ""
        return afx.Cohort(records, skipped, credit=f"Zheng et al. 2020, CC BY 4.0; {physionet.CREDIT}", caution=caution)


def _comment(key: str, header: str) -> str:
    found = re.search(rf"#[ \t]*{key}:(.*)", header)
    return found[1].strip() if found else ""
