"""Finds a dependence family from its name."""

from collections.abc import Callable
from typing import Any

from skextremes.multivariate.families.base import Dependence
from skextremes.multivariate.families.bilogistic import Bilogistic, NegativeBilogistic
from skextremes.multivariate.families.dirichlet import Beta, Dirichlet
from skextremes.multivariate.families.logistic import AsymmetricLogistic, Logistic, NestedLogistic
from skextremes.multivariate.families.negative_logistic import (
    AsymmetricNegativeLogistic,
    NegativeLogistic,
)
from skextremes.multivariate.families.polynomial import (
    AsymmetricMixed,
    PiecewisePolynomial,
    Polynomial,
)
from skextremes.multivariate.families.storm_profiles import Circular, HuslerReiss
from skextremes.multivariate.families.time_series import TimeSeriesLogistic

_FOR_ANY_NUMBER: dict[str, Callable[[int], Dependence]] = {
    Logistic.name: lambda d: Logistic(n_variables=d),
    AsymmetricLogistic.name: lambda d: AsymmetricLogistic(psi=[0.8] * d),
    NestedLogistic.name: lambda d: NestedLogistic(n_variables=d),
    NegativeLogistic.name: lambda d: NegativeLogistic(n_variables=d),
    Dirichlet.name: lambda d: Dirichlet([1.0] * d),
    TimeSeriesLogistic.name: lambda d: TimeSeriesLogistic([2.0] * (d - 1)),
}
_FOR_TWO: dict[str, Dependence] = {
    family.name: family
    for family in (
        AsymmetricNegativeLogistic(),
        Bilogistic(),
        NegativeBilogistic(),
        HuslerReiss(),
        Circular(),
        Beta(),
        AsymmetricMixed(),
        Polynomial(),
        PiecewisePolynomial(),
    )
}


def resolve_family(dependence: Any, n_variables: int) -> Dependence:
    """Return the family that an estimator's `dependence` stands for."""
    names = sorted([*_FOR_ANY_NUMBER, *_FOR_TWO])
    if isinstance(dependence, Dependence):
        family = dependence
    elif not isinstance(dependence, str) or dependence not in names:
        raise ValueError(
            f"dependence must be a family, such as Logistic(), or one of {names}; "
            f"got {dependence!r}."
        )
    elif dependence in _FOR_TWO:
        family = _FOR_TWO[dependence]
    else:
        family = _FOR_ANY_NUMBER[dependence](n_variables)
    if family.n_variables != n_variables:
        raise ValueError(
            f"dependence={dependence!r} is for {family.n_variables} variables, but Y has "
            f"{n_variables} columns. These families take more than two: {sorted(_FOR_ANY_NUMBER)}."
        )
    return family
