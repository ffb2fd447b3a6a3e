"""The estimators: each validates its input, calls the mathematics and names the results."""

__all__: list[str] = []
