"""Scarf's model of the deepest corrosion pit, which grows as a power of time."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray, Number, check_choice, check_positive, check_probability
from skextremes.distributions.gev import GEV
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.likelihood import LikelihoodEstimator
from skextremes.estimators.contract.questions import read_numbers, shape_answer
from skextremes.fitting.special.growth import GrowthMaximumLikelihood
from skextremes.models.base import Model
from skextremes.models.growth import GrowthModel
from skextremes.models.inputs import Data


@with_shared_docs
class PowerLawGrowthEstimator(LikelihoodEstimator[GEV]):
    """Fit Scarf's GEV(μt^β, σt^β, ξ) to the deepest pits on equal areas exposed for times t.

    X holds the time of exposure and y the depth, one row for each area; no area is measured
    twice. ``params_`` has ``loc`` and ``scale`` at t = 1, the ``exponent`` β and the ``shape``.
    A ``period`` counts areas, not years: ``return_level(100, X)`` is the depth passed on one
    area in a hundred at the times in X.

    Parameters
    ----------
    time : str or int, optional
        The column of X that holds the time. It is needed only if X has several, and the others
        are then not used.
    growth : {"loc_and_scale", "loc"}, default "loc_and_scale"
        What grows. "loc" is Scarf's second model, GEV(μt^β, σ, ξ).
    shape : "1" or float, default "1"
        Estimate the shape, or fix it.
    shape_prior : "geophysical" or a frozen SciPy distribution, optional
        As in `GEVEstimator`.
    {quantile}

    Attributes
    ----------
    {attributes}
    {likelihood_attributes}

    References
    ----------
    Scarf (1992), as given in Kotz and Nadarajah (2000), Extreme Value Distributions, section 2.7.

    Examples
    --------
    >>> years = np.repeat([1.0, 2, 4, 8], 50)
    >>> depth = GEV(0.5 * years**0.4, 0.1 * years**0.4, -0.2).rvs(random_state=0)
    >>> pits = PowerLawGrowthEstimator().fit({"years": years}, depth)
    >>> print(f"{pits.params_['exponent']:.1f}")
    0.4
    """

    model_: GrowthModel
    information = "observed"

    def __init__(
        self,
        time: str | int | None = None,
        *,
        growth: str = "loc_and_scale",
        shape: Any = "1",
        shape_prior: Any = None,
        quantile: float = 0.5,
    ) -> None:
        self.time = time
        self.growth = growth
        self.shape = shape
        self.shape_prior = shape_prior
        self.quantile = quantile

    def _build_model(self, data: Data) -> GrowthModel:
        growth = check_choice("growth", self.growth, ("loc_and_scale", "loc"))
        return GrowthModel(data, self.time, growth == "loc_and_scale", self.shape)

    def _build_method(self, model: Model) -> GrowthMaximumLikelihood:
        return GrowthMaximumLikelihood(super()._build_method(model).prior)

    @overload
    def time_to_depth(
        self, depth: Number, probability: float = 0.5, n_areas: float = 1
    ) -> float: ...
    @overload
    def time_to_depth(
        self, depth: ArrayLike, probability: float = 0.5, n_areas: float = 1
    ) -> FloatArray: ...
    def time_to_depth(
        self, depth: ArrayLike, probability: float = 0.5, n_areas: float = 1
    ) -> float | FloatArray:
        """Return the time by which some pit has reached a depth with a given probability.

        Parameters
        ----------
        depth : float or 1-D array_like
            Such as the thickness of a wall.
        probability : float, default 0.5
            The chance that the deepest pit is at least that deep.
        n_areas : float, default 1
            The size of the structure, in areas of the size that was measured. They are taken to
            corrode independently and alike.

        Returns
        -------
        float or ndarray
            In the units of the fitted times. It is a point estimate: `return_level_interval` at
            that time shows how uncertain the depth is.
        """
        params, depths = self.params_, read_numbers("depth", depth)
        if depths.min() <= 0:
            raise ValueError(f"depth={depths.min():g} must be above 0.")
        if params["exponent"] <= 0:
            raise ValueError(
                f"The exponent is {params['exponent']:.3g}, so the fitted pits do not grow and "
                "never reach a new depth. Check the times."
            )
        shape = params.get("shape", self.model_.parameters["shape"].fixed)
        deepest = GEV(params["loc"], params["scale"], shape).maximum_of(
            check_positive("n_areas", n_areas)
        )
        at_one = deepest.isf(check_probability("probability", probability))
        constant = 0.0 if self.model_.scale_grows else at_one - params["loc"]
        with np.errstate(divide="ignore", over="ignore"):
            growth = np.maximum(depths - constant, 0.0) / max(at_one - constant, 0.0)
            return shape_answer(growth ** (1 / params["exponent"]), depth, None)
