"""Cohorts for tests: as files, and as tables that need no ECG."""

from dataclasses import replace

import numpy as np
import pandas as pd

import afx


def settings(*overrides):
    from afx.config.compose import Composer
    from afx.config.overrides import Override
    from afx.contracts.registry.catalog import installed

    return Composer(installed()).one([Override.parse(text) for text in overrides])


def write_cohort(folder, patients=12, duration_s=8):
    """Lead V1 of simulated patients as CSV files, with a manifest."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for record in afx.create("dataset", "simulated", patients=patients, duration_s=duration_s)(None).records:
        ecg = record.source.origin()
        signal = {"time_s": np.arange(len(ecg.signal)) / ecg.fs, "V1 (mV)": ecg.lead("V1").round(4)}
        pd.DataFrame(signal).to_csv(folder / f"{record.name}.csv", index=False)
        rows.append({"path": f"{record.name}.csv", "patient": record.patient, "label": record.label})
    pd.DataFrame(rows).to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


def measurements(labels, x, patients=None, seed=0, classifier="logistic", **columns):
    x = np.reshape(x, (len(labels), -1)).astype(float)
    records = [f"r{i:04}" for i in range(len(labels))]
    features = {f"x{i}": column for i, column in enumerate(x.T)}
    identity = {"record": records, "patient": records if patients is None else list(map(str, patients))}
    table = pd.DataFrame(identity | {"label": list(labels), "condition": None, "split": None} | columns | features)
    return afx.Measurements(table, tuple(features), seed=seed, classifier=afx.create("classifier", classifier))


def with_features_from(data, measure):
    """Measurements whose one feature is `measure(overrides)`, an array over the whole cohort."""

    def remeasure(values, planned):
        table = data.table.assign(x0=measure(values))
        return replace(data, table=table, _remeasure=remeasure).of(planned["patient"])

    return remeasure({}, data.table)
