from typing import Annotated, Any

import afx
from afx_plugins import _references as references

_FEWEST_OUT_OF_BAG = 30  # trees that give every row an out-of-bag score, which spares the calibration its folds


@afx.method("classifier", "random_forest")
class RandomForest:
    """Random forest with balanced class weights."""

    citation = afx.Citation("a random forest", (references.BREIMAN, references.SCIKIT_LEARN))

    trees: afx.Count = 100
    """The number of trees."""
    min_leaf: Annotated[afx.Count, afx.Search(1, 8)] = 1
    """The fewest training recordings in a leaf."""

    def __call__(self, seed: int) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(
            self.trees,
            min_samples_leaf=self.min_leaf,
            class_weight="balanced",
            random_state=seed,
            oob_score=self.trees >= _FEWEST_OUT_OF_BAG,
        )
