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
    """The covariance H⁻¹ that independent rows would give, J, and the number of groups G."""

    naive: FloatArray
    score_variance: FloatArray
    n_groups: int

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

    def inflation(self, own_ratio: FloatArray | float) -> FloatArray:
        """Return what to divide a deviance by, given its own ratio of variances.

        That ratio is noisy, and is smallest just when the estimate is too low. So the mean over all
        directions is its floor.
        """
        return np.fmax(own_ratio, self.effective_size() / len(self.naive)) * self.correction

    def student(self, roots: FloatArray | float) -> FloatArray:
        """Turn standard normal quantiles into Student's."""
        return -np.sign(roots) * special.stdtrit(self.n_groups - 1, special.ndtr(-np.abs(roots)))

    @np.errstate(all="ignore")
    def plain_roots(self, roots: FloatArray, gradients: FloatArray) -> FloatArray:
        """Return the roots of the plain deviance that stand for these, one for each target."""
        robust, naive = (np.vecdot(gradients @ c, gradients) for c in (self.covariance, self.naive))
        return self.student(roots) * np.sqrt(self.inflation(robust / naive))

    def test(self, deviance: float, df: int, smaller: FloatArray) -> tuple[float, float]:
        """Return the adjusted deviance and its p-value, for a submodel that these columns span."""
        information = smaller.T @ np.linalg.solve(self.naive, smaller)
        kept = np.trace(np.linalg.solve(information, smaller.T @ self.score_variance @ smaller))
        statistic = float(deviance / self.inflation((self.effective_size() - kept) / df))
        return statistic, float(special.fdtrc(df, self.n_groups - 1, statistic / df))

    def principal_axes(self) -> tuple[FloatArray, FloatArray]:
        """Return the rows that whiten θ under H, and the inflation of the variance along each."""
        root = linalg.cholesky(self.naive, lower=True)
        ratios, axes = linalg.eigh(root.T @ self.score_variance @ root)
        return axes.T @ linalg.inv(root), self.inflation(ratios)
