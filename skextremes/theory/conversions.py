"""Max-stability, and the passage between the GEV, the GPD and the point process.

The limiting Poisson process has the parameters of the GEV of its block maximum: it puts −log G(x)
points above x in each block. So one `GEV` stands for both, and ``GEV.maximum_of`` changes the
length of the block.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skextremes.distributions import GEV, GPD
from skextremes.distributions.base import require_in_cells
from skextremes.distributions.maps import line_up


@np.errstate(over="ignore")
def max_stability_constants(gev: GEV, n: ArrayLike) -> tuple[Any, Any]:
    """Return (aₙ, bₙ) such that the most extreme of n values has the law of aₙX + bₙ.

    For maxima this is Gⁿ(aₙx + bₙ) = G(x), exactly and for every n > 0.

    Examples
    --------
    >>> print(*max_stability_constants(GEV(0, 1, 0.5), 4))
    2.0 2.0
    """
    check_family("gev", gev, GEV)
    extreme = gev.maximum_of(n)
    a = extreme.scale / gev.scale
    return a, extreme.loc - a * gev.loc


@np.errstate(over="ignore")
def gev_to_gpd(gev: GEV, threshold: ArrayLike) -> tuple[GPD, Any]:
    """Return the GPD beyond a threshold, and how often the threshold is passed.

    Parameters
    ----------
    gev : GEV
        The law of the block maximum or minimum, or equally the point process.
    threshold : float or array_like
        u, inside the support.

    Returns
    -------
    gpd : GPD
        With the same ξ, and σ_u = σ + ξ(u − μ) for maxima.
    rate : float or ndarray
        The expected number of exceedances in a block. It is a count, and may be above 1.

    Examples
    --------
    >>> gpd, rate = gev_to_gpd(GEV(40, 10, 0.2), 30)
    >>> print(gpd, f"{rate:.3f}")
    GPD(loc=30, scale=8, shape=0.2) 3.052
    """
    check_family("gev", gev, GEV)
    (threshold,), dims = line_up(gev._dims, threshold=threshold)
    w = gev.reduced(threshold)
    is_inside = np.isfinite(w) | (np.isnan(gev.loc) & np.isfinite(threshold))
    require_in_cells("threshold", threshold, is_inside, "inside the support")
    gpd = GPD(threshold, gev.scale * np.exp(gev.shape * w), gev.shape, tail=gev.tail)
    return gpd._along(dims), np.exp(-w)


def gpd_to_gev(gpd: GPD, rate: ArrayLike) -> GEV:
    """Return the GEV, or point process, of ``rate`` exceedances a block that follow ``gpd``.

    It inverts `gev_to_gpd`. Where exceedances cluster, give the rate and the GPD of cluster peaks.

    Examples
    --------
    >>> gpd_to_gev(GPD(30, 8, 0.5), rate=4)
    GEV(loc=46, scale=16, shape=0.5)
    """
    check_family("gpd", gpd, GPD)
    (rate,), dims = line_up(gpd._dims, rate=rate)
    require_in_cells("rate", rate, (rate > 0) & np.isfinite(rate), "finite and above 0")
    return GEV(gpd.loc, gpd.scale, gpd.shape, tail=gpd.tail).maximum_of(rate)._along(dims)


def check_family(name: str, value: Any, family: type) -> None:
    """Raise unless the value is one of our distributions of that family."""
    if not isinstance(value, family):
        raise ValueError(
            f"{name} is a {type(value).__name__}. Pass a skextremes.distributions."
            f"{family.__name__}; {family.__name__}.from_scipy converts one of SciPy's."
        )
