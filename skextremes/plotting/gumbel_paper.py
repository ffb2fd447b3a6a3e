"""Gumbel probability paper."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from sklearn.base import BaseEstimator

from skextremes.arguments import FloatArray
from skextremes.checking.curves.comparison import compare
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.estimators.gumbel import GumbelEstimator
from skextremes.fitting.gumbel.linear import plotting_positions
from skextremes.models.blocks import MaximaModel
from skextremes.plotting.canvas import get_axes, literal

__all__ = ["plot_gumbel_paper"]

_PROBABILITIES = np.array([0.01, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999, 0.99999])
_PERIODS = np.array([2, 5, 10, 20, 50, 100, 1000, 10_000, 100_000])


def plot_gumbel_paper(
    estimator: Any,
    *,
    ax: Axes | None = None,
    plotting_position: str | None = None,
    tail: str | None = None,
) -> Axes:
    """Plot block maxima on Gumbel probability paper, where a Gumbel distribution is straight.

    The horizontal coordinate is the reduced variate −log(−log p), marked with p below and with the
    return period above. Points that bend away from the line toward the tail suggest a positive
    shape.

    Parameters
    ----------
    estimator : fitted estimator or array_like
        Any fit of block maxima, alone or ending a pipeline or search, which is drawn with its own
        data; or annual extremes, which are drawn with their least-squares line. A fit with
        covariates shows its residuals. Censored values are not drawn, but count in the ranks.
    ax : Axes, optional
        Where to draw.
    plotting_position : {"symmetric", "median", "mean"}, optional
        As in `GumbelEstimator`. By default that estimator's own, or else "symmetric".
    tail : {"upper", "lower"}, optional
        "lower" for minima. By default the estimator's own, or else "upper".

    Returns
    -------
    matplotlib Axes
    """
    fit: Any = unwrap(estimator)[0] if isinstance(estimator, BaseEstimator) else None
    ranks = plotting_position
    if ranks is None:
        ranks = fit.plotting_position if isinstance(fit, GumbelEstimator) else "symmetric"
    if fit is None:
        tail = "upper" if tail is None else tail
        fit = GumbelEstimator("least_squares", plotting_position=ranks, tail=tail).fit(estimator)
    model = _maxima_model(fit, tail)
    is_standardised = model.has_covariates or model.data.coverage is not None
    if is_standardised:
        values, sign, name = fit.residuals().to_numpy(), 1, "Residual"
    else:
        values, sign, name = model.data.y, model.sign, model.data.name or "Value"
    codes = np.zeros(len(values)) if model.censoring is None else model.sign * model.censoring
    if model.data.weights is None and model.data.bounds is None:
        reduced, ordered = _points(sign * values, codes, ranks)
    elif plotting_position is None:
        positions, shown = compare(fit).points()
        reduced = -np.log(-np.log(positions if sign > 0 else 1 - positions))[::sign]
        ordered = sign * shown[::sign]
    else:
        raise ValueError(
            f"plotting_position={plotting_position!r} needs plain ranks, and this fit has weights "
            "or bounds. Leave it out."
        )
    span = np.linspace(min(reduced[0], -1.3) - 0.3, max(reduced[-1], 4.6) + 0.4, 200)
    curve = span if is_standardised else fit.predict_distribution().from_reduced(span)

    ax = get_axes(ax)
    ax.plot(reduced, sign * ordered, "o", color="0.2", markersize=3.5, label="Observed", zorder=3)
    ax.plot(span, curve, label=f"Fitted {model.title}")
    _rule_paper(ax, span[0], span[-1], model)
    ax.set_xlabel("Probability of a smaller value" if sign > 0 else "Probability of a larger value")
    ax.set_ylabel(literal(name))
    ax.legend()
    return ax


def _maxima_model(fit: Any, tail: str | None) -> MaximaModel:
    model = fit.model_
    if not isinstance(model, MaximaModel):
        raise ValueError(
            f"Gumbel paper is for one maximum in each block, which this {type(fit).__name__} does "
            "not model. Pass the maxima, or an estimator fitted to them."
        )
    if tail not in (None, model.tail):
        raise ValueError(f"tail={tail!r}, but the fit has tail={model.tail!r}. Leave tail out.")
    return model


def _points(values: FloatArray, codes: FloatArray, ranks: str) -> tuple[FloatArray, FloatArray]:
    """Return the reduced variates and the sorted values of those that were observed."""
    order = np.lexsort((codes, values))
    if (np.diff(codes[order]) < 0).any():
        raise ValueError(
            "Some censored values lie among the observed ones, so the ranks are unknown and there "
            "are no plotting positions. Gumbel paper needs censoring at the ends of the sample."
        )
    observed = codes[order] == 0
    positions = plotting_positions(len(values), ranks)[observed]
    return -np.log(-np.log(positions)), values[order][observed]


def _rule_paper(ax: Axes, left: float, right: float, model: MaximaModel) -> None:
    blocks_per_year = model.blocks_per_year
    ax.set_xticks(-np.log(-np.log(_PROBABILITIES)), [f"{p:g}" for p in _PROBABILITIES])
    periods = _PERIODS[_PERIODS * blocks_per_year > 1]
    top = ax.secondary_xaxis("top")
    top.set_xticks(
        -np.log(-np.log1p(-1 / (periods * blocks_per_year))), [str(period) for period in periods]
    )
    top.set_xlabel(f"Return period ({model.period_unit}s)")
    ax.set_xlim(left, right)
    ax.grid(True, alpha=0.3)
