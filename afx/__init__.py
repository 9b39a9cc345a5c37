"""afx: a workbench for research on atrial fibrillatory waves in the surface ECG.

The names below are the whole public interface. Every submodule but `afx.stats` is private.

The examples in their docstrings use `np`, `pd`, `Path` and `Annotated`, and these:

    >>> ecg = afx.create("dataset", "simulated", duration_s=10)(None).records[0].source.origin()
    >>> small = ["dataset.patients=12", "dataset.duration_s=8", "study.folds=3", "study.repeats=1", "executor.jobs=1"]
    >>> result = afx.run(*small)

`data` stands for the `afx.Measurements` that a study gets, and `ecgs/a.csv` for a file with lead V1 of `ecg`.
"""

from afx import stats
from afx.api import analyze, create, detect, extract
from afx.columns.column import Column
from afx.contracts.analysis import Analysis
from afx.contracts.citations import Citation, Reference
from afx.contracts.cohort import Cohort, Download, Record, Source
from afx.contracts.example import Example
from afx.contracts.files import SignalFile
from afx.contracts.findings import Findings, Plot, Table
from afx.contracts.labels import label_among
from afx.contracts.measurements import Measurements
from afx.contracts.model import Model
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency
from afx.contracts.splits import Split
from afx.contracts.studies import LearningStudy, ScoredStudy, Study
from afx.contracts.weights import Weights
from afx.errors import Declined, InputError
from afx.extending.checks import check
from afx.modelling.analysis_set import AnalysisSet
from afx.modelling.outcome import Outcome
from afx.modelling.risk_model import RiskModel
from afx.notebook.commands import compare, load, predict, run, sweep, train, tune
from afx.notebook.result import Result
from afx.reading import find_recordings, list_recordings, locate, read, record_names
from afx.reading.labels import ecg_leads
from afx.reading.tables import decode_text, manifest_rows
from afx.reading.units import millivolts
from afx.registry.hookspecs import hookimpl
from afx.registry.method import method
from afx.registry.parameters import Count, File, Formerly, NonNegative, Positive, Search
from afx.words import in_words

__all__ = [
    "Analysis",
    "AnalysisSet",
    "Atrial",
    "Beats",
    "Citation",
    "Cohort",
    "Column",
    "Count",
    "Declined",
    "Download",
    "Example",
    "File",
    "Findings",
    "Formerly",
    "InputError",
    "LearningStudy",
    "Measurements",
    "Model",
    "NonNegative",
    "Outcome",
    "Plot",
    "Positive",
    "Record",
    "Recording",
    "Reference",
    "Result",
    "RiskModel",
    "ScoredStudy",
    "Search",
    "SignalFile",
    "Source",
    "Spectrum",
    "Split",
    "Study",
    "Table",
    "TimeFrequency",
    "Weights",
    "analyze",
    "check",
    "compare",
    "create",
    "decode_text",
    "detect",
    "ecg_leads",
    "extract",
    "find_recordings",
    "hookimpl",
    "in_words",
    "label_among",
    "list_recordings",
    "load",
    "locate",
    "manifest_rows",
    "method",
    "millivolts",
    "predict",
    "read",
    "record_names",
    "run",
    "stats",
    "sweep",
    "train",
    "tune",
]
