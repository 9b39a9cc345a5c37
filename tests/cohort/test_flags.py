"""A flag is declared once, by its method, and everything else reads that."""

from pathlib import Path

import pytest

import afx
from afx.cohort.flags import Flags
from afx.cohort.rows import FeatureRow
from afx.contracts.registry.catalog import describe_own
from afx.contracts.registry.method import defined
from afx.viewer.flags import raised
from afx.workflows.new_methods.manual import markdown
from afx_plugins._simulation.ecg import SimulatedEcg
from support.cohorts import settings
from support.command_line import SMALL

SLOW = afx.Flag("slow", "The pulse is slow.", "Ask about drugs.", ("mean_rr_s",))
FEW = ["dataset.patients=12", "dataset.duration_s=8", "canceller=average", "traces=0", "executor.jobs=1"]


@pytest.fixture
def pulse():
    @afx.method("features", "pulse")
    class Pulse:
        """Flags a slow pulse."""

        raises_flags = (SLOW, afx.Flag("never", "It is never raised.", "Nothing."))

        def __call__(self, analysis):
            return {"flag_slow": analysis.beats.rr_s.mean() > 0.75}

    yield Pulse
    del defined["features", "pulse"]


def test_a_third_partys_flag_reaches_the_report_the_manual_and_exclude_flags(pulse):
    result = afx.run(*FEW, "study.folds=2", "study.repeats=1", "+features=pulse", "exclude_flags=[never]")
    meanings = result.tables["flag_meanings"].set_index("flag")
    assert meanings.loc["slow"].tolist() == [SLOW.meaning, "mean_rr_s", SLOW.remedy]
    assert "never" not in meanings.index
    assert "| `flag_slow` | The pulse is slow. | `mean_rr_s` | Ask about drugs. |" in markdown([describe_own(pulse)])


def test_the_viewer_gets_the_declaration_or_general_words(pulse):
    flags = Flags.of({"features": [pulse()]})
    row = FeatureRow({"flag_slow": 1, "flag_gaps": 0, "flag_low_qrs_voltage": 1, "quality_normalised": 1})
    slow, undeclared, normalised = raised(row, flags)
    assert (slow, undeclared.title, normalised.doubts) == (SLOW, "Low QRS voltage", ("amplitude_mv",))


def test_every_built_in_flag_is_declared_and_doubts_columns_that_exist():
    row, flags = afx.analyze(SimulatedEcg(duration_s=6)(), canceller="average"), Flags.of(settings())
    assert {name[5:] for name in row if name.startswith("flag_")} | {"swapped_v1_v3", "no_af"} <= set(flags)
    assert {column for flag in flags.values() for column in flag.doubts} <= set(row)


def test_a_declared_flag_can_be_excluded_though_no_recording_raises_it(cli):
    assert "flag_chest_leads_reversed" not in cli("run", *SMALL, "exclude_flags=[chest_leads_reversed]").csv("features")
    assert "chest_leads_reversed" in cli("run", *SMALL, "exclude_flags=[chest_lead_reversed]", status=2).err


def test_a_wrong_declaration_fails_the_check(pulse):
    pulse.raises_flags = ("slow",)
    with pytest.raises(AssertionError, match="must be a tuple of"):
        afx.check(pulse)


def test_training_keeps_an_accepted_recording_and_refuses_an_unknown_flag(cli, pulse, request):
    @afx.method("features", "counter")
    class Counter:
        """Counts its examples."""

        def fit(self, examples, seed):
            return {"count": len(examples)}

        def __call__(self, analysis):
            return {"count": self.learnt["count"]}

    request.addfinalizer(lambda: defined.pop(("features", "counter")))
    records = afx.create("dataset", "simulated", patients=12, duration_s=8)(None).records
    slow = [each.name for each in records if afx.analyze(each.source.origin(), features=pulse())["flag_slow"]]
    Path("c.csv").write_text(f"record,action,start_s,end_s,lead\n{slow[0]},accept,,,\n")
    chosen = [*FEW, "features=[pulse,counter]"]
    afx.train(*chosen, "exclude_flags=[slow]", output="without.npz")
    afx.train(*chosen, "exclude_flags=[slow]", corrections=Path("c.csv"), output="accepted.npz")
    assert [afx.Weights(name)["count"] for name in ("without.npz", "accepted.npz")] == [12 - len(slow), 13 - len(slow)]
    with pytest.raises(afx.InputError, match="slow"):
        afx.train(*chosen, "exclude_flags=[slov]")
