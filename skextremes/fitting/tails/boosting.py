"""Boosting one parameter of a tail with shallow trees, on its natural gradient.

The natural gradient is the score divided by the Fisher information, so a step has the same meaning
for any parameter and in any units. The number of rounds is chosen by cross-validation.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

from skextremes.arguments import FloatArray

_MOST_ROUNDS = 300
_PATIENCE = 6
# A leaf with this much information holds about ten exceedances.
_LEAST_INFORMATION = 7.0
_LONGEST_STEP = 3.0
# The trees must beat a simpler model by this many standard errors of the held-out gain.
_LEAST_EVIDENCE = 1.0
# Splits on an irrelevant column seldom lower the deviance by this much.
_USEFUL_GAIN = 12.0
# Bins are as fine as the rows allow, lest a small and dangerous range of a column be blurred.
_ROWS_PER_BIN, _FEWEST_BINS, _MOST_BINS = 80, 16, 255


class Loss(Protocol):
    """A negative log-likelihood with one linear predictor."""

    def start(self, y: FloatArray, weights: FloatArray) -> float:
        """Return a good constant."""

    def value(self, y: FloatArray, predictor: FloatArray) -> FloatArray:
        """Return the loss of each row."""

    def derivatives(self, y: FloatArray, predictor: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each row's score and Fisher information."""


class LogScale(NamedTuple):
    """The log scale of excesses from a GPD whose shape is positive.

    Such a shape bounds the score, and leaves no value outside the support. If the true shape
    differs, every scale is off by one factor, which a later fit of the GPD takes up.
    """

    shape: float

    def start(self, y: FloatArray, weights: FloatArray) -> float:
        """Return the best constant, by Fisher scoring from the geometric mean."""
        level = np.average(np.log(y), weights=weights)
        for _ in range(30):
            score, information = self.derivatives(y, np.full(len(y), level))
            level += np.clip((weights @ score) / (weights @ information), -1, 1)
        return float(level)

    def value(self, y: FloatArray, predictor: FloatArray) -> FloatArray:
        """Return the loss of each row."""
        return predictor + (1 + 1 / self.shape) * np.log1p(self.shape * y * np.exp(-predictor))

    def derivatives(self, y: FloatArray, predictor: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each row's score and Fisher information."""
        z = y * np.exp(-predictor)
        return (z - 1) / (1 + self.shape * z), np.full(len(y), 1 / (1 + 2 * self.shape))


class LogOdds:
    """The log odds that a row is an exceedance, where y is 1."""

    def start(self, y: FloatArray, weights: FloatArray) -> float:
        """Return the log odds of the share, kept finite if a fold has one outcome."""
        return float(special.logit(np.clip(np.average(y, weights=weights), 1e-9, 1 - 1e-9)))

    def value(self, y: FloatArray, predictor: FloatArray) -> FloatArray:
        """Return the loss of each row."""
        return np.logaddexp(0, predictor) - y * predictor

    def derivatives(self, y: FloatArray, predictor: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each row's score and Fisher information."""
        chance = special.expit(predictor)
        return y - chance, np.maximum(chance * (1 - chance), 1e-9)


class Bins:
    """Ranks in place of values, so that the trees are quick and know no units or origin."""

    def __init__(self, features: FloatArray, weights: FloatArray) -> None:
        self.edges = [_edges(column, weights) for column in features.T]

    def codes(self, features: FloatArray) -> NDArray[np.float32]:
        """Return the bin of each value. Missing values have a bin of their own, below the rest."""
        codes = np.empty(features.shape, dtype=np.float32)
        for k, (edges, column) in enumerate(zip(self.edges, features.T, strict=True)):
            codes[:, k] = np.where(np.isnan(column), -1, edges.searchsorted(column))
        return codes


def _edges(column: FloatArray, weights: FloatArray) -> FloatArray:
    known = np.isfinite(column)
    values, which = np.unique(column[known], return_inverse=True)
    n_bins = int(np.clip(weights.sum() / _ROWS_PER_BIN, _FEWEST_BINS, _MOST_BINS))
    if len(values) > n_bins:
        shares = np.bincount(which, weights[known]).cumsum() / weights[known].sum()
        last = np.unique(shares.searchsorted(np.arange(1, n_bins) / n_bins - 1e-12))
        last = np.minimum(last, len(values) - 2)
    else:
        last = np.arange(len(values) - 1)
    low, high = values[last], values[last + 1]
    # Values that differ only by rounding error would be told apart in some units and not others.
    return (low / 2 + high / 2)[high - low > 1e-13 * np.abs(high)]


class Boosted(NamedTuple):
    """The mean of the ensembles of the folds: a constant, and for each round a tree from each."""

    constant: float
    rounds: tuple[list[DecisionTreeRegressor], ...] = ()
    step: float = 0.0

    def predict(self, codes: NDArray[np.float32]) -> FloatArray:
        """Return the linear predictor at each row."""
        total = np.zeros(len(codes))
        for trees in self.rounds:
            for tree in trees:
                total += _steps(tree, codes)
        return self.constant + self.step * total


def _steps(tree: DecisionTreeRegressor, codes: NDArray[np.float32]) -> FloatArray:
    return np.clip(tree.predict(codes, check_input=False), -_LONGEST_STEP, _LONGEST_STEP)


class Trial(NamedTuple):
    """A model, with each row's linear predictor and loss from the trees that did not see it."""

    model: Boosted
    predictor: FloatArray
    losses: FloatArray


class Booster(NamedTuple):
    """A loss and the rows that it is fitted to, each with its fold."""

    loss: Loss
    codes: NDArray[np.float32]
    y: FloatArray
    weights: FloatArray
    folds: NDArray[np.intp]
    seed: int
    learning_rate: float

    def fit(self, *, refine: bool) -> Trial:
        """Return the simplest model that no other clearly beats on the held-out rows.

        With few rows, irrelevant columns soon attract splits, so boosting stops before the real
        effects are fully learned. ``refine`` therefore also tries an additive model of only the
        columns that a first pass found useful.
        """
        level = self.loss.start(self.y, self.weights)
        best = Trial(Boosted(level), np.full(len(self.y), level), np.zeros(0))
        if len(np.unique(self.folds)) < 2:
            return best
        best = best._replace(losses=self._boost(self.codes, depth=1, most_rounds=0).losses)
        trials = [self._boost(self.codes, depth=2)]
        if refine:
            screen = self._boost(self.codes, depth=1)
            gains = _gains(screen.model, self.codes.shape[1], self.learning_rate)
            useful = gains >= min(_USEFUL_GAIN, gains.max())
            # A choice of columns has seen every fold, so it is tried only where there is a signal.
            if self._beats(screen, best):
                trials.insert(0, self._boost(self.codes * useful, depth=1))
        for trial in trials:
            best = trial if self._beats(trial, best) else best
        return best

    def _beats(self, trial: Trial, other: Trial) -> bool:
        gains = other.losses - trial.losses
        spread = np.sqrt(self.weights @ (gains - np.average(gains, weights=self.weights)) ** 2)
        return bool(self.weights @ gains > _LEAST_EVIDENCE * spread)

    def _boost(
        self, codes: NDArray[np.float32], depth: int, most_rounds: int = _MOST_ROUNDS
    ) -> Trial:
        """Boost in every fold at once, until the held-out loss stops falling."""
        loss, _, y, weights, folds, seed, learning_rate = self
        labels, which = np.unique(folds, return_inverse=True)
        training, own = [folds != label for label in labels], (which, np.arange(len(y)))
        starts = np.array([loss.start(y[rows], weights[rows]) for rows in training])
        predictors, state = np.repeat(starts[:, None], len(y), axis=1), np.random.RandomState(seed)
        model = Boosted(float(starts.mean()), (), learning_rate / len(labels))
        best = Trial(model, predictors[own], loss.value(y, predictors[own]))
        while len(model.rounds) < min(len(best.model.rounds) + _PATIENCE, most_rounds):
            trees = []
            for rows, predictor in zip(training, predictors, strict=True):
                score, information = loss.derivatives(y[rows], predictor[rows])
                gradient, information = score / information, weights[rows] * information
                if (tree := _grow(codes[rows], gradient, information, depth, state)) is not None:
                    predictor += learning_rate * _steps(tree, codes)
                    trees.append(tree)
            model = model._replace(rounds=(*model.rounds, trees))
            if weights @ (losses := loss.value(y, predictors[own])) < weights @ best.losses:
                best = Trial(model, predictors[own], losses)
        return best


def _grow(
    codes: NDArray[np.float32],
    gradient: FloatArray,
    information: FloatArray,
    depth: int,
    state: np.random.RandomState,
) -> DecisionTreeRegressor | None:
    """Return a tree for the gradient, or None if there is too little information for two leaves."""
    if (share := _LEAST_INFORMATION / information.sum()) > 0.5:
        return None
    tree = DecisionTreeRegressor(
        max_depth=depth, min_weight_fraction_leaf=share, random_state=state
    )
    with config_context(skip_parameter_validation=True):
        return tree.fit(codes, gradient, sample_weight=information, check_input=False)


def _gains(model: Boosted, n_columns: int, learning_rate: float) -> FloatArray:
    """Return about how far the splits on each column lowered the deviance of a training fold."""
    gains = np.zeros(n_columns)
    for trees in model.rounds:
        for nodes in (tree.tree_ for tree in trees):
            gains += nodes.weighted_n_node_samples[0] * nodes.compute_feature_importances(False)
    return model.step * (2 - learning_rate) * gains
