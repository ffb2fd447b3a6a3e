"""The classical estimators of the Gumbel distribution."""
