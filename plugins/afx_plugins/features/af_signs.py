import afx
from afx_plugins.features._beat_signs import BeatSigns

FEWEST_BEATS = 4


@afx.method("features", "af_signs")
class AfSigns:
    """The textbook signs of AF, in a form that changes little with the recorder, the number of leads and noise.

    Only intervals between beats of the usual QRS shape count, so ectopic beats and false marks do not make a rhythm
    uneven.

    | Column | Meaning |
    |---|---|
    | `rr_uneven_share` | how many successive intervals differ by over about 5 %; odd beats count against it |
    | `rr_steady_share` | how many runs of three intervals agree within about 5 % |
    | `log_rr` | the mean logarithm of the intervals in seconds |
    | `log_p_wave` | `ln(0.1 + c)`, with c the mean correlation of the slopes before the QRS between beats |

    c is taken on the usual beats that follow the longer intervals, with noisy beats turned down, and without the ramp
    that a recorder's filter may put before each QRS. Nothing in this method is fitted.
    """

    citation = afx.Citation("the unevenness of the beats and the absence of P waves")
    uses_stages = ("beats",)
    is_quick = True

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if len(analysis.beats.rr_s) < FEWEST_BEATS - 1:
            raise afx.Declined(f"It needs {FEWEST_BEATS} beats in a row. Give a longer recording, or check the signal.")
        signs = BeatSigns.of(analysis.ecg, analysis.beats).summed(lambda values: values.sum(0))
        return {name: float(value) for name, value in signs.items()}
