"""The settings of estimators that fit either block maxima or exceedances."""

from typing import Any, ClassVar

from skextremes.distributions import GEV, GPD
from skextremes.estimators.contract.threshold_attributes import ThresholdAttributes
from skextremes.models.base import Model
from skextremes.models.blocks import MaximaModel
from skextremes.models.exceedances import ThresholdSpecs
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs
from skextremes.models.thresholds import ExcessModel

# The settings that only one family reads, with their defaults.
_MAXIMA_ONLY = {"loc": None, "blocks_per_year": 1}
_EXCESSES_ONLY = {
    "threshold": None,
    "threshold_quantile": 0.9,
    "obs_per_year": None,
    "run_length": None,
    "rate": "1",
}


class TwoFamilyEstimator(ThresholdAttributes[GEV | GPD]):
    """An estimator whose ``distribution`` is "gev", "gpd" or perhaps "gumbel"."""

    distribution: str
    loc: Any
    scale: Any
    shape: Any
    tail: str
    blocks_per_year: float
    rate: Any
    _maxima_model: ClassVar[type[MaximaModel]] = MaximaModel
    _excess_model: ClassVar[type[ExcessModel]] = ExcessModel

    def _build_model(self, data: Data) -> Model:
        shape = _or_default(self.shape, "1")
        if self.distribution == "gpd":
            self._refuse(_MAXIMA_ONLY, "block maxima", "gev")
            specs = Specs(None, _or_default(self.scale, "."), shape, self.tail)
            return self._excess_model(data, specs, ThresholdSpecs.of(self), self.rate)
        self._refuse(_EXCESSES_ONLY, "exceedances", "gpd")
        if self.distribution == "gumbel":
            if self.shape not in (None, 0):
                raise ValueError(
                    f"shape={self.shape!r}, but the Gumbel's shape is 0. "
                    "Set distribution='gev', or leave shape out."
                )
            shape = 0.0
        specs = Specs(_or_default(self.loc, "."), _or_default(self.scale, "1"), shape, self.tail)
        return self._maxima_model(data, specs, self.blocks_per_year)

    def _refuse(self, defaults: dict[str, Any], subject: str, family: str) -> None:
        """Raise a ValueError for a setting that this distribution would ignore."""
        for name, default in defaults.items():
            value = getattr(self, name)
            if not (isinstance(value, str | int | float | None) and value == default):
                raise ValueError(
                    f"{name}={value!r} is a setting for {subject}, but distribution="
                    f"{self.distribution!r}. Set distribution={family!r}, or leave {name} out."
                )


def _or_default(spec: Any, default: str) -> Any:
    return default if spec is None else spec
