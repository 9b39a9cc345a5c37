import re
import shutil
import textwrap

import pytest

from support.manual import read

AFTERWARDS = """
    assert sorted(sweep.table["canceller"]) == ["average", "blanking"] and len(sweep.children) == 2
    assert len(search.trials) == 3 and again.metrics == result.metrics
    assert again.figures == result.figures and len(afx.load(sweep.id).plot().axes) == 2
    print("Run:", sweep.id)
"""
OCTAVE = """
    Path("cancel.m").write_text("function f = cancel(x, fs, beats)\\n  f = x; f(beats) = fs;\\nend")
    waves = afx.extract(ecg, canceller=Matlab())
    assert np.array_equal(np.flatnonzero(waves.signal == ecg.fs), afx.detect(ecg))
"""


@pytest.mark.slow
def test_the_tutorial_runs_in_a_jupyter_kernel(cli, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    cells = re.findall(r"```python\n(.*?)```", read("python.md"), re.DOTALL)
    cells += map(textwrap.dedent, [*[OCTAVE] * bool(shutil.which("octave")), AFTERWARDS])
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    def shown(cell, kind):
        return [output["data"][kind] for output in notebook.cells[cell].outputs if kind in output.get("data", {})]

    assert [len(shown(cell, "image/png")) for cell in (0, 1, 2)] == [1, 2, 1]
    assert "AUC" in shown(3, "text/html")[0] and "<table" in shown(3, "text/html")[0]

    sweep = re.search(r"Run: (\w+)", notebook.cells[-1].outputs[0]["text"])[1]
    assert sorted(cli("compare", sweep).csv("comparison")["canceller"]) == ["average", "blanking"]
    assert "a notebook or a script" in cli("rerun", sweep, status=2).err
