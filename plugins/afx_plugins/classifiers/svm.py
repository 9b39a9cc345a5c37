from typing import Annotated, Any

import afx
from afx_plugins import _references as references
from afx_plugins.classifiers._scaling import standardised


@afx.method("classifier", "svm")
class Svm:
    """Support vector machine with a radial basis kernel, on standardised inputs, with balanced class weights.

    The kernel is `exp(-gamma |u - v|^2 / n)` for `n` inputs, so one `gamma` suits any number of them.

    Interpretation: Ortigosa et al. give neither C nor gamma. The defaults are LIBSVM's.
    """

    citation = afx.Citation(
        "a support vector machine with a radial basis kernel", (references.CHANG, references.SCIKIT_LEARN)
    )

    c: Annotated[afx.Positive, afx.Search(0.03, 100, log=True)] = 1.0
    """The cost of a training error."""
    gamma: Annotated[afx.Positive, afx.Search(0.01, 30, log=True)] = 1.0
    """How local the kernel is."""

    def __call__(self, seed: int) -> Any:
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer
        from sklearn.svm import SVC

        per_input = FunctionTransformer(lambda x: x / x.shape[1] ** 0.5)
        return standardised(make_pipeline(per_input, SVC(C=self.c, gamma=self.gamma, class_weight="balanced")))
