"""Estimates of the dependence between two variables that assume no family.

They describe the upper tails. For minima, pass −Y or a fit's ``residuals()``.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.isotonic import isotonic_regression

from skextremes.arguments import check_choice, check_probability
from skextremes.exceptions import DataWarning, InferenceWarning, warn
from skextremes.multivariate.families.base import check_angles
from skextremes.multivariate.observations import read_table

_LEAST_PAIRS = 5
_HULL_GRID = np.linspace(0, 1, 1001)


def empirical_pickands(
    Y: Any,
    w: ArrayLike,
    *,
    method: str = "cfg",
    threshold_quantile: float = 0.9,
    margins: str = "ranks",
    correct_endpoints: bool = True,
    convex: bool = True,
) -> Any:
    """Estimate the Pickands function A.

    On the unit Fréchet scale, 1/max{(1 − w)Y₁, wY₂} is exponential with rate A(w). Pickands's
    estimator matches its mean, and that of Capéraà, Fougères and Genest the mean of its log.

    Parameters
    ----------
    Y : array-like of shape (n, 2)
        Rows with a missing value are left out, with a warning.
    w : array-like
        Angles y₁/(y₁ + y₂), from 0 to 1.
    method : {"cfg", "pickands", "censored"}
        The first two are for maxima. The third is Pickands's estimator for a whole series: it
        uses no value below the threshold.
    threshold_quantile : float
        The threshold of ``method="censored"``.
    margins : {"ranks", "frechet"}
        Transform each variable by its ranks, or take Y to be unit Fréchet already, as from
        `MultivariateGEVEstimator.to_frechet`.
    correct_endpoints : bool
        Remove a straight line from log A (CFG) or else 1/A, so that A(0) = A(1) = 1.
    convex : bool
        Clip the estimate to max(w, 1 − w) ≤ A ≤ 1 and take the greatest convex function below
        it on a grid of step 0.001, which makes it a Pickands function.

    Returns
    -------
    float or ndarray
        Shaped like `w`.

    Examples
    --------
    >>> float(empirical_pickands([[1, 10], [2, 20], [3, 30], [4, 40], [5, 50]], 0.5).round(6))
    0.5
    """
    check_choice("method", method, ("cfg", "pickands", "censored"))
    angles = check_angles(w)
    x = exponential_pairs(Y, margins)
    grid = _HULL_GRID if convex else angles.ravel()
    limit = exponential_limit(x, threshold_quantile) if method == "censored" else np.inf
    extreme = x[x.min(axis=1) < limit].T
    n_censored = len(x) - extreme.shape[1]

    def excess(angle: float) -> float:
        """Return what is zero under independence: −log A for CFG, and otherwise 1/A − 1."""
        times = np.minimum(extreme[0] / np.float64(1 - angle), extreme[1] / np.float64(angle))
        if method == "cfg":
            return np.log(times).mean() + np.euler_gamma
        exposure = np.minimum(times, limit).sum() + (n_censored * limit if n_censored else 0)
        return exposure / (times < limit).sum() - 1

    with np.errstate(divide="ignore", over="ignore"):
        values = np.array([excess(angle) for angle in grid])
        if correct_endpoints:
            values -= (1 - grid) * excess(0) + grid * excess(1)
        estimate = np.exp(-values) if method == "cfg" else 1 / np.maximum(1 + values, 0)
    if convex:
        clipped = np.clip(estimate, np.maximum(grid, 1 - grid), 1)
        hull = 1 + np.concatenate([[0], isotonic_regression(np.diff(clipped)).cumsum()])
        estimate = np.interp(angles, grid, np.minimum(hull, 1))
    return np.reshape(estimate, angles.shape)[()]


def empirical_spectral_measure(
    Y: Any, *, threshold_quantile: float = 0.9, margins: str = "ranks"
) -> pd.DataFrame:
    """Estimate the spectral measure from the angles of the most extreme observations.

    Parameters
    ----------
    Y : array-like of shape (n, 2)
        All the observations. Rows with a missing value are left out, with a warning.
    threshold_quantile : float
        Keep the points whose radius y₁ + y₂, on the unit Fréchet scale, is above this quantile.
    margins : {"ranks", "frechet"}
        As for `empirical_pickands`.

    Returns
    -------
    DataFrame
        A row for each point kept, in order of its angle `w` = y₁/(y₁ + y₂), with its `radius`,
        its `mass` and the `cumulative` mass H([0, w]). The masses are equal and sum to 2.
    """
    check_probability("threshold_quantile", threshold_quantile)
    y = 1 / exponential_pairs(Y, margins)
    radius = y.sum(axis=1)
    kept = radius > np.quantile(radius, threshold_quantile)
    if not kept.any():
        raise ValueError(
            f"No point lies above threshold_quantile={threshold_quantile}, because the largest "
            "are tied. Lower it."
        )
    table = pd.DataFrame({"w": y[kept, 0] / radius[kept], "radius": radius[kept]})
    table = table.sort_values("w", ignore_index=True).assign(mass=2 / kept.sum())
    return table.assign(cumulative=table["w"].rank(method="max") * table["mass"])


def empirical_chi(
    Y: Any, quantiles: ArrayLike | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Estimate χ(u) = 2 − log P(U₁ ≤ u, U₂ ≤ u)/log u, where U are the scaled ranks.

    For a max-stable pair χ(u) is the same at every u. A fall towards 0 as u rises says that the
    very largest values do not come together, and that a max-stable model overstates joint risk.

    Parameters
    ----------
    Y : array-like of shape (n, 2)
        Rows with a missing value are left out, with a warning.
    quantiles : array-like, optional
        The thresholds u. By default 50, from 0.5 to where about five values of each remain.
    level : float
        Of the pointwise interval, which is Wilson's for the joint proportion. It takes the rows
        to be independent and the margins known, and for χ the latter makes it too wide.

    Returns
    -------
    DataFrame
        `estimate`, `lower` and `upper`, indexed by quantile.
    """
    u, counts, n = _count_pairs(Y, quantiles, above=False)
    with np.errstate(divide="ignore"):
        chi = 2 - np.log(_proportions(counts, n, level)) / np.log(u)[:, None]
    return _interval_table(np.minimum(chi, 1), u)


def empirical_chi_bar(
    Y: Any, quantiles: ArrayLike | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Estimate χ̄(u) = 2 log(1 − u)/log P(U₁ > u, U₂ > u) − 1, where U are the scaled ranks.

    It tends to 1 if the largest values come together (χ > 0), and is 0 for independent variables.

    Parameters
    ----------
    Y, quantiles, level
        As for `empirical_chi`.

    Returns
    -------
    DataFrame
        `estimate`, `lower` and `upper`, indexed by quantile.
    """
    u, counts, n = _count_pairs(Y, quantiles, above=True)
    with np.errstate(divide="ignore"):
        chi_bar = 2 * np.log1p(-u)[:, None] / -np.abs(np.log(_proportions(counts, n, level))) - 1
    return _interval_table(np.minimum(chi_bar, 1), u)


def exponential_pairs(Y: Any, margins: str) -> np.ndarray:
    """Return the complete rows of Y as unit exponentials, 1/y, which are small when extreme."""
    check_choice("margins", margins, ("ranks", "frechet"))
    if margins == "ranks":
        return -np.log(_scaled_ranks(Y))
    pairs = _complete_pairs(Y)
    if pairs.min() <= 0:
        raise ValueError(
            f"With margins='frechet' every value must be positive; got {pairs.min()}. "
            "Use margins='ranks' for data on their own scale."
        )
    return 1 / pairs


def exponential_limit(x: np.ndarray, threshold_quantile: float) -> float:
    """Return the threshold on the scale of `exponential_pairs`."""
    limit = -np.log(check_probability("threshold_quantile", threshold_quantile))
    if x.min(axis=0).max() >= limit:
        raise ValueError(
            f"A variable has no value above threshold_quantile={threshold_quantile}. Lower it."
        )
    return limit


def _complete_pairs(Y: Any) -> np.ndarray:
    table = read_table(Y, 2)
    pairs = table.dropna()
    if len(pairs) < _LEAST_PAIRS:
        raise ValueError(f"Y has {len(pairs)} complete rows; at least {_LEAST_PAIRS} are needed.")
    for name, column in pairs.items():
        if column.min() == column.max():
            raise ValueError(f"Column {name!r} of Y is constant. Pass variables that vary.")
    if len(pairs) < len(table):
        warn(
            f"{len(table) - len(pairs)} of the {len(table)} rows of Y lack a value and are left "
            "out. Drop them first to silence this.",
            DataWarning,
        )
    return pairs.to_numpy()


def _scaled_ranks(Y: Any) -> np.ndarray:
    pairs = _complete_pairs(Y)
    return stats.rankdata(pairs, axis=0) / (len(pairs) + 1)


def _count_pairs(
    Y: Any, quantiles: ArrayLike | None, above: bool
) -> tuple[np.ndarray, np.ndarray, int]:
    """Count the rows in which both ranks are above each quantile, or both at or below it."""
    ranks = _scaled_ranks(Y)
    n = len(ranks)
    if quantiles is None:
        quantiles = np.linspace(0.5, max(0.6, 1 - 5.5 / (n + 1)), 50)
    u = np.atleast_1d(np.asarray(quantiles, dtype=float))
    if u.ndim != 1 or not ((u > 0) & (u < 1)).all():
        raise ValueError(f"quantiles must be numbers strictly between 0 and 1; got {quantiles!r}.")
    if above:
        counts = n - np.searchsorted(np.sort(ranks.min(axis=1)), u, side="right")
    else:
        counts = np.searchsorted(np.sort(ranks.max(axis=1)), u, side="right")
    if (beyond := (u >= ranks.max(axis=0).min()) | (u < ranks.min(axis=0).max())).any():
        warn(
            f"A variable has no value on one side of the quantile {u[beyond][0]:.6g}, so the "
            "estimate there is NaN. Use less extreme quantiles.",
            InferenceWarning,
        )
    return u, np.where(beyond, np.nan, counts), n


def _proportions(counts: np.ndarray, n: int, level: float) -> np.ndarray:
    """Return each proportion with the lower and upper ends of Wilson's interval."""
    z = stats.norm.ppf((1 + check_probability("level", level)) / 2)
    centre = (counts + z**2 / 2) / (n + z**2)
    spread = z * np.sqrt(counts * (1 - counts / n) + z**2 / 4) / (n + z**2)
    lower = np.where(counts == 0, 0, centre - spread)
    return np.column_stack([counts / n, lower, np.minimum(centre + spread, 1)])


def _interval_table(values: np.ndarray, u: np.ndarray) -> pd.DataFrame:
    index = pd.Index(u, name="quantile")
    return pd.DataFrame(values, index=index, columns=["estimate", "lower", "upper"])
