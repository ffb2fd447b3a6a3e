"""Rows that depend on each other within groups: the sandwich covariance, and what follows from it.

The estimate still maximises the likelihood of independent rows. Its information H then overstates
what the data know, and the variance J of the groups' summed scores measures by how much.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.sample import Sample


class Groups(NamedTuple):
    """The group of each row, as a number from 0.

    Attributes
    ----------
    of_sample, of_data
        For the rows of the sample, and for all the rows of the data.
    n_modelled
        How many groups hold a modelled value.
    rate
        The likelihood of the exceedance rate, with a row for each row of the data.
    """

    of_sample: NDArray[np.intp]
    of_data: NDArray[np.intp]
    n_modelled: int
    rate: Rate | None

    def score_variance(self, scores: FloatArray, rate_theta: FloatArray) -> FloatArray:
        """Return J, from the sample's scores and the rate's coefficients."""
        parts = [(self.of_sample, scores)]
        if self.rate is not None and len(rate_theta):
            parts.append((self.of_data, self.rate.scores(rate_theta)))
        count = int(self.of_data.max()) + 1
        sums = np.array([np.bincount(of, c, count) for of, table in parts for c in table.T])
        return (sums @ sums.T).reshape(len(sums), len(sums))

    def resample(
        self, sample: Sample, size: int, rng: np.random.Generator
    ) -> tuple[Sample, Rate | None]:
        """Draw whole groups with replacement. A group that is drawn twice has twice the weight."""
        count = int(self.of_data.max()) + 1
        drawn = 1.0 * rng.multinomial(count, np.full(count, 1 / count), size)
        rate = self.rate and self.rate.weighted(drawn[:, self.of_data])
        return sample.weighted(drawn[:, self.of_sample]), rate


class Sandwich(NamedTuple):
    """The covariance H⁻¹ that independent rows would give, J, and the number of groups G.

    ``intercepts`` are the places in θ of the coefficients that all the rows share.
    """

    naive: FloatArray
    score_variance: FloatArray
    n_groups: int
    intercepts: list[int]

    @property
    def covariance(self) -> FloatArray:
        """H⁻¹JH⁻¹."""
        return self.naive @ self.score_variance @ self.naive

    @property
    def correction(self) -> float:
        """G/(G − 1), since the scores are taken about their own mean."""
        return self.n_groups / (self.n_groups - 1)

    def effective_size(self, size: int | None = None) -> float:
        """Return the trace of H⁻¹J over the first coefficients: what they count for in the AIC."""
        return float(np.diag(self.naive @ self.score_variance)[:size].sum())

    @np.errstate(all="ignore")
    def inflation(self, gradients: FloatArray) -> FloatArray:
        """Return what to divide the deviance of each target by.

        The target's own ratio of variances is noisy, and is smallest just when the estimate is too
        low. So the mean ratio over all directions is its floor. Many contrasts between sites would
        dilute that mean, so a second floor is the mean over the intercepts alone. It holds in full
        for a target that owes them half its variance, as a return level does.
        """
        size, trace, shared = len(self.naive), self.effective_size(), self.intercepts
        naive = np.vecdot(gradients @ self.naive, gradients)
        own = np.vecdot(gradients @ self.covariance, gradients) / naive
        inner, variance = self._within(np.eye(size)[:, shared])
        share = np.vecdot(gradients[:, shared] @ variance, gradients[:, shared]) / naive
        floor = np.fmax(trace / size, np.minimum(2 * share, 1) * inner / max(len(shared), 1))
        return np.fmax(own, floor) * self.correction

    def _within(self, columns: FloatArray) -> tuple[float, FloatArray]:
        """Return the trace of H⁻¹J, and H⁻¹, in the submodel that some columns span."""
        inverse = np.linalg.inv(columns.T @ np.linalg.solve(self.naive, columns))
        return float(np.trace(inverse @ columns.T @ self.score_variance @ columns)), inverse

    def student(self, roots: FloatArray | float) -> FloatArray:
        """Turn standard normal quantiles into Student's."""
        return -np.sign(roots) * special.stdtrit(self.n_groups - 1, special.ndtr(-np.abs(roots)))

    def plain_roots(self, roots: FloatArray, gradients: FloatArray) -> FloatArray:
        """Return the roots of the plain deviance that stand for these, one for each target."""
        return self.student(roots) * np.sqrt(self.inflation(gradients))

    def test(self, deviance: float, df: int, smaller: FloatArray) -> tuple[float, float]:
        """Return the adjusted deviance and its p-value, for a submodel that these columns span."""
        trace = self.effective_size()
        ratio = max((trace - self._within(smaller)[0]) / df, trace / len(self.naive))
        statistic = deviance / (ratio * self.correction)
        return statistic, float(special.fdtrc(df, self.n_groups - 1, statistic / df))

    def principal_axes(self) -> tuple[FloatArray, FloatArray]:
        """Return the rows that whiten θ under H, and the inflation of the variance along each."""
        root = linalg.cholesky(self.naive, lower=True)
        rows = linalg.eigh(root.T @ self.score_variance @ root)[1].T @ linalg.inv(root)
        return rows, self.inflation(rows)
