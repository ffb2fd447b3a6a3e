"""Passing distributions to and from ``scipy.stats``."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import stats

from skextremes.arguments import FloatArray
from skextremes.distributions.maps import Dims, line_up


class StandardForm(stats.rv_continuous):
    """One of our distributions with μ = 0 and σ = 1, for those that SciPy lacks."""

    def __init__(self, standard: Any, **options: Any) -> None:
        self.standard = standard
        super().__init__(**options | {"shapes": "shape"})

    def _updated_ctor_param(self) -> dict[str, Any]:
        # SciPy rebuilds the object from these when it freezes it.
        return super()._updated_ctor_param() | {"standard": self.standard}

    def _with(self, shape: Any) -> Any:
        return self.standard._replace(shape=shape)

    def _argcheck(self, shape: Any) -> Any:
        return np.isfinite(shape)

    def _get_support(self, shape: Any) -> Any:
        return self._with(shape).support()

    def _pdf(self, x: Any, shape: Any) -> Any:
        return self._with(shape).pdf(x)

    def _logpdf(self, x: Any, shape: Any) -> Any:
        return self._with(shape).logpdf(x)

    def _cdf(self, x: Any, shape: Any) -> Any:
        return self._with(shape).cdf(x)

    def _sf(self, x: Any, shape: Any) -> Any:
        return self._with(shape).sf(x)

    def _ppf(self, q: Any, shape: Any) -> Any:
        return self._with(shape).ppf(q)

    def _isf(self, q: Any, shape: Any) -> Any:
        return self._with(shape).isf(q)

    def _stats(self, shape: Any) -> Any:
        return self._with(shape).mean(), self._with(shape).var(), None, None


def read_frozen(
    frozen: Any, family: str, known: Collection[str]
) -> tuple[str, list[FloatArray], Dims | None]:
    """Return a frozen distribution's name, its shape (or 0), loc and scale, and their dimensions.

    The name of a `StandardForm` of the family is its tail.
    """
    dist = getattr(frozen, "dist", None)
    name = getattr(dist, "name", None)
    if isinstance(dist, StandardForm) and name == family:
        name = dist.standard.tail
    elif dist is None or name not in known:
        raise ValueError(
            f"{name or frozen!r} is not a {family}. Pass a frozen scipy.stats distribution, "
            f"one of {list(known)}, with its parameters given."
        )
    names = [*([dist.shapes] if dist.shapes else []), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    (loc, scale, shape), dims = line_up(
        None, loc=given["loc"], scale=given["scale"], shape=given.get(dist.shapes, 0.0)
    )
    return str(name), [shape, loc, scale], dims
