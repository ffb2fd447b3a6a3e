"""The exact distribution of the k-th most extreme of n independent values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    check_count,
    check_positive,
)
from skextremes.distributions.base import require
from skextremes.theory.tail import Tail

# Moments are sums over these log odds, where the trapezoidal rule converges very fast.
_LOG_ODDS, _STEP = np.linspace(-40, 40, 4001, retstep=True)


def exact_maximum(dist: Any, n: float, k: int = 1, *, tail: str = "upper") -> "ExactExtreme":
    """Return Fⁿ, or the exact distribution of the k-th largest of n independent values.

    It keeps its accuracy at sizes such as 1e12, where ``dist.cdf(x) ** n`` does not.

    Parameters
    ----------
    dist : frozen continuous distribution
        The parent.
    n : float
        The block size, at least k.
    k : int, default 1
        The rank.
    tail : {"upper", "lower"}, default "upper"
        "lower" gives the k-th smallest.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{exact_maximum(stats.norm(), 100).mean():.4f}")
    2.5076
    >>> print(f"{exact_maximum(stats.uniform(), 9, k=2).mean():.4f}")
    0.8000
    """
    return ExactExtreme(dist, n, k, tail=tail)


class ExactExtreme:
    """The distribution that `exact_maximum` returns. It has SciPy's method names."""

    # The parent's tail probability at the k-th most extreme value is Beta(k, n − k + 1).

    @np.errstate(all="ignore")
    def __init__(self, dist: Any, n: float, k: int = 1, *, tail: str = "upper") -> None:
        self.n, self.k, self.tail = check_positive("n", n), check_count("k", k), tail
        if self.n < self.k:
            raise ValueError(f"n={n!r} is too small to have a value of rank k={k}. Use n ≥ k.")
        self._far = Tail(dist, tail)
        self._rest = self.n - self.k + 1

    def __repr__(self) -> str:
        return f"ExactExtreme(n={self.n:g}, k={self.k}, tail={self.tail!r})"

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X ≤ x)."""
        return self._probability(x, beyond=self.tail == "lower")

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x)."""
        return self._probability(x, beyond=self.tail == "upper")

    @np.errstate(all="ignore")
    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density."""
        parent = self._far.parent
        p, rest = self._parent_probabilities(x)
        inner = np.where(
            p < 0.5, special.xlog1py(self._rest - 1, -p), special.xlogy(self._rest - 1, rest)
        )
        # n!/((k − 1)!(n − k)!) as a product, since log-gammas of 1e12 cancel badly.
        ways = np.log(self.n - np.arange(self.k)).sum() - special.gammaln(self.k)
        density = parent.logpdf(parent.from_data(x)) - np.log(parent.scale)
        return (ways + special.xlogy(self.k - 1, p) + inner + density)[()]

    @np.errstate(all="ignore")
    def pdf(self, x: ArrayLike) -> Any:
        """Return the density."""
        return np.exp(self.logpdf(x))

    def ppf(self, q: ArrayLike) -> Any:
        """Return the value with probability q below it."""
        return self._far.parent.to_data(self._quantile(q, beyond=self.tail == "lower"))[()]

    def isf(self, q: ArrayLike) -> Any:
        """Return the value with probability q above it."""
        return self._far.parent.to_data(self._quantile(q, beyond=self.tail == "upper"))[()]

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomStateLike = None
    ) -> Any:
        """Draw values, at a cost that does not depend on n."""
        return self.ppf(as_generator(random_state).random(size))

    def median(self) -> Any:
        """Return the median."""
        return self.ppf(0.5)

    def mean(self) -> float:
        """Return the mean, by quadrature: infinite for a heavy tail, NaN if both tails are."""
        return float(self._far.parent.to_data(self._integrate(self._quantile_grid())))

    @np.errstate(all="ignore")
    def var(self) -> float:
        """Return the variance, by quadrature."""
        grid = self._quantile_grid()
        mean = self._integrate(grid)
        spread = self._integrate((grid - mean) ** 2) if np.isfinite(mean) else np.inf
        return self._far.parent.scale**2 * spread

    def std(self) -> float:
        """Return the standard deviation."""
        return float(np.sqrt(self.var()))

    def support(self) -> tuple[float, float]:
        """Return the lower and the upper endpoint."""
        parent = self._far.parent
        low, high = sorted(parent.to_data([parent.start, parent.end]))
        return float(low), float(high)

    def _parent_probabilities(self, x: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Return the parent's probability beyond x, and the rest."""
        parent = self._far.parent
        y = parent.from_data(x)
        s = self._far.position(y)
        p = np.exp(-self._far.depth(s))
        # Out of reach, the parent's own answer is the only one there is.
        p = np.where(np.isnan(p) | (s <= 0), parent.sf(y), p)
        return p, np.where(p < 0.5, 1 - p, parent.cdf(y))

    @np.errstate(all="ignore")
    def _probability(self, x: ArrayLike, beyond: bool) -> Any:
        p, rest = self._parent_probabilities(x)
        outer, inner = (special.betainc, special.betaincc)[:: 1 if beyond else -1]
        return np.where(p < 0.5, outer(self.k, self._rest, p), inner(self._rest, self.k, rest))[()]

    @np.errstate(all="ignore")
    def _quantile(self, q: ArrayLike, beyond: bool) -> FloatArray:
        q = np.asarray(q, dtype=float)
        require("q", q, (q >= 0) & (q <= 1), "a probability from 0 to 1")
        if self.k == 1:
            log_rest = (np.log1p(-q) if beyond else np.log(q)) / self.n
            p, rest = -np.expm1(log_rest), np.exp(log_rest)
        else:
            outer, inner = (special.betaincinv, special.betainccinv)[:: 1 if beyond else -1]
            p, rest = outer(self.k, self._rest, q), inner(self._rest, self.k, q)
        y = np.array(self._far.value(self._far.locate(-np.log(np.minimum(p, 0.5)))))
        y[p > 0.5] = self._far.parent.ppf(np.asarray(rest)[p > 0.5])
        return y

    def _quantile_grid(self) -> FloatArray:
        q = special.expit(-np.abs(_LOG_ODDS))
        outer = _LOG_ODDS > 0
        return np.append(self._quantile(q[~outer], False), self._quantile(q[outer], True))

    @np.errstate(all="ignore")
    def _integrate(self, values: FloatArray) -> float:
        """Return the expectation of values on the grid, summing both ends as geometric series."""
        terms = values * special.expit(_LOG_ODDS) * special.expit(-_LOG_ODDS) * _STEP
        total = terms.sum()
        for last, before in (terms[[0, 1]], terms[[-1, -2]]):
            if abs(last) > 1e-13 * np.abs(terms).max():
                ratio = last / before
                total += last * (ratio / (1 - ratio) if ratio < 1 - 1e-7 else np.inf)
        return float(total)
