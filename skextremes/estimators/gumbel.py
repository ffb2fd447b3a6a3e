"""The Gumbel by the classical methods of engineering practice."""

from typing import Any

from skextremes.arguments import check_choice, check_count
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.exact_gumbel import ExactGumbelEstimator
from skextremes.fitting.gumbel import linear, nonlinear
from skextremes.fitting.gumbel.method import GumbelMethod, RankedSets
from skextremes.fitting.gumbel.spacing import MOST_QUANTILES
from skextremes.models.gumbel import GumbelModel
from skextremes.models.inputs import Data

_TITLES = {
    "moments": "the method of moments",
    "least_squares": "least squares on probability paper",
    "kimball": "Kimball's linear estimator",
    "engelhardt_bain": "Engelhardt and Bain's linear estimator",
    "quantiles": "optimally spaced quantiles",
    "minimum_distance": "minimum distance",
    "ranked_set": "ranked-set best linear unbiased estimation",
}


@with_shared_docs
class GumbelEstimator(ExactGumbelEstimator):
    """Fit the Gumbel distribution by one of the classical methods.

    Whatever the method, intervals come from pivots by default, and cover at their level for any
    sample size. For maximum likelihood use ``GEVEstimator(shape=0)``.

    Parameters
    ----------
    method : str, default "moments"
        - "moments" matches the mean and the standard deviation (divisor n − 1).
        - "least_squares" fits a line on probability paper, with the errors in the values.
        - "kimball" and "engelhardt_bain" are simple unbiased sums of the sorted values.
        - "quantiles" is the asymptotic BLUE on a few optimally spaced quantiles, made unbiased.
        - "minimum_distance" minimises ∫ (Fₙ − G)² dy, and resists outliers.
        - "ranked_set" is the BLUE for a ranked-set sample; see ``set_size``.
    loc : str or list, default "."
        Covariates of the location, fitted in two stages as in `BLUEGumbel`.
    plotting_position : {"symmetric", "median", "mean"}, default "symmetric"
        For "least_squares", the plotting position of the i-th value: (i − ½)/n, the median of the
        i-th of n uniform values, or i/(n + 1).
    n_quantiles : int, default 4
        For "quantiles", how many of the sorted values to use, from 2 to 20.
    set_size : int, optional
        Required by "ranked_set". y then holds the smallest value of one set of this size, the
        second smallest of another, and so on to the largest, for any number of such cycles.
    n_censored_low, n_censored_high : int, default 0
        As in `BLUEGumbel`. "least_squares" takes both, and "engelhardt_bain" the one away from
        the modelled tail.
    {tail}
    {blocks_per_year}
    {quantile}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, y = datasets.load_port_pirie(return_X_y=True)
    >>> round(GumbelEstimator("moments").fit(y).return_level(100), 3)
    4.735
    """

    def __init__(
        self,
        method: str = "moments",
        loc: Any = ".",
        *,
        plotting_position: str = "symmetric",
        n_quantiles: int = 4,
        set_size: int | None = None,
        n_censored_low: int = 0,
        n_censored_high: int = 0,
        tail: str = "upper",
        blocks_per_year: float = 1,
        quantile: float = 0.5,
    ) -> None:
        self.method = method
        self.loc = loc
        self.plotting_position = plotting_position
        self.n_quantiles = n_quantiles
        self.set_size = set_size
        self.n_censored_low = n_censored_low
        self.n_censored_high = n_censored_high
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.quantile = quantile

    def _build_model(self, data: Data) -> GumbelModel:
        check_choice("method", self.method, _TITLES)
        check_choice("plotting_position", self.plotting_position, linear.RANKS)
        if (self.method == "ranked_set") != (self.set_size is not None):
            raise ValueError(
                f"method={self.method!r} does not go with set_size={self.set_size!r}. For a "
                "ranked-set sample give method='ranked_set' and the size of a set; else neither."
            )
        n_censored = self.n_censored_low, self.n_censored_high
        model = GumbelModel(
            data, self.loc, self.tail, self.blocks_per_year, n_censored, self.set_size
        )
        takes_censoring = self.method == "least_squares" or (
            self.method == "engelhardt_bain" and not model.counts[2]
        )
        if model.censoring is not None and not takes_censoring:
            raise ValueError(
                f"method={self.method!r} cannot fit n_censored_low={n_censored[0]} and "
                f"n_censored_high={n_censored[1]} with tail={self.tail!r}. "
                "Use BLUEGumbel, or method='least_squares'."
            )
        return model

    def _build_gumbel_method(self, model: GumbelModel) -> GumbelMethod:
        title, n = _TITLES[self.method], model.n_observed
        match self.method:
            case "moments":
                covariance = nonlinear.moments_covariance() / n
                return GumbelMethod(title, nonlinear.fit_moments, covariance, n)
            case "minimum_distance":
                covariance = nonlinear.minimum_distance_covariance() / n
                return GumbelMethod(title, nonlinear.fit_minimum_distance, covariance, n)
            case "least_squares":
                title += f", {self.plotting_position} ranks"
                rule = linear.least_squares_rule(*model.counts, self.plotting_position)
            case "kimball":
                rule = linear.kimball_rule(n)
            case "engelhardt_bain":
                rule = linear.engelhardt_bain_rule(*model.counts[:2])
            case "quantiles":
                title = f"{self.n_quantiles} {title}"
                rule = linear.selected_quantiles_rule(n, self._checked_n_quantiles(n))
            case _:
                assert isinstance(model.scheme, RankedSets)
                rule = linear.ranked_set_rule(model.scheme.set_size, model.scheme.ranks)
        return GumbelMethod.linear(title, rule)

    def _checked_n_quantiles(self, n: int) -> int:
        most = min(n, MOST_QUANTILES)
        if check_count("n_quantiles", self.n_quantiles, 2) > most:
            raise ValueError(
                f"n_quantiles={self.n_quantiles} is too many for n_samples={n}. "
                f"Use at most {most}, or BLUEGumbel, which weighs every value."
            )
        return int(self.n_quantiles)
