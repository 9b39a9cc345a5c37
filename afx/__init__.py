"""afx: a workbench for research on atrial fibrillatory waves in the surface ECG.

The names below are the whole public interface. Every submodule is private.
"""

from afx.api import analyze, create, detect, extract
from afx.data.cohort import Cohort, Download, Record, Source
from afx.data.files import SignalFile
from afx.data.findings import Findings, Plot, Table
from afx.data.signals import Atrial, Beats, Recording
from afx.data.spectra import Spectrum, TimeFrequency
from afx.errors import Declined, InputError
from afx.extending.checks import check
from afx.pipeline.analysis import Analysis
from afx.reading import find_recordings, locate, read, record_names
from afx.reading.leads import ecg_leads
from afx.reading.tables import decode_text, manifest_rows
from afx.reading.units import millivolts
from afx.registry.hookspecs import hookimpl
from afx.registry.method import method
from afx.registry.parameters import Count, NonNegative, Positive, Search
from afx.runs.from_python import Result, run
from afx.studies.measurements import Measurements
from afx.studies.model import Model
from afx.studies.splits import Split

__all__ = [
    "Analysis",
    "Atrial",
    "Beats",
    "Cohort",
    "Count",
    "Declined",
    "Download",
    "Findings",
    "InputError",
    "Measurements",
    "Model",
    "NonNegative",
    "Plot",
    "Positive",
    "Record",
    "Recording",
    "Result",
    "Search",
    "SignalFile",
    "Source",
    "Spectrum",
    "Split",
    "Table",
    "TimeFrequency",
    "analyze",
    "check",
    "create",
    "decode_text",
    "detect",
    "ecg_leads",
    "extract",
    "find_recordings",
    "hookimpl",
    "locate",
    "manifest_rows",
    "method",
    "millivolts",
    "read",
    "record_names",
    "run",
]
