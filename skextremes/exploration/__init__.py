"""From a record to a checked answer: the choices of a careful analyst, and the report."""

from skextremes.exploration.analysis import explore
from skextremes.exploration.result import Exploration

__all__ = ["Exploration", "explore"]
