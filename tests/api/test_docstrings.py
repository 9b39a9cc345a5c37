import doctest
import inspect
from pathlib import Path
from typing import Annotated

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import afx
from afx.workflows.new_methods import specimens

NOT_DEFINITIONS = {"stats", "hookimpl", "Count", "File", "NonNegative", "Positive"}
PUBLIC = [getattr(afx, name) for name in afx.__all__ if name not in NOT_DEFINITIONS]
PUBLIC += [getattr(afx.stats, name) for name in afx.stats.__all__]


def test_each_public_name_has_its_parameters_and_an_example():
    for item in PUBLIC:
        assert ">>>" in item.__doc__, item
        for name in inspect.signature(item).parameters if inspect.isfunction(item) else ():
            assert name in item.__doc__, (item, name)


@pytest.mark.slow
def test_the_examples_hold(cli):
    names = {"afx": afx, "np": np, "pd": pd, "Path": Path, "Annotated": Annotated, "data": specimens.measurements()}
    runner, parser = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), doctest.DocTestParser()
    runner.run(shared := parser.get_doctest(afx.__doc__, names, "afx", None, 0), clear_globs=False)
    Path("ecgs").mkdir()
    pd.DataFrame({"time_s": np.arange(2500) / 250, "V1": shared.globs["ecg"].lead("V1")}).to_csv(
        "ecgs/a.csv", index=False
    )
    for item in PUBLIC:
        runner.run(parser.get_doctest(item.__doc__, shared.globs | {"__name__": "builtins"}, item.__name__, None, 0))
    plt.close("all")
    assert runner.failures == 0
