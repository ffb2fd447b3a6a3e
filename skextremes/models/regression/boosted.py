"""The rate and the scale of the exceedances, as boosted functions of X and the threshold."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.fitting.tails.boosting import Bins, Boosted, Booster, LogOdds, LogScale

# The trees' working shape is typical of heavy tails, and costs lighter ones little precision.
_WORKING_SHAPE = 0.2
# The rate's trees see every row, so they cost more; and an extreme quantile depends on it less.
_SCALE_STEP, _RATE_STEP = 0.2, 0.4


class BoostedTail(NamedTuple):
    """Trees for the log odds of an exceedance, and for its log scale."""

    bins: Bins
    log_odds: Boosted
    log_scale: Boosted

    def at(self, features: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the rate and the scale at each row."""
        codes = self.bins.codes(features)
        return special.expit(self.log_odds.predict(codes)), np.exp(self.log_scale.predict(codes))


def boost_tail(
    features: FloatArray,
    residuals: FloatArray,
    weights: FloatArray,
    folds: NDArray[np.intp],
    seed: int,
    *,
    with_scale: bool,
) -> tuple[BoostedTail, FloatArray]:
    """Return the trees, and each row's scale from trees that did not see its excess.

    Excesses divided by a scale that was fitted to them would look lighter-tailed than new ones.
    """
    bins, beyond = Bins(features, weights), residuals > 0
    codes, log_scale = bins.codes(features), Boosted(0.0)
    held_out: FloatArray = np.zeros(len(residuals))
    log_odds = (
        Booster(LogOdds(), codes, 1.0 * beyond, weights, folds, seed, _RATE_STEP)
        .fit(refine=False)
        .model
    )
    if with_scale:
        exceedances = codes[beyond], residuals[beyond], weights[beyond], folds[beyond]
        log_scale, own, _ = Booster(LogScale(_WORKING_SHAPE), *exceedances, seed, _SCALE_STEP).fit(
            refine=True
        )
        held_out = log_scale.predict(codes)
        held_out[beyond] = own
    return BoostedTail(bins, log_odds, log_scale), np.exp(held_out)
