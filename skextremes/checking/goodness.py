"""Tests of a fit against the data that it was fitted to."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    check_count,
    is_auto,
    is_number,
)
from skextremes.checking.distances import distances, upper_pvalue
from skextremes.checking.uniforms import Uniforms
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.exceptions import InferenceWarning, warn
from skextremes.inference.confidence.bootstrap import count_failures
from skextremes.models.base import Model
from skextremes.records.rounding import Grid, read_grid

# With fewer, no p-value can reach 0.05.
LEAST_RESAMPLES = 19


class Trial(NamedTuple):
    """A fit's sorted probabilities and its statistics, beside those of simulated data."""

    probabilities: FloatArray
    observed: pd.Series
    simulated: pd.DataFrame
    n_failed: int

    def pvalue(self, test: str) -> float:
        """Return how often the simulated data fit as badly; NaN if none could be fitted."""
        if self.simulated.empty:
            return np.nan
        worse = -1 if test == "correlation" else 1
        return upper_pvalue(worse * self.observed[test], worse * self.simulated[test].to_numpy())


def goodness_of_fit(
    estimator: Any,
    *,
    resolution: float | str = "auto",
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Test whether the data could have come from the fitted model.

    Each value is turned into its fitted probability, at its own covariates, and the tests measure
    how far those are from uniform. The p-values come from simulating the fit, rounding and
    censoring as the data were, and refitting by the same method.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        For a threshold model the sizes of the exceedances are tested, not their times. A
        Bayesian fit is tested at its mode under the default prior, whatever its own prior.
    resolution : "auto" or float, default "auto"
        The step to which the data were rounded, or 0. "auto" looks for one if any values are tied.
    n_resamples : int, default 1000
        The number of simulated data sets.
    random_state : int, Generator or None
        Their seed.

    Returns
    -------
    pandas.DataFrame
        ``statistic`` and ``pvalue`` for "anderson_darling", "cramer_von_mises",
        "kolmogorov_smirnov", "watson", "kuiper", "correlation" and "stabilised_probability". A
        small p-value is evidence against the model. Choose the test before looking; the first
        gives the tails most weight. ``attrs`` holds ``resolution`` and ``n_failed``.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> gev = GEVEstimator().fit(datasets.load_port_pirie().target)
    >>> tests = goodness_of_fit(gev, random_state=0)
    >>> bool(tests.loc["anderson_darling", "pvalue"] > 0.05), round(tests.attrs["resolution"], 6)
    (True, 0.01)
    """
    fit = unwrap(estimator)[0]
    grid = grid_of(fit.model_, resolution)
    trial = compare_with_simulations(fit, grid, n_resamples, random_state)
    table = trial.observed.to_frame("statistic").rename_axis("test")
    table["pvalue"] = [trial.pvalue(test) for test in table.index]
    table.attrs = {"resolution": grid.step, "n_failed": trial.n_failed}
    return table


def grid_of(model: Model, resolution: Any) -> Grid:
    """Return the grid, in the data's units, of the values that a model takes as exact."""
    if not model.grid.step:
        return read_grid(model.exact_values(), resolution)
    if not (
        is_auto(resolution) or (is_number(resolution) and np.isclose(resolution, model.grid.step))
    ):
        raise ValueError(
            f"resolution={resolution!r}, but the fit has resolution={model.grid.step:g}. "
            "Leave it out."
        )
    return model.grid


def compare_with_simulations(
    fit: Any, grid: Grid, n_resamples: int, random_state: RandomStateLike
) -> Trial:
    """Compute every statistic for a fit, and for refits to data simulated from it."""
    check_count("n_resamples", n_resamples, LEAST_RESAMPLES)
    model, rng = fit.model_, as_generator(random_state)
    if not fit.converged_:
        raise ValueError("This fit did not converge, so there is no model to test. Simplify it.")
    if obstacle := model.obstacle_to_simulation():
        raise ValueError(
            f"The test simulates the data, which cannot be done for a fit with {obstacle}. "
            "Judge this fit by plot_diagnostics."
        )
    _require_known_censoring(model, rng, fit.result_.estimate.theta)
    origin = model.units.origin
    if model.scheme.sample.is_excesses:
        origin = model.exceedances.at(model.modelled_covariates())
        if n_tied := int((model.scheme.sample.y <= 0).sum()):
            warn(
                f"{n_tied} values of this tail are tied with its threshold, which is not fully "
                "allowed for, so p-values may be too small. Choose a k that splits no tie.",
                InferenceWarning,
            )
    unit = model.units.unit
    shift = _threshold_shift(model, grid) / abs(unit)
    uniforms = Uniforms(fit.result_, grid.standardise(origin, unit), shift)
    seen, exponential = uniforms.observed, uniforms.has_threshold
    batches = uniforms.simulated(n_resamples, rng)
    simulated = pd.concat([pd.DataFrame(distances(batch, exponential)) for batch in batches])
    return Trial(
        np.sort(seen[~np.isnan(seen)]),
        pd.DataFrame(distances(seen, exponential)).iloc[0],
        simulated,
        count_failures(len(simulated), n_resamples),
    )


def _threshold_shift(model: Model, grid: Grid) -> float:
    """Return how far to move the threshold, so that it divides the grid as it does the data.

    Values that were rounded twice lie beside their grid points, and a threshold can come between.
    """
    if model.grid.step or not grid.step:  # a fit with a resolution has moved it already
        return 0.0
    if model.exceedances is None or np.ndim(model.exceedances.threshold):
        return 0.0
    signed = grid.standardise(model.exceedances.threshold, model.sign)
    beyond = model.sign * (model.data.y - model.exceedances.threshold)
    last_short = signed.round(beyond[beyond <= 0]).max(initial=-np.inf)
    first_beyond = signed.round(beyond[beyond > 0]).min()
    return float(min(max(0.0, last_short), first_beyond - grid.step / 2))


def _require_known_censoring(model: Model, rng: np.random.Generator, theta: FloatArray) -> None:
    if model.censoring is None:
        return
    try:
        model.scheme.repeated().simulate(theta, rng)
    except ValueError:
        raise ValueError(
            "The censored values do not share one level beyond all the others, so the rule that "
            "censored them is unknown and cannot be simulated. Judge this fit by plot_probability."
        ) from None
