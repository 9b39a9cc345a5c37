"""afx: a workbench for research on atrial fibrillatory waves in the surface ECG.

The names below are the whole public interface. Every submodule but `afx.stats` is private.

The examples in their docstrings use `np`, `pd`, `Path` and `Annotated`, and these:

    >>> ecg = afx.create("dataset", "simulated", duration_s=10)(None).records[0].source.origin()
    >>> small = ["dataset.patients=12", "dataset.duration_s=8", "study.folds=3", "study.repeats=1", "executor.jobs=1"]
    >>> result = afx.run(*small)

`data` stands for the `afx.Measurements` that a study gets, and `ecgs/a.csv` for a file with lead V1 of `ecg`.
"""

from afx import stats
from afx.api.pyfunc import PyfuncModel as _load_pyfunc  # noqa: F401 (MLflow calls this name)
from afx.api.recordings import analyze, create, detect, extract
from afx.api.result import Result
from afx.api.runs import compare, load, predict, run, sweep, train, tune
from afx.basics.columns.column import Column
from afx.basics.digits import even_digits
from afx.basics.errors import Declined, InputError
from afx.basics.words import in_words
from afx.cohort.modelling.analysis_set import AnalysisSet
from afx.cohort.modelling.outcome import Outcome
from afx.cohort.modelling.risk_model import RiskModel
from afx.contracts.analysis import Analysis
from afx.contracts.citations import Citation, Reference
from afx.contracts.cohort import Cohort, Download, Record, Sheet, Source
from afx.contracts.example import Example
from afx.contracts.files import SignalFile
from afx.contracts.findings import Findings, Plot, Sentence, Table
from afx.contracts.flags import Flag
from afx.contracts.labels import label_among
from afx.contracts.measurements import Measurements
from afx.contracts.model import Model
from afx.contracts.registry.hookspecs import hookimpl
from afx.contracts.registry.method import method
from afx.contracts.registry.parameters import Count, File, Formerly, NonNegative, Positive, Search
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency
from afx.contracts.splits import Split
from afx.contracts.studies import LearningStudy, ScoredStudy, Study, StudyColumns
from afx.contracts.weights import Weights
from afx.files.reading import find_recordings, list_recordings, locate, read, record_names
from afx.files.reading.labels import ecg_leads
from afx.files.reading.tables import decode_text, manifest_rows
from afx.files.reading.units import millivolts
from afx.workflows.new_methods.checks import check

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
    "Flag",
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
    "Sentence",
    "Sheet",
    "SignalFile",
    "Source",
    "Spectrum",
    "Split",
    "Study",
    "StudyColumns",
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
    "even_digits",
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
