import afx
from afx_plugins import _references as references
from afx_plugins.features._robust import cited
from afx_plugins.features.dominant_frequency import DominantFrequency


@afx.method("features", "fibrillatory_rate")
class FibrillatoryRate(DominantFrequency):
    """The dominant frequency as clinical papers give it: in fibrillations per minute, and as a cycle length.

    Columns: `fibrillatory_rate_per_min`, which is 60 times the frequency, and `cycle_length_ms`, which is its inverse.
    """

    citation = cited("the fibrillatory rate and cycle length", references.BOLLMANN)
    uses_stages = ("spectrum",)

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        hz = super().__call__(analysis)["dominant_frequency_hz"]
        return {"fibrillatory_rate_per_min": 60 * hz, "cycle_length_ms": 1000 / hz}
