"""Questions of risk: over a design life, between two climates, and beyond a quantile of losses."""

from skextremes.risk.change import level_change, probability_ratio
from skextremes.risk.design_life import (
    annual_return_level,
    annual_return_level_interval,
    design_life_level,
    design_life_level_interval,
    design_life_risk,
)
from skextremes.risk.losses import expected_shortfall, value_at_risk

__all__ = [
    "annual_return_level",
    "annual_return_level_interval",
    "design_life_level",
    "design_life_level_interval",
    "design_life_risk",
    "expected_shortfall",
    "level_change",
    "probability_ratio",
    "value_at_risk",
]
