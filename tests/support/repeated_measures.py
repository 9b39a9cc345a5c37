"""Tables of features for the studies of several recordings from each patient."""

import io

import pandas as pd

import afx


def measurements(patient, condition=None, **features):
    identity = {"record": [f"r{i:03}" for i in range(len(patient))], "patient": [f"p{name}" for name in patient]}
    table = pd.DataFrame(identity | {"label": None, "condition": condition, "split": None, "lead": "V1"} | features)
    return afx.Measurements(table, tuple(features))


def table(findings, name):
    return next(each.frame for each in findings.tables if each.name == name)


def draw(plot):
    from matplotlib.figure import Figure

    figure = Figure(figsize=plot.size)
    plot.draw(figure)
    figure.savefig(io.BytesIO(), format="svg")
    return figure
