"""Extreme conditional quantiles from any scikit-learn regressor."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, is_classifier
from sklearn.metrics import mean_pinball_loss
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    check_probability,
    tail_sign,
)
from skextremes.compatibility import StoredEstimator
from skextremes.distributions import GPD
from skextremes.estimators.contract.fitted_state import forget_fit
from skextremes.estimators.contract.questions import read_numbers, shape_answer
from skextremes.estimators.contract.tail_fits import fit_excesses, fit_scale_formula
from skextremes.estimators.gpd import GPDEstimator
from skextremes.fitting.tails.spliced import Spliced, tail_start
from skextremes.models.inputs import Data, as_floats
from skextremes.models.regression.boosted import BoostedTail, boost_tail
from skextremes.models.regression.default import BoostedLine
from skextremes.models.regression.features import Features, formula_frame
from skextremes.models.regression.held_out import HeldOut, predict_held_out
from skextremes.models.regression.regressors import fit_rows, predict_rows, seeded, take_rows
from skextremes.models.regression.review import (
    review_ceiling,
    review_ends,
    review_exceedances,
    review_shape,
    warn_if_negative,
    warn_of_body,
)
from skextremes.models.regression.rows import digest, read_regression_rows
from skextremes.models.regression.ties import Ties
from skextremes.models.tables import as_pandas
from skextremes.records.missing_codes import warn_of_missing_codes

# The GPD describes this share of the rows, or this many if that is more.
_TAIL_SHARE, _TAIL_COUNT = 0.05, 200
# An answer with more than this probability between it and the threshold lies in the body.
_BODY = 0.1


class TailRegressor(RegressorMixin, StoredEstimator):
    """Predict extreme conditional quantiles, with a GPD above the predictions of any regressor.

    A regressor cannot learn a quantile that only a few rows exceed. Here it learns a moderate one,
    the threshold, and a generalised Pareto distribution extrapolates from there. The excesses are
    measured from out-of-fold predictions, so the tail allows for the regressor's own errors.

    Parameters
    ----------
    estimator : scikit-learn regressor, optional
        It predicts the threshold, and decides what X may hold. A quantile near 0.8 is best (0.2
        for the lower tail), but a regressor of the mean will do. The default is a linear
        regression followed by shallow gradient boosting at that quantile.
    quantile : float, default 0.99
        What `predict` returns and `score` judges: the probability that y is below the prediction.
    tail_model : str or list, default "boosting"
        How the GPD's scale varies. "boosting" uses shallow trees on X and the threshold, with the
        number of rounds chosen by cross-validation. "constant" is one scale for all rows.
        Anything else is a formula or a list of columns for the log scale, as in `GPDEstimator`,
        and may name ``threshold``. Except with "constant", trees also let the probability of
        exceeding the threshold vary, if the held-out rows show that it does.
    cv : int, splitter, list of splits or "prefit", default 5
        The folds. A number shuffles the rows, or their ``groups``. Rows that are never held out,
        as the first are not in ``TimeSeriesSplit``, train only the regressor. "prefit" is for a
        ``FrozenEstimator`` that was fitted to other rows.
    tail : {"upper", "lower"}, default "upper"
        "lower" models low values, and needs a ``quantile`` such as 0.01.
    random_state : int, Generator or None
        The seed of the folds, of the trees, and of a regressor that has none of its own.

    Attributes
    ----------
    estimator_ : regressor
        The regressor, refitted to all the rows.
    thresholds_ : ndarray
        The out-of-fold threshold of each training row; NaN if it was never held out.
    n_exceedances_, rate_ : float
        The number of held-out rows that exceed their thresholds, and their share.
    shape_ : float
        The shape ξ of the GPD, which is the same at every row. Positive is a heavy tail.
    n_rounds_ : dict
        The rounds of boosting kept for the "scale" and for the "rate". 0 is a constant.
    scale_estimator_ : GPDEstimator or None
        With a formula, its fit to all the excesses.
    converged_ : bool
        False if the shape could not be estimated, and was fixed.
    y_digest_ : int
        A checksum of the training values, by which the calibration plot knows them.

    See Also
    --------
    GPDEstimator : A parametric tail, with return levels and confidence intervals.
    skextremes.plotting.plot_tail_calibration : How often held-out values exceed the predictions.

    Examples
    --------
    The true 99.9% quantiles at these two rows are 7.2 and 14.3.

    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-1, 1, (5000, 2))
    >>> y = (1 + (X[:, 0] > 0)) * rng.standard_t(4, 5000)
    >>> model = TailRegressor(quantile=0.999, random_state=0).fit(X, y)
    >>> model.predict([[-0.5, 0], [0.5, 0]]).round()
    array([ 8., 14.])
    """

    def __init__(
        self,
        estimator: BaseEstimator | None = None,
        *,
        quantile: float = 0.99,
        tail_model: str | Sequence[str | int] = "boosting",
        cv: Any = 5,
        tail: str = "upper",
        random_state: RandomStateLike = None,
    ) -> None:
        self.estimator = estimator
        self.quantile = quantile
        self.tail_model = tail_model
        self.cv = cv
        self.tail = tail
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # the score is a loss, not R²
        if hasattr(regressor := self._regressor(), "__sklearn_tags__"):
            inner = get_tags(regressor).input_tags
            tags.input_tags.sparse, tags.input_tags.allow_nan = inner.sparse, inner.allow_nan
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return "converged_" in self.__dict__

    def _regressor(self) -> BaseEstimator:
        if self.estimator is not None:
            return self.estimator
        return BoostedLine(0.2 if self.tail == "lower" else 0.8)

    def fit(
        self, X: Any, y: ArrayLike, *, sample_weight: ArrayLike | None = None, groups: Any = None
    ) -> Self:
        """Fit the regressor and the tail.

        Parameters
        ----------
        X : whatever the regressor takes
            The covariates.
        y : array_like
            Every value, and not only the extreme ones.
        sample_weight : array_like, optional
            How often each row counts: a weight of 2 is the row twice, in one fold.
        groups : array_like, optional
            A label for each row, such as its year or its site. Rows that depend on each other
            should share one, which keeps them in one fold.

        Returns
        -------
        self
        """
        forget_fit(self)
        self._sign, regressor = tail_sign(self.tail), self._regressor()
        self._check_settings(regressor)
        X, data = read_regression_rows(X, y, sample_weight, groups)
        weights = data.weights_or_ones
        rows, seed = np.flatnonzero(weights), int(as_generator(self.random_state).integers(2**31))
        warn_of_missing_codes("y", data.y[rows])
        if self.random_state is not None or self.estimator is None:
            regressor = seeded(regressor, seed)

        held_out = predict_held_out(regressor, X, data, self.cv, seed)
        self.estimator_ = fit_rows(regressor, X, data.y, data.weights, rows)
        validate_data(self, as_pandas(X), skip_check_array=True)
        self._ties = Ties.of(self._sign * data.y[rows], weights[rows])
        thresholds = self._ties.thresholds(self._sign * held_out.predictions)
        residuals = self._ties.residuals(self._sign * data.y[held_out.rows], thresholds)
        self.thresholds_ = np.full(len(data.y), np.nan)
        self.thresholds_[held_out.rows] = self._sign * thresholds
        self.y_digest_ = digest(data.y)

        weights = weights[held_out.rows]
        self.n_exceedances_ = float(weights[residuals > 0].sum())
        self.rate_ = self.n_exceedances_ / float(weights.sum())
        review_exceedances(self.n_exceedances_, self.rate_, self._sign, data.weights is not None)
        scales = self._fit_scales(X, data, held_out, residuals, weights, seed)
        self._fit_residuals(*self._ties.standardise(residuals, scales, weights))
        review_shape(self.shape_)
        review_ceiling(self._sign * self._ties.ceiling)
        return self

    def _check_settings(self, regressor: BaseEstimator) -> None:
        self._own_quantile()
        is_estimator = all(hasattr(regressor, name) for name in ("fit", "predict", "get_params"))
        is_tagged = hasattr(regressor, "__sklearn_tags__")
        if (
            isinstance(regressor, type)
            or not is_estimator
            or (is_tagged and is_classifier(regressor))
        ):
            raise ValueError(
                f"estimator={regressor!r} is not a regressor. Pass one such as "
                "HistGradientBoostingRegressor(loss='quantile', quantile=0.8), or None."
            )
        if not np.iterable(self.tail_model):
            raise ValueError(
                f"tail_model={self.tail_model!r} is not understood. Pass 'boosting', 'constant', "
                "a formula or a list of columns."
            )

    def _own_quantile(self) -> float:
        quantile = check_probability("quantile", self.quantile)
        if tail_sign(self.tail) * (quantile - 0.5) < 0:
            other = "lower" if self.tail == "upper" else "upper"
            raise ValueError(
                f"quantile={quantile:g} is not in the {self.tail} tail: it is the probability "
                f"below the prediction. Set quantile={1 - quantile:g}, or tail={other!r}."
            )
        return quantile

    def _fit_scales(
        self,
        X: Any,
        data: Data,
        held_out: HeldOut,
        residuals: FloatArray,
        weights: FloatArray,
        seed: int,
    ) -> FloatArray:
        """Fit how the rate and the scale vary, and return the scale of each held-out row."""
        kind = self.tail_model if isinstance(self.tail_model, str) else "columns"
        thresholds, beyond = self.thresholds_[held_out.rows], residuals > 0
        self._unit = float(np.average(np.abs(residuals), weights=weights)) or 1.0
        self._features = Features()
        self._trees: BoostedTail | None = None
        self.scale_estimator_: GPDEstimator | None = None
        self.n_rounds_ = {"scale": 0, "rate": 0}
        scales: FloatArray = np.ones(len(residuals))
        if kind not in ("boosting", "constant"):
            frame = formula_frame(take_rows(X, held_out.rows), thresholds, self.tail_model)
            self.scale_estimator_ = fit_scale_formula(self.tail_model, frame, residuals, weights)
            self._unit = 1.0
        if kind != "constant" and beyond.any():
            # The transformers learn from all the regressor's rows, and so know every category.
            counts = data.weights_or_ones
            rows = np.flatnonzero(counts)
            features = self._features.learn(
                self.estimator_, take_rows(X, rows), data.y[rows], counts[rows]
            )
            features = features[rows.searchsorted(held_out.rows)]
            if not self._ties.is_heaped:  # or else whole regions may rightly exceed
                review_ends(features, self._features.names, beyond)
            features = np.column_stack([self._sign * thresholds, features])
            self._trees, scales = boost_tail(
                features,
                residuals / self._unit,
                weights,
                held_out.folds,
                seed,
                with_scale=kind == "boosting",
            )
            self.n_rounds_["scale"] = len(self._trees.log_scale.rounds)
            self.n_rounds_["rate"] = len(self._trees.log_odds.rounds)
        if self.scale_estimator_ is not None:
            return self.scale_estimator_.predict_distribution(frame).scale
        return self._unit * scales

    def _fit_residuals(self, residuals: FloatArray, weights: FloatArray) -> None:
        """Fit the law of the standardised residuals, with a GPD for the highest."""
        gpd, converged, beyond = None, False, residuals > 0
        if beyond.any():
            count = max(_TAIL_SHARE * weights.sum(), _TAIL_COUNT)
            start = tail_start(residuals[beyond], weights[beyond], count)
            top = residuals > start
            scale, shape, converged = fit_excesses(residuals[top] - start, weights[top])
            gpd = GPD(start, scale, shape)
        self._law = Spliced(residuals, weights, gpd)
        self.shape_ = np.nan if gpd is None else float(gpd.shape)
        self.converged_ = converged

    def _at(self, X: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return columns of the signed threshold, the rate and the scale at each row."""
        check_is_fitted(self)
        if X is None:
            raise ValueError("X is None. Pass the covariates of the rows to predict.")
        predictions = predict_rows(self.estimator_, X)
        validate_data(self, as_pandas(X), reset=False, skip_check_array=True)
        signed = self._ties.thresholds(self._sign * predictions)
        rates: FloatArray = np.full(len(signed), self.rate_)
        scales: FloatArray = np.ones(len(signed))
        if self._trees is not None:
            features = np.column_stack([signed, self._features.at(X, len(signed))])
            rates, scales = self._trees.at(features)
        if (formula := self.scale_estimator_) is not None:
            frame = formula_frame(X, self._sign * signed, formula.scale)
            scales = formula.predict_distribution(frame).scale
        return signed[:, None], rates[:, None], self._unit * scales[:, None]

    def predict(self, X: Any) -> FloatArray:
        """Return the ``quantile`` of y at each row of X."""
        return self.predict_quantiles(X, self._own_quantile())

    def predict_quantiles(self, X: Any, quantiles: ArrayLike) -> FloatArray:
        """Return conditional quantiles of y, which never cross. Those of a rounded y are rounded.

        Parameters
        ----------
        X : whatever the regressor takes
            The covariates.
        quantiles : float or 1-D array_like
            Probabilities below the predictions, in either tail. One that is short of the
            threshold is read from the held-out residuals, with a warning if it is far short.

        Returns
        -------
        ndarray
            Shaped (rows of X, quantiles), or (rows of X,) for a single number.

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> X = rng.uniform(1, 2, (10000, 1))
        >>> model = TailRegressor(random_state=0).fit(X, rng.exponential(X[:, 0]))
        >>> model.predict_quantiles([[1.5]], [0.9, 0.99, 0.999]).round()
        array([[ 3.,  7., 10.]])
        """
        asked = read_numbers("quantiles", quantiles)
        for quantile in asked:
            check_probability("quantiles", float(quantile))
        thresholds, rates, scales = self._at(X)
        chances = 1 - asked if self._sign > 0 else asked
        levels = self._ties.as_recorded(thresholds + scales * self._law.isf(chances, rates))
        if self._ties.nears_zero and self._sign < 0:
            warn_if_negative(-levels)
        warn_of_body("quantile", asked, chances - rates > _BODY + 1e-9)
        return shape_answer(self._sign * levels + 0.0, quantiles, X)

    def exceedance_probability(self, value: ArrayLike, X: Any) -> FloatArray:
        """Return the probability that y exceeds a value: that it is below it, for the lower tail.

        Parameters
        ----------
        value : float, 1-D array_like, or a column shaped (rows of X, 1)
            Levels to try at every row, or in a column one level for each row. One that is short of
            the threshold is treated as in `predict_quantiles`.
        X : whatever the regressor takes
            The covariates.

        Returns
        -------
        ndarray
            Shaped (rows of X, values), or (rows of X,) for a single number or a column.

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> X = rng.uniform(1, 2, (10000, 1))
        >>> model = TailRegressor(random_state=0).fit(X, rng.exponential(X[:, 0]))
        >>> model.exceedance_probability(7, [[1.5]]).round(2)
        array([0.01])
        """
        given = as_floats("value", value)
        by_row = given.ndim == 2 and given.shape[1] == 1
        values = read_numbers("value", given[:, 0] if by_row else value)
        thresholds, rates, scales = self._at(X)
        if by_row and len(values) != len(rates):
            raise ValueError(
                f"value is a column of {len(values)} numbers, but X has {len(rates)} rows. Pass "
                "one for each row, or a flat list to try at every row."
            )
        values = values[:, None] if by_row else values
        signed = self._sign * values
        # A rounded y exceeds a value only if it is recorded as the next step or more.
        chances = self._law.sf((self._ties.grid.edge_above(signed) - thresholds) / scales, rates)
        is_inside = (signed >= self._ties.bound) & (signed < self._ties.ceiling)
        warn_of_body("value", values, (chances - rates > _BODY) & is_inside)
        chances = np.where(is_inside, chances, signed < self._ties.bound)
        return chances[:, 0] if by_row else shape_answer(chances, value, X)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the mean quantile (pinball) loss of `predict`, which is always finite.

        Higher is better. It is not R², and scores at different quantiles cannot be compared.
        """
        X, data = read_regression_rows(X, y, sample_weight, None)
        alpha, weights = self._own_quantile(), data.weights
        return -float(
            mean_pinball_loss(data.y, self.predict(X), sample_weight=weights, alpha=alpha)
        )
