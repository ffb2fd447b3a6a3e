"""Estimators of the tail index, from order statistics or from record values."""
