"""Design matrices made orthogonal, so that the units and origins of covariates do not matter."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from skextremes.arguments import FloatArray
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.designs.independence import WIDE, independent_columns
from skextremes.fitting.designs.smooths import Columns, Smooth

# In ranges of the fitted values. A forecast seldom goes beyond five.
FARTHEST = 20
_MOST_FILLED = 0.1


class Design:
    """An orthogonal basis for some columns, learned on the ``rows`` of a frame.

    Penalised columns are only standardised. Their penalty then stays a sum over the coefficients,
    and it tells them apart even where the data cannot. Those are the bends of the smooths and, if
    ``shrinks``, the slopes of the other terms.

    Attributes
    ----------
    names, aliased
        The columns kept, and those left out because earlier ones already span them.
    matrix
        The basis at those rows. Its columns have mean square 1.
    factors
        None or, for many categories, a sparse matrix and a small one whose product is ``matrix``.
    intercept
        Whether the columns span a constant, which is then the first of the basis.
    transform
        Maps coefficients of the basis to coefficients of the kept columns.
    """

    shrinks = False
    factors: tuple[Any, FloatArray] | None = None

    def __init__(
        self, columns: Columns, frame: pd.DataFrame, rows: Any, shrinks: bool = False
    ) -> None:
        self.columns, self.shrinks = columns, shrinks
        values = columns.values(frame)[rows]
        # Centring first keeps all the digits of a covariate far from zero, such as a year.
        self.means = values.mean(axis=0) * columns.intercept
        self.means[:1] = 0.0
        narrow = any(str(frame[name].dtype).lower() == "float32" for name in columns.used)
        self.noise = 1e-6 if narrow else 1e-13
        least, most = values.min(axis=0), values.max(axis=0)
        self.sizes, self.ranges = np.maximum(most, -least), most - least
        self.middles = most - self.ranges / 2
        thin, products = _as_sparse(values, self.means), None
        centred = np.require(values, requirements="W")
        centred -= self.means  # in place, as the columns can fill much of the memory

        free = ~(self._shrunk_columns() | self._roughness().any(axis=0))
        lengths = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
        self.kept = lengths > self.noise * self.sizes
        if thin is not None:
            products = (thin[0].T @ thin[0]).toarray() / len(values) - np.outer(thin[1], thin[1])
            products[0, 1:] = products[1:, 0] = products[0, 1:] - thin[1][1:]
            products = products[np.ix_(free, free)]
        noise = self.noise * self.sizes[free]
        self.kept[free], triangle = independent_columns(_some(centred, free), noise, products)
        if not self.kept.any():
            raise ValueError(f"{columns.setting} gives no column to estimate. Use '1' or a number.")
        self.names = [name for name, kept in zip(columns.names, self.kept, strict=True) if kept]
        self.aliased = [n for n, kept in zip(columns.names, self.kept, strict=True) if not kept]

        inverse = linalg.solve_triangular(triangle[:, self.kept[free]], np.eye(len(triangle)))
        constant = centred.mean(axis=0)[self.kept & free] @ inverse
        self.intercept = bool(abs(constant @ constant - 1) < 1e-10)
        if self.intercept and not columns.intercept:
            turn = np.linalg.qr(constant[:, None], mode="complete")[0]
            inverse = inverse @ (turn * np.sign(turn[:, 0] @ constant))
        if self.smooths and not self.intercept:
            raise ValueError(
                f"{columns.setting} has no intercept, but a smooth has a mean of 0. Keep it."
            )
        is_free = free[self.kept]
        self.rotation = np.diag(1 / lengths[self.kept])
        self.rotation[np.ix_(is_free, is_free)] = inverse
        if thin is None:
            self.matrix = _some(centred, self.kept) @ self.rotation
        else:
            mixture = self.rotation.copy()
            mixture[0] -= thin[1][self.kept] @ self.rotation
            self.factors = thin[0][:, self.kept], mixture
            self.matrix = self.factors[0] @ mixture
        along = is_free[:, None] * (self.matrix.T @ centred[:, ~self.kept]) / len(values)
        self.aliases = self.rotation @ along
        self.transform = self.rotation.copy()
        self.transform[0] -= self.means[self.kept] @ self.rotation

    @property
    def smooths(self) -> list[Smooth]:
        """The smooth terms."""
        return getattr(self.columns, "smooths", [])

    @property
    def terms(self) -> list[str]:
        """The term of each kept column."""
        return [term for term, kept in zip(self.columns.terms, self.kept, strict=True) if kept]

    @property
    def shrunk(self) -> Any:
        """Which coefficients are slopes under the elastic net."""
        return self._shrunk_columns()[self.kept]

    @property
    def roughness(self) -> FloatArray:
        """The roughness of the basis, with a row for each covariate of each smooth."""
        return self._roughness()[:, self.kept] * np.diag(self.rotation) ** 2

    @property
    def free(self) -> Any:
        """Which coefficients have no penalty."""
        return ~(self.shrunk | self.roughness.any(axis=0))

    def _shrunk_columns(self) -> Any:
        places = np.arange(len(self.means))
        n_others = len(places) - sum(len(smooth.means) for smooth in self.smooths)
        return self.shrinks & (places >= self.columns.intercept) & (places < n_others)

    def _roughness(self) -> FloatArray:
        if not self.smooths:
            return np.zeros((0, len(self.means)))
        last = linalg.block_diag(*(smooth.roughness for smooth in self.smooths))
        return np.pad(last, [(0, 0), (len(self.means) - last.shape[1], 0)])

    def at(self, frame: pd.DataFrame) -> FloatArray:
        """Return the basis at new rows."""
        values = self.columns.values(frame)
        self._review_distance(values, frame)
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

    def along(self, smooth: Smooth, x: FloatArray) -> FloatArray:
        """Return the basis along one smooth's covariates, with the other terms at their means."""
        own = np.array(self.columns.terms) == smooth.name
        centred = (smooth.at(x) - self.means[own])[:, self.kept[own]]
        return self.matrix.mean(axis=0) + centred @ self.rotation[own[self.kept]]

    def _review_distance(self, values: FloatArray, frame: pd.DataFrame) -> None:
        """Warn of values so far from the fitted ones that they are likely in other units."""
        far = (np.abs(values - self.middles) > FARTHEST * self.ranges) & self.kept
        far &= self.ranges > self.noise * self.sizes
        for smooth in self.smooths:
            smooth.review_distance(frame)
            far &= np.array(self.columns.terms) != smooth.name
        if far.any():
            row, column = np.argwhere(far)[0]
            low, high = self.middles[column] + self.ranges[column] * np.array([-0.5, 0.5])
            warn(
                f"Under {self.columns.setting}, {self.columns.names[column]!r} is "
                f"{values[row, column]:g} at row {frame.index[row]}, but the fitted values ran "
                f"from {low:g} to {high:g}. Check its units and origin; after a pipeline, "
                "transform X by the earlier steps first, as skextremes.return_level(pipeline, "
                "period, X) does.",
                InferenceWarning,
            )


def _some(values: FloatArray, columns: Any) -> FloatArray:
    """Return some columns, without the cost of a copy if they are all."""
    return values if columns.all() else values[:, columns]


def _as_sparse(values: FloatArray, means: FloatArray) -> tuple[Any, FloatArray] | None:
    """Return many columns of mostly 0 as a sparse matrix, and the means still to subtract."""
    if values.shape[1] <= WIDE:
        return None
    is_nonzero = values != 0
    counts = is_nonzero.sum(axis=0)
    if counts.sum() > _MOST_FILLED * values.size:
        return None
    is_dense = counts > len(values) / 2  # these are centred at once, to keep their digits
    is_nonzero[:, is_dense] = True
    rows, columns = np.nonzero(is_nonzero)
    entries = values[rows, columns] - (means * is_dense)[columns]
    return sparse.csr_array((entries, (rows, columns)), values.shape), means * ~is_dense
