"""Extreme value analysis with scikit-learn estimators."""

__all__: list[str] = []
