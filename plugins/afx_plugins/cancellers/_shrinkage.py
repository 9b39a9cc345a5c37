"""Empirical Bayes for the remainders of a class: learn how its beats vary, then estimate how each one does."""

import numpy as np
import scipy

ROUNDS = 3  # of the variance updates; stopping early keeps few beats from switching a variance off
TAILS = 4.0  # degrees of freedom of the Student-t prior, which lets an odd beat have a large remainder
EDGE_MARGIN = 1.5
NEGLIGIBLE = 0.02  # variance, as a share of the background's


def posterior_weights(
    evidence: np.ndarray, precision: np.ndarray, ways: np.ndarray, noise: np.ndarray, whole: np.ndarray, strength: float
) -> np.ndarray:
    """Each beat's weights c on shapes B, where its residual is r = B c + background of precision Q / noise.

    `evidence` is B'Q r, as beats x shapes, and `precision` is B'Q B. Shapes with one number in `ways` share a prior
    variance. Only the beats marked `whole` teach.
    """
    visible = precision.diagonal() + 1e-30
    size = (evidence**2 / visible).sum(1)
    teachers = (evidence / np.sqrt(np.maximum(size / (1.5 * np.median(size) + 1e-30), noise))[:, None])[whole]
    teachers -= teachers.mean(0)
    scatter = teachers.T @ teachers / (len(teachers) - 1)

    # A fixed point of the marginal likelihood, from a start at which each way is three times the background.
    variances = 3 / np.bincount(ways, visible)
    for _ in range(ROUNDS):
        inverse = _inverse(precision, np.sqrt(variances[ways]).clip(1e-100))
        seen, expected = (np.bincount(ways, (inverse * other).sum(1)) for other in (inverse @ scatter, precision))
        variances *= seen.clip(0) / expected.clip(1e-30)

    # In these directions the background has unit variance, and the remainder the independent variances `ratios`.
    sd = np.sqrt(variances[ways])
    ratios, directions = np.linalg.eigh(sd[:, None] * precision * sd)
    kept = ratios > NEGLIGIBLE
    ratios, directions = ratios[kept], sd[:, None] * directions[:, kept] / np.sqrt(ratios[kept])
    ratios, directions = _with_surprises(ratios, directions, scatter, len(teachers))

    scores, scale = evidence @ directions, np.ones(len(evidence))
    for _ in range(4):
        share = 1 - 1 / (1 + (scale / noise)[:, None] * ratios)
        scale = (TAILS + ((share * scores) ** 2 / ratios).sum(1)) / (TAILS + share.sum(1))
    return ((1 - (1 + (scale / noise)[:, None] * ratios) ** -strength) * scores) @ directions.T


def _inverse(precision: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Of `I + precision sd²`, through its symmetric form, which takes a third of the work."""
    symmetric = sd[:, None] * precision * sd
    symmetric.flat[:: len(sd) + 1] += 1
    root, failed = scipy.linalg.lapack.dpotrf(symmetric.T, lower=True, overwrite_a=True)
    if failed:
        return np.linalg.inv(np.eye(len(sd)) + precision * sd**2)
    root = scipy.linalg.lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
    return root.T @ root * sd / sd[:, None]


def _with_surprises(
    ratios: np.ndarray, directions: np.ndarray, scatter: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Add the directions in which the beats vary more than both the prior and chance allow.

    Chance reaches up to the Marchenko-Pastur edge. Eigenvalues beyond it are corrected as in the spiked model.
    """
    sd = np.sqrt(1 + ratios)
    found, axes = np.linalg.eigh((directions / sd).T @ scatter @ (directions / sd))
    aspect = len(ratios) / count
    clear = found > EDGE_MARGIN * (1 + np.sqrt(aspect)) ** 2
    if not clear.any():
        return ratios, directions
    middle = (found[clear] + 1 - aspect) / 2
    excess = middle + np.sqrt(middle**2 - found[clear]) - 1
    extra = sd[:, None] * axes[:, clear] * np.sqrt(excess * (1 - aspect / excess**2) / (1 + aspect / excess))
    ratios, turn = np.linalg.eigh(np.diag(ratios) + extra @ extra.T)
    return ratios.clip(NEGLIGIBLE), directions @ turn
