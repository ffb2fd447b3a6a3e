"""Thresholds from any scikit-learn regressor, and what a model of their tail can use of X."""
