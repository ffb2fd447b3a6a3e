"""Design matrices made orthogonal, so that the units and origins of covariates do not matter."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from skextremes.arguments import FloatArray
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.designs.columns import FormulaColumns, PlainColumns

# In ranges of the fitted values. A forecast seldom goes beyond five.
_FARTHEST = 20


class Design:
    """An orthogonal basis for some columns, learned on the ``rows`` of a frame.

    Attributes
    ----------
    names, aliased
        The columns kept, and those left out because earlier ones already span them.
    matrix
        The basis at those rows. Its columns have mean square 1.
    intercept
        Whether the columns span a constant, which is then the first of the basis.
    transform
        Maps coefficients of the basis to coefficients of the kept columns.
    """

    def __init__(
        self, columns: PlainColumns | FormulaColumns, frame: pd.DataFrame, rows: Any
    ) -> None:
        self.columns = columns
        values = columns.values(frame)[rows]
        # Centring first keeps all the digits of a covariate far from zero, such as a year.
        self.means = values.mean(axis=0) * columns.intercept
        self.means[:1] = 0.0
        narrow = any(str(frame[name].dtype).lower() == "float32" for name in columns.used)
        self.noise = 1e-6 if narrow else 1e-13
        self.sizes, self.ranges = np.abs(values).max(axis=0), np.ptp(values, axis=0)
        self.middles = values.max(axis=0) - self.ranges / 2
        centred = values - self.means
        self.kept, triangle = _independent_columns(centred, self.noise * self.sizes)
        if not self.kept.any():
            raise ValueError(f"{columns.setting} gives no column to estimate. Use '1' or a number.")
        self.names = [name for name, kept in zip(columns.names, self.kept, strict=True) if kept]
        self.aliased = [n for n, kept in zip(columns.names, self.kept, strict=True) if not kept]

        self.rotation = linalg.solve_triangular(triangle[:, self.kept], np.eye(len(self.names)))
        constant = (centred[:, self.kept] @ self.rotation).mean(axis=0)
        self.intercept = bool(abs(constant @ constant - 1) < 1e-10)
        if self.intercept and not columns.intercept:
            turn = np.linalg.qr(constant[:, None], mode="complete")[0]
            self.rotation = self.rotation @ (turn * np.sign(turn[:, 0] @ constant))
        self.matrix = centred[:, self.kept] @ self.rotation
        self.aliases = self.rotation @ (self.matrix.T @ centred[:, ~self.kept]) / len(values)
        self.transform = self.rotation.copy()
        self.transform[0] -= self.means[self.kept] @ self.rotation

    def at(self, frame: pd.DataFrame) -> FloatArray:
        """Return the basis at new rows."""
        values = self.columns.values(frame)
        self._review_distance(values, frame.index)
        centred = values - self.means
        kept = centred[:, self.kept]
        gaps = np.abs(centred[:, ~self.kept] - kept @ self.aliases)
        sizes = self.sizes[~self.kept] + (np.abs(kept) + self.sizes[self.kept]) @ abs(self.aliases)
        unlike = gaps > max(100 * self.noise, 1e-9) * sizes
        if unlike.any():
            row, column = np.argwhere(unlike)[0]
            warn(
                f"Under {self.columns.setting} the fitted data could not show the effect of "
                f"{self.aliased[column]!r}, so it counts as zero, but row {frame.index[row]!r} "
                "depends on it. Refit with data in which it varies on its own.",
                InferenceWarning,
            )
        return kept @ self.rotation

    def _review_distance(self, values: FloatArray, index: pd.Index) -> None:
        """Warn of values so far from the fitted ones that they are likely in other units."""
        far = (np.abs(values - self.middles) > _FARTHEST * self.ranges) & self.kept
        far &= self.ranges > self.noise * self.sizes
        if far.any():
            row, column = np.argwhere(far)[0]
            low, high = self.middles[column] + self.ranges[column] * np.array([-0.5, 0.5])
            warn(
                f"Under {self.columns.setting}, {self.columns.names[column]!r} is "
                f"{values[row, column]:g} at row {index[row]}, but the fitted values ran from "
                f"{low:g} to {high:g}. Check its units and origin; after a pipeline, transform X "
                "by the earlier steps first.",
                InferenceWarning,
            )


def _independent_columns(values: FloatArray, noise: FloatArray) -> tuple[Any, FloatArray]:
    """Return which columns add more than their rounding noise, and R in values = QR.

    Gram–Schmidt, unlike pivoted QR, keeps the earliest columns, as a reader of the formula expects.
    """
    rows, size = values.shape
    basis, triangle = np.zeros((size, rows)), np.zeros((size, size))
    kept, rank = np.zeros(size, dtype=bool), 0
    for j in range(size):
        rest = values[:, j].copy()
        for _ in range(2):  # the second pass restores what rounding cost the first
            along = basis[:rank] @ rest / rows
            rest -= along @ basis[:rank]
            triangle[:rank, j] += along
        length = np.sqrt(rest @ rest / rows)
        inherited = np.abs(np.linalg.solve(triangle[:rank, kept], triangle[:rank, j])) @ noise[kept]
        if length > noise[j] + inherited and rank < rows:
            basis[rank], triangle[rank, j], kept[j] = rest / length, length, True
            rank += 1
    return kept, triangle[:rank]
