"""Fits margins and dependence, together or in two stages, and says what kind of maximum it is."""

from dataclasses import dataclass

import numpy as np

from skextremes.multivariate.likelihood import JointLikelihood
from skextremes.multivariate.search import Summit, climb, curvature

# A gain in log-likelihood over independence that is smaller than this is no gain.
_NO_GAIN = 1e-4
_N_STARTS = 3


@dataclass(frozen=True)
class JointFit:
    """The outcome of a fit, in the coordinates of its likelihood.

    Attributes
    ----------
    point, covariance : ndarray
    log_likelihood : float
    converged : bool
    at_boundary : list of str
        The dependence parameters on the edge of their range.
    runaway : list of str
        Those that reached a limit of the search, towards which the likelihood still rises.
    n_iter : int
    """

    point: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    converged: bool
    at_boundary: list[str]
    runaway: list[str]
    n_iter: int


@np.errstate(all="ignore")
def fit_jointly(likelihood: JointLikelihood, two_stage: bool) -> JointFit:
    """Search from several starts, and prefer a regular maximum to a higher irregular one.

    Some likelihoods have no upper bound: the asymmetric logistic, for one, can put a ridge of
    infinite density through a single observation.
    """
    objective = likelihood.objective()
    marginal = np.arange(likelihood.lower.size) < likelihood.n_marginal
    independent = _independent_point(likelihood)
    floor = -np.inf if independent is None else likelihood.value(independent)

    def rank(summit: Summit) -> tuple[bool, float]:
        regular = summit.is_maximum and not _runaway(likelihood, summit.point)
        return regular or summit.value < floor + _NO_GAIN, summit.value

    starts = _best_starts(likelihood)
    summits: list[Summit] = []
    for start in starts:
        summit = climb(objective, start, held=marginal)
        if all(abs(summit.value - other.value) > _NO_GAIN for other in summits):
            summits.append(summit)
    if not two_stage and likelihood.n_marginal:
        summits = [climb(objective, summit.point) for summit in summits]
        if not any(rank(summit)[0] for summit in summits):
            summits += [climb(objective, start) for start in starts]
    best = max(summits, key=rank)

    if independent is not None and best.value < floor + _NO_GAIN:
        # The univariate fits are then the joint maximum too.
        covariance = _marginal_covariance(likelihood, independent, correlated=False)
        value = likelihood.value(independent, softened=False)
        return JointFit(independent, covariance, value, True, [*likelihood.ranges], [], best.n_iter)
    runaway = _runaway(likelihood, best.point)
    edge = zip(likelihood.ranges, best.on_edge[~marginal], strict=True)
    return JointFit(
        best.point,
        _two_stage_covariance(likelihood, best) if two_stage else best.covariance,
        likelihood.value(best.point, softened=False),
        best.is_maximum and not runaway,
        [label for label, touches in edge if touches],
        runaway,
        best.n_iter,
    )


def _best_starts(likelihood: JointLikelihood) -> list[np.ndarray]:
    """Return the highest few points of the grid."""
    family, points = likelihood.family, likelihood.grid()
    heights = np.array([_height(likelihood, point) for point in points])
    order = np.argsort(-heights, kind="stable")[: _N_STARTS if len(likelihood.ranges) > 1 else 1]
    if not np.isfinite(heights.max()):
        raise ValueError(
            f"No starting value of the {family.name} family is valid and makes these data "
            "possible. Check `fixed`, pass a family whose values can serve as a start, or choose "
            "another family."
        )
    return [points[index] for index in order if np.isfinite(heights[index])]


def _height(likelihood: JointLikelihood, point: np.ndarray) -> float:
    valid = (likelihood.family_at(point)._constraints() > -1e-9).all()
    return likelihood.value(point) if valid else -np.inf


def _independent_point(likelihood: JointLikelihood) -> np.ndarray | None:
    """Return the point of independence, unless fixed parameters or the likelihood rule it out."""
    values = likelihood.family._values() | {
        label: allowed.independent
        for label, allowed in likelihood.ranges.items()
        if allowed.independent is not None
    }
    point = likelihood.point_at(values)
    reached = likelihood.family_at(point)._is_independent()
    return point if reached and np.isfinite(_height(likelihood, point)) else None


def _runaway(likelihood: JointLikelihood, point: np.ndarray) -> list[str]:
    positions = point[likelihood.n_marginal :]
    return [
        label
        for (label, allowed), position in zip(likelihood.ranges.items(), positions, strict=True)
        for limit in allowed.search
        if position == allowed.to_search(limit) and not allowed.is_closed_end(limit)
    ]


def _marginal_covariance(
    likelihood: JointLikelihood, point: np.ndarray, correlated: bool
) -> np.ndarray:
    """Return the covariance of the univariate fits, with zeros for the dependence parameters.

    Within a margin it is the inverse information. Between margins it follows from the correlation
    of their scores, row by row.
    """
    log_x, _ = likelihood.transform(point)
    scores = likelihood.margin_scores(point, -np.exp(log_x))
    whitened, errors = np.zeros_like(scores), np.zeros(point.size)
    for margin, part in zip(likelihood.margins, likelihood.slices, strict=True):
        errors[part] = len(margin.values) ** -0.5
        if correlated and margin.size and np.isfinite(scores).all():
            left, _, right = np.linalg.svd(scores[:, part], full_matrices=False)
            whitened[:, part] = left @ right
    return (whitened.T @ whitened if correlated else np.eye(point.size)) * np.outer(errors, errors)


def _two_stage_covariance(likelihood: JointLikelihood, summit: Summit) -> np.ndarray:
    """Carry the error of the margins into the dependence parameters that were fitted on them."""
    axes = np.eye(summit.point.size)
    mixed = np.zeros_like(axes)
    marginal = slice(likelihood.n_marginal)
    mixed[marginal] = curvature(likelihood.objective(), summit.point, axes[marginal])
    response = axes + summit.covariance @ mixed.T
    # The second stage's score is uncorrelated with the first's, so the two parts add.
    first = _marginal_covariance(likelihood, summit.point, correlated=True)
    return response @ first @ response.T + summit.covariance
