"""The r largest values of each block by maximum likelihood."""

from typing import Any

from sklearn.utils.validation import column_or_1d

from skextremes.distributions import GEV
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.penalised import PenalisedEstimator
from skextremes.fitting.mle.penalised import Shrinkage
from skextremes.models.blocks import LargestModel
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs


@with_shared_docs
class RLargestEstimator(PenalisedEstimator[GEV]):
    """Fit the joint law of the r largest values of each block by maximum likelihood.

    y has a row for each block, most extreme first, and short blocks are padded with NaN. The
    parameters and the predictions are those of the block maximum.

    Parameters
    ----------
    r : int, optional
        How many columns of y to use; by default all.
    {parameters}
    {scaling}
    {tail}
    {blocks_per_year}
    {penalty}
    {likelihood}
    {quantile}

    Attributes
    ----------
    {attributes}
    {likelihood_attributes}
    {penalty_attributes}

    Examples
    --------
    >>> from skextremes import datasets
    >>> X, y = datasets.load_venice(return_X_y=True)
    >>> RLargestEstimator(r=3, loc="I(year - 1930)").fit(X, y).params_.round(2).tolist()
    [101.55, 0.53, 12.82, -0.04]
    """

    _takes_table = True

    def __init__(
        self,
        r: int | None = None,
        loc: Any = ".",
        scale: Any = "1",
        shape: Any = "1",
        *,
        scaling: Any = None,
        tail: str = "upper",
        blocks_per_year: float = 1,
        alpha: float | str = 0.0,
        l1_ratio: float = 0.0,
        shape_prior: Any = None,
        information: str = "observed",
        quantile: float = 0.5,
    ) -> None:
        self.r = r
        self.loc = loc
        self.scale = scale
        self.shape = shape
        self.scaling = scaling
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.shape_prior = shape_prior
        self.information = information
        self.quantile = quantile

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False  # a lone 2-D argument is y, not X without its y
        return tags

    def _build_model(self, data: Data) -> LargestModel:
        if self.r is None and data.labels is None and data.y.shape[1:] == (1,):
            data = data._replace(y=column_or_1d(data.y, warn=True))  # as scikit-learn expects
        specs = Specs(self.loc, self.scale, self.shape, self.tail, self.scaling, Shrinkage.of(self))
        return LargestModel(data, specs, self.blocks_per_year, self.r)
