"""The generalised Pareto tail above an order statistic."""

from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_count, is_auto, tail_sign
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.schemes import Excesses
from skextremes.fitting.tails.tail_index import OrderStatistics, choose_k, tail_path, tail_size
from skextremes.inference.quantities import Levels
from skextremes.models.base import Model
from skextremes.models.exceedances import Exceedances, ThresholdSpecs
from skextremes.models.inputs import Data
from skextremes.models.parameters import UNCHANGED, Parameter
from skextremes.models.structure import Specs
from skextremes.models.thresholds import ExcessModel

_LEAST_K = 3


class TailModel(ExcessModel):
    """An `ExcessModel` whose exceedances are the top ranks, even those tied with the threshold.

    Attributes
    ----------
    descending
        The values, negated for a lower tail, from the most extreme inward.
    path
        The estimates for every k.
    """

    title = "Tail index"

    def __init__(
        self, data: Data, method: str, kernel: str, k: Any, tail: str, obs_per_year: float | None
    ) -> None:
        Model.__init__(self, data, tail)
        if data.X is not None:
            raise ValueError(
                "A tail index takes no covariates. Call fit(y), or use GPDEstimator(shape=...)."
            )
        order = np.argsort(-tail_sign(tail) * data.y, kind="stable")
        self.descending = self.sign * data.y[order]
        self.method, self.path = method, tail_path(self.descending, method, kernel)
        self.automatic = is_auto(k)
        self.k = self._choose_k() if self.automatic else self._check_k(k)
        self.n_modelled = tail_size(method, self.k)

        threshold = float(data.y[order[self.n_modelled]])
        settings = ThresholdSpecs(threshold, 0.9, obs_per_year, None)
        self.exceedances = found = Exceedances(data, settings, self.sign)
        self.rows = found.rows = np.sort(order[: self.n_modelled])
        found.excesses = data.y[self.rows] - threshold
        self._set_up(Specs(0.0, "1", "1", tail), found.excesses, self.rows, "excesses", False)
        self.scheme = Excesses(self._sample_of(found.excesses))
        self.parameters["rate"] = logit = Parameter("rate", "1", data, slice(None), UNCHANGED)
        trials = found.n_observations or len(data.y)
        self.rate = Rate(logit.predictor, np.full((1, 1), 1.0 * self.n_modelled), 1.0 * trials)
        self.fitting = OrderStatistics(method, kernel, threshold / self.units.unit)

    def _choose_k(self) -> int:
        shape = self.path.shape.copy()
        shape[: _LEAST_K - 1] = np.nan
        k = choose_k(shape, np.sqrt(self.path.shape_variance))
        # With no estimate at any k, the reason at the least k is the one to give.
        return self._check_k(_LEAST_K) if k is None else k

    def _check_k(self, k: Any) -> int:
        if isinstance(k, str):
            raise ValueError(f"k={k!r} is unknown. Use 'auto' or an integer.")
        k = check_count("k", k, _LEAST_K)
        size, n = tail_size(self.method, k), len(self.descending)
        if size >= n:
            raise ValueError(
                f"method={self.method!r} with k={k} needs {size + 1} values, but n_samples={n}. "
                "Lower k, or pass more values."
            )
        if np.isfinite(self.path.shape[k - 1]):
            return k
        if self.method != "pickands" and self.descending[size] <= 0:
            side = "above" if self.sign > 0 else "below"
            raise ValueError(
                f"method={self.method!r} takes logarithms, so with k={k} it needs {k + 1} values "
                f"{side} zero, but y has {np.sum(self.descending > 0)}. Lower k, or use "
                "method='pickands' or GPDEstimator, which do not depend on the origin."
            )
        raise ValueError(
            f"method={self.method!r} has no estimate at k={k}, because the order statistics that "
            "it uses are tied, as in constant, rounded or capped data. Raise k, or check y."
        )

    def quantiles(self, probabilities: FloatArray) -> Levels:
        """Return the levels that one observation passes with these probabilities."""
        rate = self.tail_fraction()
        outside = (probabilities <= 0) | (probabilities > rate * (1 + 1e-12))
        if outside.any():
            raise ValueError(
                f"probability={probabilities[outside][0]:g} is not in the fitted tail. Give the "
                f"chance of passing the quantile, above 0 and at most {rate:.4g}; or raise k."
            )
        return self.levels_for(-np.log(probabilities), None)

    def tail_fraction(self) -> float:
        """Return the share of the observations that are in the fitted tail."""
        if self.exceedances.n_observations is None:
            self.exceedances.require_obs_per_year()
        assert self.exceedances.n_observations is not None
        return self.n_modelled / self.exceedances.n_observations

    def path_table(self) -> pd.DataFrame:
        """Return the threshold, the shape and its standard error for every k."""
        columns = {
            "threshold": self.sign * self.path.threshold,
            "shape": self.path.shape,
            "std_error": np.sqrt(self.path.shape_variance),
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(self.path.shape) + 1, name="k"))

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Add k and how it was chosen."""
        chosen = ", chosen automatically" if self.automatic else ""
        return {"k": f"{self.k}{chosen}"} | super().facts(theta)
