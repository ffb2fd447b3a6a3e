"""Intervals, tests and summaries for any fitted model."""

__all__: list[str] = []
