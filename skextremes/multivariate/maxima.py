"""Componentwise block maxima by maximum likelihood."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skextremes.models.blocks import MaximaModel
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs
from skextremes.multivariate.answers import JointEstimator
from skextremes.multivariate.families.base import LOG_ZERO
from skextremes.multivariate.likelihood import Rows
from skextremes.multivariate.margins import FittedMargin
from skextremes.multivariate.observations import by_variable


class MultivariateGEVEstimator(JointEstimator):
    """Fit GEV margins and a max-stable dependence to the block maxima of several variables.

    Parameters
    ----------
    dependence : str or Dependence, default "logistic"
        A family's name, or a family, which then gives the layout (groups, kinds of storm, degree)
        and one of the starting values.
    loc, scale, shape : str, list, float or dict
        As in `GEVEstimator`, for every margin. A dict sets them by the column names of Y.
    method : {"joint", "two_stage"}
        Maximise over everything at once, or fit each margin alone and then the dependence. The
        second keeps a wrong family from bending the margins; its standard errors allow for the
        first stage, and its AIC is a rough guide only.
    fixed : dict, optional
        Dependence parameters to hold, such as ``{"psi1": 1}``.
    tail : {"upper", "lower"} or dict
    blocks_per_year : float, default 1

    Attributes
    ----------
    dependence_ : Dependence
        The fitted family.
    params_, std_errors_, covariance_ : pandas objects
        Over the estimated parameters: ``dover.loc``, ``dover.scale``, …, then the family's.
    log_likelihood_, aic_ : float
    converged_ : bool
    at_boundary_ : tuple of str
        The dependence parameters that lie on the edge of their range.
    independent_ : bool
        Whether the fitted variables are independent.
    n_iter_ : int

    Examples
    --------
    >>> from skextremes import datasets
    >>> X, Y = datasets.load_dover_harwich(return_X_y=True)
    >>> ports = MultivariateGEVEstimator(loc="year").fit(X, Y)
    >>> round(ports.dependence_.chi, 2)
    0.37
    """

    _title = "Multivariate GEV"

    def __init__(
        self,
        dependence: Any = "logistic",
        *,
        loc: Any = ".",
        scale: Any = "1",
        shape: Any = "1",
        method: str = "joint",
        fixed: Mapping[str, float] | None = None,
        tail: Any = "upper",
        blocks_per_year: float = 1,
    ) -> None:
        self.dependence = dependence
        self.loc = loc
        self.scale = scale
        self.shape = shape
        self.method = method
        self.fixed = fixed
        self.tail = tail
        self.blocks_per_year = blocks_per_year

    def to_frechet(self, X: Any = None, y: Any = None) -> pd.DataFrame:
        """Carry Y to the unit Fréchet scale by the fitted margins, which removes the covariates.

        It takes the arguments of `fit`. A value outside the support becomes 0 or inf.
        """
        covariates, table = self._read_new_rows(X, y)
        margins = zip(table, self._model.margins, strict=True)
        with np.errstate(over="ignore"):
            columns = {n: np.exp(m.distribution(covariates).reduced(table[n])) for n, m in margins}
        return pd.DataFrame(columns, index=table.index)

    def _margin_model(self, data: Data, names: pd.Index, position: int) -> MaximaModel:
        defaults = {"loc": ".", "scale": "1", "shape": "1", "tail": "upper"}
        specs = (by_variable(k, getattr(self, k), names, v)[position] for k, v in defaults.items())
        return MaximaModel(data, Specs(*specs), self.blocks_per_year)

    def _build_rows(self, margins: list[FittedMargin], values: np.ndarray) -> tuple[Rows, Any]:
        present = ~np.isnan(values)
        present = present[:, present.any(axis=0)]
        return Rows(present, np.full(present.shape, LOG_ZERO)), np.ones(present.shape[1])

    def _likelihood_name(self) -> str:
        return "maxima"

    def _per_year(self) -> float:
        return self._model.margins[0].model.blocks_per_year

    def _describe_data(self) -> dict[str, str]:
        present = self._observations.notna()
        complete, empty = present.all(axis=1).sum(), (~present.any(axis=1)).sum()
        partial = len(present) - complete - empty
        counts = f"{complete} complete, {partial} partial, {empty} empty"
        return {"blocks": f"{counts}; {self._per_year():g} a year"}
