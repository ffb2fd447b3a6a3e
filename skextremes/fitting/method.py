"""What a fitting method is: a rule from a batch of samples to coefficients."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.fitting.sample import Sample


class Estimate(NamedTuple):
    """Coefficients θ shaped (batch, size), and whether each series has a valid estimate.

    A method that iterates adds the count of steps; one that maximises adds the value reached and
    the negated Hessian there.
    """

    theta: FloatArray
    converged: NDArray[np.bool_]
    n_iter: NDArray[np.int_] | None = None
    value: FloatArray | None = None
    information: FloatArray | None = None

    def take(self, series: Any) -> "Estimate":
        """Return the estimates of some of the series."""
        return Estimate._make(None if field is None else field[series] for field in self)

    def put(self, series: Any, other: "Estimate") -> None:
        """Overwrite the estimates of some of the series."""
        for field, new in zip(self, other, strict=True):
            if field is not None:
                field[series] = new  # type: ignore[assignment]


class Method(Protocol):
    """A picklable way to fit. It neither warns nor raises for a series that it cannot fit."""

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit every series. ``start``, shaped (1 or batch, size), is a guess to use or ignore."""

    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return the covariance of θ, shaped (batch, size, size); NaN where there is none."""


def join_estimates(parts: list[Estimate]) -> Estimate:
    """Join the estimates of consecutive batches."""
    if len(parts) == 1:
        return parts[0]
    fields = zip(*parts, strict=True)
    return Estimate._make(None if f[0] is None else np.concatenate(f) for f in fields)
