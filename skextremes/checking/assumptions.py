"""Every assumption of a fit, with the evidence for it and the remedy."""

import textwrap
from typing import Any

import pandas as pd

from skextremes.arguments import RandomStateLike
from skextremes.checking.goodness import goodness_of_fit
from skextremes.estimators.contract.fitted import findings_of
from skextremes.estimators.contract.wrappers import is_joint, last_step, unwrap
from skextremes.exceptions import quietly
from skextremes.models.assumptions.evidence import Finding

_LEVEL = 0.01
_N_RESAMPLES = 499
# With more values the simulations are slow, and the cheap test is as good.
_MOST_SIMULATED = 5000


class _Checks(pd.DataFrame):
    """A DataFrame that prints its sentences whole, where pandas would cut them short."""

    def __repr__(self) -> str:
        if list(self.columns) != ["ok", "finding", "remedy"]:
            return super().__repr__()
        width = max(map(len, self.index), default=0)
        return "\n".join(
            textwrap.fill(
                f"{finding} {remedy}".strip(),
                100,
                initial_indent=f"{name:<{width}}  {'ok' if ok else 'NO'}  ",
                subsequent_indent=" " * (width + 6),
            )
            for name, ok, finding, remedy in self.itertuples()
        )

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return super()._repr_html_()


def check_assumptions(fit: Any, *, random_state: RandomStateLike = 0) -> pd.DataFrame:
    """Judge each assumption of a fit, and say what to do about those that fail.

    ``fit`` itself warns of a fault only when the evidence is strong and the fault is large. This
    table also shows lesser ones, from about the 1% level. An assumption that passes is not proved:
    a short record cannot show every fault.

    Parameters
    ----------
    fit : fitted estimator, or a pipeline or search that ends in one
        For a joint estimator, each margin is checked.
    random_state : int, Generator or None, default 0
        The seed of the simulations behind the test of a likelihood fit.

    Returns
    -------
    pandas.DataFrame
        A row for each assumption that applies, with ``ok``, ``finding``, and ``remedy``, which is
        empty where ``ok`` is True.

    See Also
    --------
    explore : From a record to a checked answer in one call.
    goodness_of_fit : Seven tests of the fitted distribution.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> checks = check_assumptions(GEVEstimator().fit(datasets.load_fremantle().target))
    >>> checks.index[~checks["ok"]].tolist()
    ['stationarity']
    """
    estimator = last_step(fit)[0]
    if not is_joint(estimator):
        estimator = unwrap(fit)[0]
    findings = findings_of(estimator)
    if "fit" in findings and findings["fit"].ok and hasattr(estimator, "log_likelihood_"):
        findings["fit"] = _simulated_test(estimator, findings["fit"], random_state)
    rows = [(finding.ok, finding.text, finding.remedy) for finding in findings.values()]
    index = pd.Index(list(findings), name="assumption")
    return _Checks(rows, index, ["ok", "finding", "remedy"])


def _simulated_test(estimator: Any, cheap: Finding, random_state: RandomStateLike) -> Finding:
    """Test the estimator's own fit, by simulating and refitting it."""
    model = estimator.model_
    # A repeated row is a tie that no simulation would make.
    is_unlike = model.obstacle_to_simulation() or model.data.weights is not None
    if model.n_modelled > _MOST_SIMULATED or is_unlike:
        return cheap
    with quietly():
        tests = goodness_of_fit(estimator, n_resamples=_N_RESAMPLES, random_state=random_state)
    pvalue = tests.loc["anderson_darling", "pvalue"]
    if not pvalue < _LEVEL:
        return Finding(f"The values agree with the fit (Anderson–Darling test, p = {pvalue:.2g}).")
    return Finding(
        f"The values do not follow the fit (Anderson–Darling test, p = {pvalue:.2g}).",
        "See where it fails with plotting.plot_diagnostics, and compare another model.",
    )
