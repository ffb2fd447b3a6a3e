"""What the two joint estimators share: fitting, scoring, sampling and reporting."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Never, Self

import numpy as np
import pandas as pd
from scipy import linalg
from sklearn.base import DensityMixin
from sklearn.utils.validation import check_is_fitted

from skextremes.arguments import RandomStateLike, as_generator, check_choice, check_count, is_number
from skextremes.compatibility import StoredEstimator
from skextremes.estimators.contract.fitted_state import (
    forget_fit,
    match_covariates,
    remember_covariates,
)
from skextremes.estimators.contract.reporting import describe_faults
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, warn
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE
from skextremes.inference.summary import Summary
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.assumptions.review import run_checks, warn_of_faults
from skextremes.models.base import Model
from skextremes.models.inputs import Covariates, Data, counts_up, read_covariates
from skextremes.models.log_score import reviewed_score
from skextremes.models.row_arguments import read_rows as read_weighted_rows
from skextremes.models.row_arguments import refuse_arguments
from skextremes.models.tables import as_pandas
from skextremes.multivariate.families.base import Dependence
from skextremes.multivariate.families.registry import resolve_family
from skextremes.multivariate.fit import JointFit, fit_jointly
from skextremes.multivariate.likelihood import JointLikelihood, Rows
from skextremes.multivariate.margins import FittedMargin
from skextremes.multivariate.model import JointModel
from skextremes.multivariate.observations import read_rows

_LEAST_OVERLAP = 3


class JointDensityEstimator(DensityMixin, StoredEstimator, ABC):
    """Univariate margins and a dependence family, fitted by maximum likelihood."""

    dependence: Any
    fixed: Mapping[str, float] | None
    method: str
    _model: JointModel
    _title: ClassVar[str]
    # With routing on, Pipeline.score always sends sample_weight=None, and fails if it is unknown.
    __metadata_request__score: ClassVar = {"sample_weight": None}

    @abstractmethod
    def _margin_model(self, data: Data, names: pd.Index, position: int) -> Model:
        """Tie one variable's settings to its data."""

    @abstractmethod
    def _build_rows(self, margins: list[FittedMargin], values: np.ndarray) -> tuple[Rows, Any]:
        """Return the rows of the likelihood, and how many observations each stands for."""

    @abstractmethod
    def _likelihood_name(self) -> str:
        """Check and return the kind of likelihood."""

    @abstractmethod
    def _describe_data(self) -> dict[str, str]:
        """Set the fitted attributes that describe the data, and return them as text."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any = None, y: Any = None, **unsupported: Never) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : DataFrame, 2-D array or None
            Covariates for the margins. Without any, call ``fit(Y)``.
        y : DataFrame or 2-D array
            The table Y, with a column for each variable. NaN marks a missing value, and the rest
            of its row is used. The columns of an array are called ``y0``, ``y1``, ….
        **unsupported
            What only other estimators take, such as ``sample_weight``. It raises an error.

        Returns
        -------
        self
        """
        refuse_arguments(self, unsupported)
        forget_fit(self)
        self._fit(*read_rows(X, y))
        warn_of_faults(self._findings())
        for message, category in self._caveats:
            warn(message, category)
        return self

    def _findings(self) -> dict[str, Finding]:
        """Check the assumptions of each margin."""
        findings = {}
        for name, margin in zip(self._model.names, self._model.margins, strict=True):
            evidence = Evidence(margin.model, margin.theta, self, self.converged_, False)
            for check, finding in run_checks(evidence).items():
                text = f"In the margin of {name!r}: {finding.text}"
                findings[f"{check} ({name})"] = finding._replace(text=text)
        return findings

    def _fit(self, X: Covariates | None, table: pd.DataFrame) -> None:
        two_stage = check_choice("method", self.method, ("joint", "two_stage")) == "two_stage"
        family = resolve_family(self.dependence, table.shape[1])
        family._check_fittable(self._likelihood_name())
        fixed = _read_fixed(self.fixed, family)
        free = [label for label in family._parameters if label not in fixed]
        _check_variables(table)
        margins = [self._fit_margin(X, table, j) for j in range(table.shape[1])]
        rows, weights = self._build_rows(margins, table.to_numpy().T)
        arrays = [margin.as_arrays() for margin in margins]
        likelihood = JointLikelihood(rows, weights, arrays, family._with_values(fixed), free)
        fit = fit_jointly(likelihood, two_stage)

        parts = zip(margins, likelihood.slices, strict=True)
        moved = [margin.moved(fit.point[part]) for margin, part in parts]
        self._model = JointModel(table.columns, moved, likelihood.family_at(fit.point))
        self._likelihood, self._point, self._two_stage = likelihood, fit.point, two_stage
        self._covariates, self._observations = X, table
        self._facts = self._describe_data() | {f"fixed {k}": f"{v:g}" for k, v in fixed.items()}
        remember_covariates(self, X)
        self.dependence_ = self._model.family
        self.independent_ = self.dependence_._is_independent()
        self.at_boundary_ = tuple(fit.at_boundary)
        alone = two_stage or self.independent_
        self.converged_ = fit.converged and (not alone or all(m.converged for m in margins))
        self.log_likelihood_, self.n_iter_ = fit.log_likelihood, fit.n_iter
        self.aic_ = 2 * fit.point.size - 2 * fit.log_likelihood
        self._set_parameters(likelihood, fit, has_errors=self._review(fit))

    def _fit_margin(self, X: Covariates | None, table: pd.DataFrame, position: int) -> FittedMargin:
        name, column = table.columns[position], table.iloc[:, position]
        rows = np.flatnonzero(column.notna())
        covariates = None if X is None else X.take(rows)
        known = {key: table.attrs[key] for key in ("tail", "blocks_per_year") if key in table.attrs}
        data = Data(column.to_numpy()[rows], covariates, str(name), table.index[rows], known)
        try:
            return FittedMargin.fit(self._margin_model(data, table.columns, position))
        except ValueError as error:
            raise ValueError(f"In the margin of {name!r}: {error}") from None

    def _review(self, fit: JointFit) -> bool:
        """Note what makes the fit doubtful, and tell whether it has standard errors."""
        family, model = self.dependence_, self._model
        shape, name = min(
            (margin.least_shape, str(name))
            for margin, name in zip(model.margins, model.names, strict=True)
        )
        self._caveats: list[tuple[str, type[Warning]]] = []
        self._has_regular_margins = shape > IRREGULAR_SHAPE
        if not self.converged_:
            if shape < -0.98:
                cause = f"the shape of {name!r} runs to -1"
            elif fit.runaway:
                cause = f"it still rises at the limit of the search for {', '.join(fit.runaway)}"
            else:
                cause = "the data do not pin down every parameter"
            message = (
                f"The likelihood has no regular maximum: {cause}. converged_ is False, and the "
                "numbers only show where the search stopped. Try a simpler family or margin, "
                "`fixed`, or more data."
            )
            self._caveats.append((message, ConvergenceWarning))
            return False
        notes, has_errors = [], True
        if self.independent_ and fit.at_boundary:
            notes.append(
                f"The maximum is at independence, on the boundary of the {family.name} family, "
                "where its parameters have no standard errors. That does not prove independence, "
                "and joint exceedances are far likelier under even slight dependence."
            )
        elif fit.at_boundary:
            notes.append(
                f"The maximum is on the boundary of the {family.name} family. The standard errors "
                f"of {', '.join(fit.at_boundary)} are NaN, and the others take that boundary as "
                "known."
            )
        if family._irregularity and not self.independent_:
            has_errors = False
            notes.append(
                f"The density of the {family.name} family {family._irregularity}. The estimate "
                "maximises a smoothed likelihood, the standard errors are NaN, and the AIC is not "
                "comparable with other families'."
            )
        if not self._has_regular_margins:
            has_errors = False
            notes.append(
                f"The shape of {name!r} is {shape:.3g}. Below {IRREGULAR_SHAPE} the estimates are "
                "not normal, so the standard errors are NaN."
            )
        self._caveats += [(note, InferenceWarning) for note in notes]
        return has_errors

    def _set_parameters(self, likelihood: JointLikelihood, fit: JointFit, has_errors: bool) -> None:
        estimates: dict[str, float] = {}
        jacobians = []
        for name, margin in zip(self._model.names, self._model.margins, strict=True):
            labels, values, jacobian = margin.coefficients()
            estimates |= {f"{name}.{k}": v for k, v in zip(labels, values, strict=True)}
            jacobians.append(jacobian)
        for label, allowed in likelihood.ranges.items():
            estimates[label] = value = self.dependence_._values()[label]
            jacobians.append(np.array([[allowed.slope(value)]]))
        self.params_ = pd.Series(estimates, name="estimate", dtype=float)
        jacobian, index = linalg.block_diag(*jacobians), self.params_.index
        known = ~index.isin(fit.at_boundary) & has_errors
        with np.errstate(all="ignore"):
            covariance = jacobian @ fit.covariance @ jacobian.T
            covariance[~np.outer(known, known)] = np.nan
            self.covariance_ = pd.DataFrame(covariance, index, index)
            self.std_errors_ = pd.Series(np.sqrt(np.diag(covariance)), index, name="std_error")

    def _match(self, X: Covariates | None) -> Covariates | None:
        """Check new covariates against the fitted ones."""
        check_is_fitted(self)
        models = [margin.model for margin in self._model.margins]
        # A margin that takes every column makes the strictest demand on X.
        strictest = max(models, key=lambda m: "." in [str(p.spec) for p in m.parameters.values()])
        return match_covariates(self, strictest, X)

    def _read_covariates(self, X: Any) -> Covariates | None:
        check_is_fitted(self)
        if not self.converged_:
            warn("This fit did not converge. Do not use its answers.", InferenceWarning)
        fitted = self._covariates
        return self._match(read_covariates(X, None if fitted is None else fitted.frame))

    def _read_new_rows(self, X: Any, y: Any) -> tuple[Covariates | None, pd.DataFrame]:
        X, y = (None, as_pandas(X)) if y is None else (X, as_pandas(y))
        covariates, table = read_rows(X, y)
        covariates, names = self._match(covariates), self._model.names
        named = isinstance(y, pd.DataFrame)
        if table.shape[1] != len(names) or (named and set(table.columns) != set(names)):
            raise ValueError(
                f"Y has the columns {list(table.columns)}, but the fit had {list(names)}. "
                "Pass the same variables."
            )
        return covariates, table[names] if named else table.set_axis(names, axis=1)

    def predict_margins(self, X: Any = None) -> dict[Any, Any]:
        """Return each variable's fitted GEV, or the GPD of its exceedances, by column name."""
        covariates, model = self._read_covariates(X), self._model
        pairs = zip(model.names, model.margins, strict=True)
        return {name: margin.distribution(covariates) for name, margin in pairs}

    def residuals(self) -> pd.DataFrame:
        """Return Y without its units and covariates, for `empirical_pickands` and its relatives.

        If the margins are right, maxima become standard Gumbel and exceedances standard
        exponential; a value short of its threshold keeps its order, at or below zero. They grow
        toward the modelled tail, for minima too.
        """
        check_is_fitted(self)
        pairs = zip(self._observations.items(), self._model.margins, strict=True)
        columns = {name: m.residuals(y.to_numpy(), self._covariates) for (name, y), m in pairs}
        return pd.DataFrame(columns, index=self._observations.index)

    def score_samples(self, X: Any = None, y: Any = None) -> np.ndarray:
        """Return the log density of each row; −inf outside the support.

        A missing value is integrated out, so an empty row scores 0. A threshold model censors the
        values short of their thresholds, whichever likelihood fitted it.
        """
        covariates, table = self._read_new_rows(X, y)
        return self._model.log_density(table.to_numpy().T, covariates)

    def score(self, X: Any = None, y: Any = None) -> float:
        """Return the mean of `score_samples` over the rows that have a value. Higher is better.

        Without covariates, call ``score(Y)``. Scores at different thresholds cannot be compared.
        """
        covariates, table = self._read_new_rows(X, y)
        filled = _filled(table)
        scores = self._model.log_density(table.to_numpy().T, covariates)
        return reviewed_score(float(scores[filled].mean()))

    def _mean_log_score(self, X: Any, y: Any, sample_weight: Any) -> float:
        """Return `metrics.log_scorer`: the same, with a floor under each row."""
        covariates, table = self._read_new_rows(X, y)
        rows = read_weighted_rows(None, table, table=True, sample_weight=sample_weight)
        if covariates is not None and len(rows.y) < len(table):
            covariates = covariates.take(np.flatnonzero(sample_weight))
        filled = _filled(pd.DataFrame(rows.y))
        return rows.take(filled).mean(self._model.log_scores(rows.y.T, covariates)[filled])

    def sample(
        self, n_samples: int = 1, X: Any = None, random_state: RandomStateLike = None
    ) -> np.ndarray:
        """Draw rows like those of Y: shaped (n_samples, variables), or (rows of X, n_samples, …).

        A threshold model draws a value short of its threshold from the observed ones. The
        dependence there is the tail's carried downward, and was not fitted to those values.
        """
        covariates = self._read_covariates(X)
        n_rows = 1 if covariates is None else len(covariates.frame)
        shape = check_count("n_samples", n_samples), n_rows
        rng = as_generator(random_state)
        log_x = self._model.draw_log_x(rng.exponential(size=shape).ravel(), rng)
        draws = self._model.from_log_x(log_x.reshape(-1, *shape), covariates).T
        return draws[0] if covariates is None else draws

    def summary(self) -> Summary:
        """Return a table of the fit, which prints in the terminal and in Jupyter."""
        check_is_fitted(self)
        family = self.dependence_
        facts = self._facts | {
            "log-likelihood": f"{self.log_likelihood_:.3f}",
            "AIC": f"{self.aic_:.2f}",
            "extremal coefficient": f"{family.extremal_coefficient:.3f}",
        }
        stages = "in two stages" if self._two_stage else "jointly"
        title = f"{self._title} with {family.name} dependence, fitted {stages}"
        table = pd.concat([self.params_, self.std_errors_], axis=1)
        notes = [message for message, _ in self._caveats] + describe_faults(self._findings())
        return Summary(title, facts, table, notes)


def _read_fixed(fixed: Any, family: Dependence) -> dict[str, float]:
    if fixed is None:
        return {}
    parameters = family._parameters
    if not isinstance(fixed, Mapping) or not set(fixed) <= set(parameters):
        raise ValueError(
            f"fixed={fixed!r} must be a dict with some of the keys {list(parameters)}. "
            "To fix a margin's parameter, set scale or shape to a number."
        )
    for label, value in fixed.items():
        if not (is_number(value) and value in parameters[label].range):
            interval = parameters[label].range.interval
            raise ValueError(f"fixed[{label!r}] must lie in {interval}; got {value!r}.")
    return {label: float(value) for label, value in fixed.items()}


def _filled(table: pd.DataFrame) -> np.ndarray:
    """Tell which rows have a value to score."""
    filled = table.notna().any(axis=1).to_numpy()
    if not filled.any():
        raise ValueError("Every value of Y is missing. Pass rows that can be scored.")
    return filled


def _check_variables(table: pd.DataFrame) -> None:
    for name, column in table.items():
        if counts_up(column.to_numpy()):
            raise ValueError(
                f"The column {name!r} of Y counts up from {column.min():g}, like a year. "
                "Leave it out of Y, or pass it as X."
            )
    present = table.notna()
    shared = present[present.sum(axis=1) > 1].sum()
    if shared.min() < _LEAST_OVERLAP:
        raise ValueError(
            f"Only {shared.min()} rows of Y have both {shared.idxmin()!r} and another variable, "
            f"and dependence needs at least {_LEAST_OVERLAP}. Check that the rows are aligned."
        )


def observations_of(estimator: JointDensityEstimator) -> pd.DataFrame:
    """Return the table to which a joint estimator was fitted."""
    return estimator._observations
