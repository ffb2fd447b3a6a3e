"""Many series at once: every cell of a climate grid, or every gauge of a network."""

from skextremes.grid.fit import fit_many

__all__ = ["fit_many"]
