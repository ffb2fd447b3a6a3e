"""Series with equally many values, fitted together, each in its own units."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from skextremes.arguments import FloatArray
from skextremes.exceptions import quietly
from skextremes.fitting.method import Estimate, Method
from skextremes.fitting.mle.kernel import row_values
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.sample import Predictor, Sample, take_series
from skextremes.fitting.schemes import Excesses, Maxima, Scheme
from skextremes.fitting.solver import invert_definite
from skextremes.grid.designs import Basis
from skextremes.grid.status import Status, gravest
from skextremes.inference.confidence.modified_root import Fits
from skextremes.inference.confidence.profile import (
    PROFILES,
    batch_profile_points,
    modified_profile_limits,
)
from skextremes.inference.intervals import IntervalMethod, Request, delta_limits, standard_errors
from skextremes.inference.quantities import Coefficients, Levels, Quantity
from skextremes.inference.result import Result, joint_objective
from skextremes.models.base import Model
from skextremes.models.parameters import UNCHANGED, Parameter, Units

_NAMES = ("loc", "scale", "shape")


class Structure(NamedTuple):
    """The parameters by name, with designs at every row of X; the tail; and the method."""

    parameters: dict[str, Parameter]
    sign: int
    method: Method

    @classmethod
    def of(cls, model: Model, method: Method) -> "Structure":
        """Return the structure of a model, whose own designs may cover only its exceedances."""
        parameters = {name: copy.copy(parameter) for name, parameter in model.parameters.items()}
        for name in _NAMES:
            parameters[name].predictor = parameters[name].at(model.data.frame)
        return cls(parameters, model.sign, method)

    def predictor(self, name: str, bases: Mapping[str, Basis]) -> Predictor:
        """Return a parameter's predictor at every row, given the series' own designs."""
        shared = self.parameters[name].predictor
        return shared._replace(matrix=bases[name].fitted, factors=None) if name in bases else shared


class Batch:
    """The fits of ``values``, shaped (series, count).

    Parameters
    ----------
    values
        Maxima, or values beyond the ``thresholds``.
    rows
        The row of the series for each value, or None if every row has a value.
    bases
        By parameter, the designs that differ by series.
    rate
        The exceedances and trials of each series, or None if every value counts.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        structure: Structure,
        values: FloatArray,
        rows: Any,
        bases: Mapping[str, Basis],
        thresholds: FloatArray | None = None,
        rate: Rate | None = None,
    ) -> None:
        self.structure, self.values, self.rows, self.bases = structure, values, rows, bases
        self.method, self.rate = structure.method, rate
        mean = np.full((values.shape[1], 1), 1 / values.shape[1])
        self.origin = values @ mean if thresholds is None else thresholds[:, None]
        y = values - self.origin
        spread = np.abs(y) @ mean
        self.unit = structure.sign * spread
        y /= self.unit
        origin = self.origin if thresholds is None else np.zeros_like(spread)
        linked = Units(origin, self.unit), Units(np.log(spread), 1.0), UNCHANGED
        pairs = zip(_NAMES, linked, strict=True)
        self.parameters = [structure.parameters[name].in_units(units) for name, units in pairs]
        predictors: Any = map(self._at_values, self.parameters)
        self.sample = Sample(y, *predictors)._replace(exposure=float(thresholds is None))

        self.estimate = self.method.estimate(self.sample)
        self.theta, self.converged = self.estimate.theta, self.estimate.converged
        self.covariance = self._find_covariance()
        if rate is not None and rate.logit.size:
            self._add_rate(rate)

    def _at_values(self, parameter: Parameter) -> Predictor:
        if (basis := self.bases.get(parameter.name)) is None:
            return parameter.predictor if self.rows is None else parameter.predictor.rows(self.rows)
        matrix = basis.fitted
        if self.rows is not None:
            matrix = np.take_along_axis(matrix, self.rows[:, :, None], axis=1)
        return parameter.predictor._replace(matrix=matrix, factors=None)

    def _scheme(self, series: int) -> Scheme:
        return (Excesses if self.sample.is_excesses else Maxima)(self.sample.take([series]))

    def _find_covariance(self) -> FloatArray:
        method = self.method
        if not isinstance(method, MaximumLikelihood) or method.expected_information is None:
            return method.covariance(self.sample, self.estimate)
        # The expected information depends on each series' own rows and units.
        parts = []
        for k in range(len(self.theta)):
            scheme, estimate = (
                self._scheme(k),
                Estimate._make(take_series(f, [k]) for f in self.estimate),
            )
            own = method._replace(expected_information=scheme.expected_information)
            parts.append(own.covariance(scheme.sample, estimate))
        return np.concatenate(parts)

    def _add_rate(self, rate: Rate) -> None:
        found, size = rate.estimate(), self.sample.size
        assert found.information is not None
        self.theta = np.hstack([self.theta, found.theta])
        self.converged = self.converged & found.converged
        added = (0, rate.logit.size)
        self.covariance = np.pad(self.covariance, ((0, 0), added, added))
        self.covariance[:, size:, size:] = invert_definite(found.information)

    @np.errstate(all="ignore")
    def coefficients(self) -> tuple[FloatArray, FloatArray]:
        """Return the parameters and their standard errors, in the data's units."""
        origins, units, rows, logged = zip(
            *(parameter.coefficient_map() for parameter in self.parameters), strict=True
        )
        series, own = np.zeros((len(self.theta), 1)), slice(self.sample.size)
        origin, unit = (np.hstack([series + part for part in parts]) for parts in (origins, units))
        transform = linalg.block_diag(*rows)
        if self.bases:
            transform = np.tile(transform, (len(self.theta), 1, 1))
            for name, where in zip(_NAMES, self.sample.slices, strict=True):
                if name in self.bases:
                    transform[:, where, where] = self.bases[name].transform
        public = Coefficients(origin, unit, transform, np.concatenate(logged))
        theta, covariance = self.theta[:, own], self.covariance[:, own, own]
        errors = np.abs(unit) * standard_errors(public, theta, covariance)
        return public.to_data(public.value(theta[:, None])), errors

    @np.errstate(all="ignore")
    def log_likelihood(self) -> FloatArray:
        """Return the log-likelihood in the data's units, without any prior or the rate's."""
        value: Any = self.estimate.value
        if not isinstance(self.method, MaximumLikelihood) or self.method.prior is not None:
            value = row_values(self.sample, *self.sample.parameters(self.estimate.theta)).sum(1)
        return value - self.sample.y.shape[1] * np.log(np.abs(self.unit[:, 0]))

    def parameters_at(self, shared: Levels, setting: int) -> Levels:
        """Return each series' parameters, in its own units, at the first or second question."""
        levels = shared.take(np.zeros(len(self.theta), dtype=int))
        for k, parameter in enumerate(self.parameters):
            if parameter.predictor.offset is not None:
                levels.offset[:, k] = parameter.predictor.offset[:, 0]
        places = *self.sample.slices, slice(self.sample.size, None)
        for k, name in enumerate([*_NAMES, "rate"]):
            if name in self.bases:
                levels.basis[:, k, places[k]] = self.bases[name].asked[:, setting]
        if self.rate is None:
            levels.offset[:, 3] = np.inf
        basis = levels.basis[:, :, : self.theta.shape[1]]
        return replace(levels, origin=self.origin[:, 0], unit=self.unit[:, 0], basis=basis)

    @np.errstate(all="ignore")
    def intervals(
        self,
        quantity: Quantity,
        series: Any,
        wanted: Any,
        find_limits: IntervalMethod,
        request: Request,
    ) -> tuple[FloatArray, Any]:
        """Return the estimates and limits of targets, each of one ``series``, and their status."""
        table, failed = np.full((3, len(series)), np.nan), np.zeros(len(series), dtype=bool)
        wanted = wanted & self.converged[series]
        table[0, wanted] = quantity.value(self.theta[series])[wanted]
        if (known := ~np.isnan(table[0])).any():
            table[1:, known], failed[known] = self._limits(
                quantity.take(known), series[known], find_limits, request
            )
        lost = np.isnan(table[1:]) & known
        if find_limits in PROFILES:  # as in a single fit, a lost profile is an open end
            table[1:] = np.where(lost, [[-np.inf], [np.inf]], table[1:])
        table = quantity.to_data(np.where(quantity.unit > 0, table, table[[0, 2, 1]]))
        return table, gravest(
            {Status.FAILED_RESAMPLES: failed, Status.NO_INTERVAL: lost.any(axis=0)}
        )

    def _limits(
        self, quantity: Quantity, series: Any, find_limits: IntervalMethod, request: Request
    ) -> tuple[FloatArray, Any]:
        """Return standardised limits shaped (2, targets), and whether any resample failed."""
        reach = special.ndtri(request.tails[1]) * np.array([[-1.0], [1.0]])
        if find_limits is delta_limits:
            value, gradient = (
                quantity.value(self.theta[series]),
                quantity.gradient(self.theta[series]),
            )
            variance = np.einsum("sj,sjk,sk->s", gradient, self.covariance[series], gradient)
            return np.where(np.isinf(value), np.nan, value + reach * np.sqrt(variance)), False
        if find_limits in PROFILES:
            both = np.tile(np.arange(len(series)), 2)
            objective = joint_objective(self.method, self.sample, self.rate)
            roots = np.repeat(reach, len(series))
            fits = Fits(objective, self.sample, self.theta)
            modified = find_limits is modified_profile_limits
            points = batch_profile_points(fits, quantity.take(both), roots, series[both], modified)
            return points.reshape(2, -1), False
        limits, failed = np.empty((2, len(series))), np.zeros(len(series), dtype=bool)
        for k in np.unique(series):
            own, rate = series == k, self.rate and self.rate.take([k])
            with quietly():
                result = Result(self._scheme(k), self.method, rate)
                found = find_limits(result, quantity.take(own), request)
            limits[:, own], failed[own] = found[:2], found.n_failed > 0
        return limits, failed
