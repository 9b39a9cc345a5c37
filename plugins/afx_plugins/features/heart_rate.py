import afx


@afx.method("features", "heart_rate")
class HeartRate:
    """The ventricular rate: 60 over the mean RR interval.

    Column: `heart_rate_bpm`.
    """

    citation = afx.Citation("the heart rate")
    uses_stages = ("beats",)
    is_quick = True

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if not len(intervals := analysis.beats.rr_s):
            raise afx.Declined("No two beats in a row were found. Give a longer recording, or check the signal.")
        return {"heart_rate_bpm": 60 / intervals.mean()}
