from dataclasses import replace

import numpy as np
import pytest

import afx
from afx.contracts.blame import MethodFailed
from afx.workflows.new_methods import specimens


@pytest.mark.parametrize(
    ("canceller", "problem"),
    [
        (lambda ecg, beats, lead: afx.Atrial(ecg.lead(lead)[:100], ecg.fs), "span the whole"),
        (lambda ecg, beats, lead: afx.Atrial(ecg.lead(lead) * np.nan, ecg.fs), "not finite"),
        (lambda ecg, beats, lead: ecg.signal.fill(0), "read-only"),
        (lambda ecg, beats, lead: afx.Atrial(ecg.true_atrial[:, 2], ecg.fs), "NoneType"),
    ],
)
def test_a_method_that_breaks_its_contract_is_named(canceller, problem):
    with pytest.raises(MethodFailed, match=f"canceller <lambda> failed.*{problem}"):
        afx.extract(specimens.ecg(128), canceller=canceller)


def test_gaps_are_masked_and_the_callers_array_is_untouched():
    ecg = specimens.ecg(250)
    signal = ecg.signal.copy()
    signal[1000:1500] = np.nan
    atrial = afx.extract(replace(ecg, signal=signal), canceller="average")
    assert atrial.masked[1000:1500].all() and not atrial.signal[1000:1500].any()
    assert np.isnan(signal[1000:1500]).all() and atrial.masked.mean() < 0.3


@pytest.mark.parametrize(("start", "stop", "masked"), [(1013, 1263, True), (0, 400, True), (1013, 1200, False)])
def test_a_lead_that_is_stuck_for_a_second_is_masked_there(start, stop, masked):
    ecg = specimens.ecg(250)
    ecg.signal[start:stop, 2] = 0.02
    found = afx.extract(ecg, canceller="none", lead="V1").masked
    assert np.flatnonzero(found).tolist() == list(range(start, stop)) * masked


def test_a_lead_is_found_by_the_name_in_its_file():
    assert afx.extract(specimens.ecg(128), canceller="none", lead="MLII").lead == "II"
    theirs = afx.Recording(specimens.ecg(128).signal[:, 1:3], 128, ["MLII", "ECG V1"])
    assert [afx.extract(theirs, canceller="none", lead=lead).lead for lead in ("II", "auto")] == theirs.leads
    with pytest.raises(afx.InputError, match="not a name"):
        afx.extract(theirs, lead=0)
