"""Choosing a threshold by a sequence of goodness-of-fit tests."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    check_choice,
    check_count,
    check_probability,
)
from skextremes.checking.goodness import LEAST_RESAMPLES, compare_with_simulations, grid_of
from skextremes.exceptions import InferenceWarning, warn
from skextremes.thresholds.candidates import (
    LEAST_TO_FIT,
    Candidates,
    fit_warnings_silenced,
    report_gaps,
)

_TEST = "anderson_darling"


class ThresholdSelection(NamedTuple):
    """The chosen ``threshold``, NaN if none fits, and the table of ``evidence`` for it."""

    threshold: float
    evidence: pd.DataFrame

    def __repr__(self) -> str:
        chosen = "none fits" if np.isnan(self.threshold) else f"{self.threshold:.10g}"
        return f"Threshold: {chosen}\n{self.evidence.to_string(float_format='{:.3f}'.format)}"


def select_threshold(
    y: ArrayLike,
    thresholds: ArrayLike | None = None,
    *,
    tail: str = "upper",
    run_length: Any = None,
    alpha: float = 0.05,
    resolution: float | str = "auto",
    n_resamples: int = 200,
    random_state: RandomStateLike = 0,
    rule: str = "forward_stop",
    obs_per_year: float | None = None,
) -> ThresholdSelection:
    """Choose a threshold, and test the GPD at each of several candidates.

    For return levels use ``rule="rate"``, which is the choice of ``threshold="auto"``. The default
    rule accepts a misfit that is too slight for its test but biases a rare level: on 30 years of
    daily rain or normal values its 95% intervals cover the 100-year level far less often than
    they should. docs/thresholds.md has the figures.

    Parameters
    ----------
    y, tail, run_length
        As in `mean_residual_life`. The tests take the exceedances, or peaks, as independent.
    thresholds : array_like, optional
        By default up to 15, which leave from 2,500 exceedances (at most half of y) down to 40.
    alpha : float, default 0.05
        The false discovery rate that ForwardStop aims at. A larger one rejects more thresholds.
    resolution : "auto" or float, default "auto"
        As in `goodness_of_fit`.
    n_resamples : int, default 200
        The number of simulated data sets behind each p-value.
    random_state : int, Generator or None, default 0
        Their seed. It is fixed by default, so that the same data give the same threshold.
    rule : {"forward_stop", "rate"}, default "forward_stop"
        "forward_stop" is the rule of Bader, Yan and Zhang (2018). The Anderson–Darling test is made
        at each threshold, from the least extreme outward. ForwardStop then rejects the first k
        thresholds, for the largest k at which the mean of −log(1 − p) over them is at most
        ``alpha``, and the next is chosen. "rate" leaves about three peaks a year or, of the given
        ``thresholds``, takes the nearest to that.
    obs_per_year : float, optional
        As in `GPDEstimator`; only "rate" reads it.

    Returns
    -------
    ThresholdSelection
        ``threshold``, and ``evidence``: a table by threshold of ``n_exceedances``, ``shape``, the
        test's ``statistic``, ``pvalue`` and ``n_failed`` (simulations with no fit), the running
        mean ``forward_stop``, and ``rejected``.

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, rain = datasets.load_rain(return_X_y=True)
    >>> select_threshold(rain, [1, 30, 40]).threshold
    30.0
    """
    alpha, rng = check_probability("alpha", alpha), as_generator(random_state)
    least = max(LEAST_RESAMPLES, int(1 / -np.expm1(-alpha)))  # fewer could reject nothing
    check_count("n_resamples", n_resamples, least)
    candidates = Candidates(y, thresholds, tail, run_length, size=15, fewest=40, most=2500)
    by_rate = None
    if check_choice("rule", rule, ("forward_stop", "rate")) == "rate":
        by_rate = candidates.automatic(obs_per_year, among_given=thresholds is not None)
    rows, grid = [], None
    for threshold in candidates.index:
        row = [len(candidates.excesses(threshold)), np.nan, np.nan, np.nan, 0]
        if (gpd := candidates.fit(threshold)) is not None:
            # The least extreme threshold has the most values from which to learn the rounding.
            grid = grid_of(gpd.model_, resolution) if grid is None else grid
            with fit_warnings_silenced():
                test = compare_with_simulations(gpd, grid, n_resamples, rng)
            row[1:] = gpd.params_["shape"], test.observed[_TEST], test.pvalue(_TEST), test.n_failed
        rows.append(row)
    columns = ["n_exceedances", "shape", "statistic", "pvalue", "n_failed"]
    evidence = pd.DataFrame(rows, candidates.index, columns)
    tested = evidence["pvalue"].notna()
    cause = f"there are under {LEAST_TO_FIT} exceedances, or the likelihood has no regular maximum"
    report_gaps("threshold", evidence.index[~tested], cause)

    means, n_rejected = forward_stop(evidence.loc[tested, "pvalue"].to_numpy(), alpha)
    evidence["forward_stop"] = pd.Series(means, evidence.index[tested])
    evidence["rejected"] = evidence.index.isin(evidence.index[tested][:n_rejected])
    evidence.attrs = {"name": candidates.data.name, "tail": tail, "alpha": alpha}
    evidence.attrs["resolution"] = np.nan if grid is None else grid.step
    if by_rate is not None:
        if evidence.loc[by_rate, "rejected"]:
            warn(
                f"The tests reject the GPD at the chosen threshold, {by_rate:g}. Try a more "
                "extreme one, and look for seasons, clusters or capped values.",
                InferenceWarning,
            )
        return ThresholdSelection(by_rate, evidence)
    kept = evidence.index[tested][n_rejected:]
    if not len(kept):
        warn(
            f"The GPD fits at none of the thresholds up to {evidence.index[-1]:g}, so the choice "
            "is NaN. Try more extreme ones, and look for seasons, clusters or capped values.",
            InferenceWarning,
        )
    return ThresholdSelection(float(kept[0]) if len(kept) else np.nan, evidence)


@np.errstate(divide="ignore")
def forward_stop(pvalues: FloatArray, alpha: float) -> tuple[FloatArray, int]:
    """Return the running means of −log(1 − p), and how many of the hypotheses they reject."""
    counts = np.arange(1, len(pvalues) + 1)
    means = -np.log1p(-pvalues).cumsum() / counts
    return means, int(counts[means <= alpha].max(initial=0))
