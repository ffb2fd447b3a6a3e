"""Series with equally many values, fitted together, each in its own units."""

import copy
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
from skextremes.fitting.sample import Sample, take_series
from skextremes.fitting.schemes import Excesses, Maxima, Scheme
from skextremes.fitting.solver import invert_definite
from skextremes.grid.status import Status, gravest
from skextremes.inference.confidence.modified_root import Fits
from skextremes.inference.confidence.profile import (
    PROFILES,
    batch_profile_points,
    modified_profile_limits,
)
from skextremes.inference.intervals import IntervalMethod, Request, delta_limits, standard_errors
from skextremes.inference.quantities import Coefficients, Levels
from skextremes.inference.result import Result, joint_objective
from skextremes.models.base import Model
from skextremes.models.parameters import UNCHANGED, Parameter, Units


class Structure(NamedTuple):
    """The parameters loc, scale and shape, with designs at every row of X; the tail; the method."""

    parameters: list[Parameter]
    sign: int
    method: Method

    @classmethod
    def of(cls, model: Model, method: Method) -> "Structure":
        """Return the structure of a model, whose own designs may cover only its exceedances."""
        parameters = [copy.copy(model.parameters[name]) for name in ("loc", "scale", "shape")]
        for parameter in parameters:
            parameter.predictor = parameter.at(model.data.frame)
        return cls(parameters, model.sign, method)


class Batch:
    """The fits of ``values``, shaped (series, count).

    Parameters
    ----------
    values
        Maxima, or for a threshold model the values minus ``thresholds``.
    rows
        The row of the shared covariates for each value, or None if every row has a value.
    rate
        The exceedances and trials of each series, or None if every value counts.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        structure: Structure,
        values: FloatArray,
        rows: Any,
        thresholds: FloatArray | None = None,
        rate: Rate | None = None,
    ) -> None:
        self.method, self.rate = structure.method, rate
        mean = np.full((values.shape[1], 1), 1 / values.shape[1])
        origin = values @ mean if thresholds is None else np.zeros((len(values), 1))
        y = values - origin
        spread = np.abs(y) @ mean
        self.unit = structure.sign * spread
        self.origin = origin if thresholds is None else thresholds[:, None]
        y /= self.unit
        linked = Units(origin, self.unit), Units(np.log(spread), 1.0), UNCHANGED
        pairs = zip(structure.parameters, linked, strict=True)
        self.parameters = [parameter.in_units(units) for parameter, units in pairs]
        predictors: Any = (
            p.predictor if rows is None else p.predictor.rows(rows) for p in self.parameters
        )
        self.sample = Sample(y, *predictors)._replace(exposure=float(thresholds is None))

        self.estimate = self.method.estimate(self.sample)
        self.theta, self.converged = self.estimate.theta, self.estimate.converged
        self.covariance = self._find_covariance()
        if rate is not None and rate.logit.size:
            self._add_rate(rate)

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
        public = Coefficients(origin, unit, linalg.block_diag(*rows), np.concatenate(logged))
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

    @np.errstate(all="ignore")
    def return_levels(
        self, shared: Levels, find_limits: IntervalMethod, request: Request
    ) -> tuple[FloatArray, Any]:
        """Return estimates and limits shaped (series, 3, periods), and each series' status."""
        series = np.repeat(np.arange(len(self.theta)), len(shared))
        levels, theta = self._own_levels(shared, series), self.theta[series]
        short = np.zeros(len(series), dtype=bool)
        if self.sample.is_excesses:
            short = levels.reduced + special.log_expit(levels.parameters(theta)[3]) < -1e-12
        known, failed = self.converged[series] & ~short, np.zeros(len(series), dtype=bool)
        table = np.full((3, len(series)), np.nan)
        table[0, known] = levels.value(theta)[known]
        if known.any():
            table[1:, known], failed[known] = self._limits(
                levels.take(known), series[known], find_limits, request
            )
        lost = np.isnan(table[1:]).any(axis=0) & known
        if find_limits in PROFILES:  # as in a single fit, a lost profile is an open end
            table[1:] = np.where(np.isnan(table[1:]) & known, [[-np.inf], [np.inf]], table[1:])
        table = levels.to_data(table[[0, 1, 2] if self.unit[0, 0] > 0 else [0, 2, 1]])
        faults = {
            Status.FAILED_RESAMPLES: failed,
            Status.NO_INTERVAL: lost,
            Status.SHORT_PERIOD: short,
        }
        status = gravest(faults).reshape(-1, len(shared)).max(axis=1)
        return table.reshape(3, -1, len(shared)).swapaxes(0, 1), status

    def _own_levels(self, shared: Levels, series: Any) -> Levels:
        """Return the levels of each series in turn, in its own units."""
        levels = shared.take(np.tile(np.arange(len(shared)), len(self.theta)))
        for k, parameter in enumerate(self.parameters):
            if parameter.predictor.offset is not None:
                levels.offset[:, k] = np.broadcast_to(parameter.predictor.offset, self.unit.shape)[
                    series, 0
                ]
        if self.rate is None:
            levels.offset[:, 3] = np.inf
        basis = levels.basis[:, :, : self.theta.shape[1]]
        return replace(
            levels, origin=self.origin[series, 0], unit=self.unit[series, 0], basis=basis
        )

    def _limits(
        self, levels: Levels, series: Any, find_limits: IntervalMethod, request: Request
    ) -> tuple[FloatArray, Any]:
        """Return standardised limits shaped (2, levels), and whether any resample failed."""
        reach = special.ndtri(request.tails[1]) * np.array([[-1.0], [1.0]])
        if find_limits is delta_limits:
            value, gradient = levels.value(self.theta[series]), levels.gradient(self.theta[series])
            variance = np.einsum("sj,sjk,sk->s", gradient, self.covariance[series], gradient)
            return value + reach * np.sqrt(variance), False
        if find_limits in PROFILES:
            both = np.tile(np.arange(len(series)), 2)
            objective = joint_objective(self.method, self.sample, self.rate)
            roots = np.repeat(reach, len(series))
            fits = Fits(objective, self.sample, self.theta)
            modified = find_limits is modified_profile_limits
            points = batch_profile_points(fits, levels.take(both), roots, series[both], modified)
            return points.reshape(2, -1), False
        limits, failed = np.empty((2, len(series))), np.zeros(len(series), dtype=bool)
        for k in np.unique(series):
            own, rate = series == k, self.rate and self.rate.take([k])
            with quietly():
                result = Result(self._scheme(k), self.method, rate)
                found = find_limits(result, levels.take(own), request)
            limits[:, own], failed[own] = found[:2], found.n_failed > 0
        return limits, failed
