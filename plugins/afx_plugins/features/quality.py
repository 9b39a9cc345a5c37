"""Whether a measurement can be trusted."""

import afx


@afx.method("features", "quality")
class Quality:
    """Flags for measurements that should not be trusted."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        return {
            "quality_masked_percent": 100 * analysis.atrial.masked.mean(),
            "flag_few_beats": len(analysis.beats) < 6,
        }
