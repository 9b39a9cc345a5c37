from afx.evaluation.comparison.variants import differing_settings
from support.cohorts import settings


def test_only_the_settings_that_differ_are_shown():
    base = settings("canceller=average")
    variants = [
        base,
        base.with_values({"canceller": "pca"}),
        base.with_values({"canceller": "pca", "canceller.components": 2}),
    ]
    assert differing_settings(variants[:2]) == [{"canceller": "average"}, {"canceller": "pca"}]
    assert differing_settings(variants[::2])[1] == {"canceller": "pca", "canceller.components": 2}
