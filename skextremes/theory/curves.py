"""The curves that show convergence, as tables for `skextremes.plotting` to draw."""

from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import check_positive
from skextremes.distributions import GEV
from skextremes.theory.approximations import local_shape, locate_threshold
from skextremes.theory.convergence import rescale, rescaled_maximum
from skextremes.theory.domain import find_domain
from skextremes.theory.parent import check_sizes
from skextremes.theory.tail import Tail

GUMBEL_GRID = np.linspace(-2.2, 7.0, 300)


@np.errstate(all="ignore")
def maximum_curve(dist: Any, n: float, tail: str) -> pd.DataFrame:
    """Return ``z`` = (Mₙ − bₙ)/aₙ over `GUMBEL_GRID`, with its exact ``pdf`` and ``cdf``."""
    far = Tail(dist, tail)
    z, pdf = rescaled_maximum(far, float(check_sizes(n)), GUMBEL_GRID)
    within = np.exp(-np.exp(-GUMBEL_GRID))
    cdf = within if tail == "upper" else 1 - within
    return pd.DataFrame({"z": far.parent.sign * z, "pdf": pdf, "cdf": cdf})


@np.errstate(all="ignore")
def excess_curve(dist: Any, threshold: float, tail: str) -> pd.DataFrame:
    """Return ``z``, the size of an excess in units of φ(u), with its exact ``sf``."""
    far = Tail(dist, tail)
    origin = locate_threshold(far, threshold)
    w = np.linspace(0, 7, 200)
    return pd.DataFrame({"z": rescale(far, origin, far.depth(origin) + w)[0], "sf": np.exp(-w)})


@np.errstate(all="ignore")
def quantile_curves(dist: Any, n: float, tail: str) -> pd.DataFrame:
    """Return the exact and approximate quantiles of Mₙ, indexed by their Gumbel variate."""
    far, n = Tail(dist, tail), float(check_sizes(check_positive("n", n)))
    origin = far.locate(np.log(n))
    shapes = {"ultimate": find_domain(far).shape, "penultimate": float(local_shape(far, origin))}
    curves = {"exact": rescaled_maximum(far, n, GUMBEL_GRID)[0]} | {
        name: GEV(0, 1, shape).from_reduced(GUMBEL_GRID)
        for name, shape in shapes.items()
        if not np.isnan(shape)
    }
    z = pd.DataFrame(curves, index=GUMBEL_GRID)
    return far.parent.to_data(far.value(origin)) + far.parent.sign * far.scale(origin) * z
