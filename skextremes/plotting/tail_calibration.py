"""The calibration of a `TailRegressor` on held-out rows."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from skextremes.checking.curves.tail_calibration import tail_calibration
from skextremes.estimators.contract.wrappers import last_step
from skextremes.estimators.tail_regressor import TailRegressor
from skextremes.plotting.canvas import get_axes, literal
from skextremes.plotting.marks import BAND_OPACITY, finish

__all__ = ["plot_tail_calibration"]


def plot_tail_calibration(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    ax: Axes | None = None,
    level: float = 0.95,
    label: str | None = None,
    sample_weight: ArrayLike | None = None,
) -> Axes:
    """Plot how often held-out values exceed their predicted quantiles, over how often they should.

    A curve above 1 means that the predictions are not extreme enough. Errors in opposite directions
    can cancel, so also draw subsets of the rows, such as each season.

    Parameters
    ----------
    estimator : TailRegressor
        A fitted one, or a pipeline or search that ends in one.
    X, y
        Rows that the fit did not see.
    ax : Axes, optional
        Where to draw.
    level : float, default 0.95
        The probability that the band holds each point, if the model is right and the rows are
        independent. Neighbouring points count the same values, so they move together.
    label : str, optional
        The curve's name, for several on one set of axes. Its band then takes its colour.
    sample_weight : array_like, optional
        How often each row counts.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(1, 2, (4000, 1))
    >>> y = rng.exponential(X[:, 0])
    >>> model = TailRegressor(random_state=0).fit(X[:2000], y[:2000])
    >>> ax = plot_tail_calibration(model, X[2000:], y[2000:])
    """
    if not isinstance(found := last_step(estimator)[0], TailRegressor):
        raise ValueError(
            f"A {type(found).__name__} is not a TailRegressor. Pass one, or a pipeline or search "
            "that ends in one; for the other estimators use plot_diagnostics."
        )
    fit, X = last_step(estimator, X)
    table = tail_calibration(fit, X, y, level, sample_weight)
    ratios = table.div(table["expected"], axis=0)

    ax = get_axes(ax)
    name = "held-out rows" if label is None else literal(label)
    (curve,) = ax.plot(table.index, ratios["observed"], marker="o", markersize=3, label=name)
    band: dict[str, Any] = {"color": curve.get_color(), "alpha": BAND_OPACITY / 2}
    if label is None:
        band = {"color": "0.5", "alpha": BAND_OPACITY, "label": f"{100 * level:g}% range if right"}
    ax.fill_between(table.index, ratios["lower"], ratios["upper"], linewidth=0, **band)
    ax.axhline(1, color="0.4", linewidth=0.8, zorder=1)
    ax.set_xscale("log")
    ax.xaxis.set_inverted(True)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda chance, _: f"{chance:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    side = "above" if fit.tail == "upper" else "below"
    ax.set_xlabel(
        f"predicted probability of {literal(table.attrs['name'] or 'a value')} {side} the quantile"
    )
    ax.set_ylabel("exceedances, observed / expected")
    return finish(ax, fit, "Calibration in the tail", "upper left")
