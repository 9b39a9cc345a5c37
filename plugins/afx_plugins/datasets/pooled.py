"""Several data sets as one."""

from dataclasses import field, replace
from pathlib import Path
from typing import Any

import afx
from afx_plugins._weights import training_records


@afx.method("dataset", "pooled")
class Pooled:
    """Several data sets as one cohort, to train on.

    `--data` is the folder that has a subfolder for each, as `afx fetch` fills `afx-data`. Records and patients are
    named `SET/NAME`, and the subgroup `set` says where each came from. A study on it can learn the set, and not the
    disease.
    """

    citation = afx.Citation("several public data sets")

    sets: dict[str, dict[str, Any] | None] = field(default_factory=dict)
    """The name of each data set, to its parameters."""
    without_labels: tuple[str, ...] = ()
    """Leave out the records that have these labels."""
    most_patients: afx.Count | None = None
    """Take so many from each set, evenly spread; null for all."""
    as_shipped: bool = False
    """Take only the records that afx's own weights were trained on, of each set that had a part in that."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        if not self.sets:
            raise afx.InputError('Name the data sets to pool, as in "dataset.sets={chapman:null,ptbxl:null}".')
        records: list[afx.Record] = []
        skipped: dict[str, str] = {}
        credits: list[str] = []
        warnings: list[str] = []
        listed = training_records() if self.as_shipped else {}
        for name, values in self.sets.items():
            dataset = afx.create("dataset", name, **values or {})
            cohort = dataset((data or Path("afx-data")) / name if getattr(dataset, "needs_data", True) else None)
            labels = {record.label for record in cohort.records if record.label}
            unwanted = {afx.label_among(label, labels) for label in self.without_labels}
            own = [record for record in cohort.records if record.label not in unwanted]
            if name in listed:
                own = [record for record in own if record.name in listed[name]]
                if absent := listed[name] - {record.name for record in cohort.records} - set(cohort.skipped):
                    warnings.append(
                        f"{name} lacks {len(absent)} of the records that the shipped weights were trained on, such as "
                        f"{min(absent)}. Fetch all of it to train the same weights."
                    )
            patients = list(dict.fromkeys(record.patient for record in own))
            count = min(len(patients), self.most_patients or len(patients))
            taken = {patients[number * len(patients) // count] for number in range(count)}
            records += [
                replace(r, name=f"{name}/{r.name}", patient=f"{name}/{r.patient}", subgroups={"set": name})
                for r in own
                if r.patient in taken
            ]
            skipped |= {f"{name}/{record}": reason for record, reason in cohort.skipped.items()}
            credits += filter(None, cohort.credit.split("; "))
        return afx.Cohort(records, skipped, credit="; ".join(dict.fromkeys(credits)), warnings=warnings)
