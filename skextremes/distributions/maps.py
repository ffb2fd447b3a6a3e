"""Reading maps of numbers: a masked cell becomes NaN, and DataArrays line up by dimension name."""

from collections.abc import Hashable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skextremes.arguments import FloatArray

# The names of an array's last axes, in order, each with its labels if it has any. They are plain
# values, so that a stored distribution loads without xarray.
Dims: TypeAlias = dict[Hashable, NDArray[np.generic] | None]

_MAY_HIDE_VALUES = (np.ma.MaskedArray, list, tuple)


def unmasked(values: ArrayLike) -> FloatArray:
    """Return floats, with NaN for whatever a mask hides. They may share the input's memory."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, np.asarray(values.filled(0), dtype=float))
    # NumPy drops the masks of the arrays in a list.
    if isinstance(values, list | tuple) and any(
        issubclass(kind, _MAY_HIDE_VALUES) for kind in set(map(type, values))
    ):
        return np.array([unmasked(part) for part in values])
    return np.asarray(values, dtype=float)


def line_up(dims: Dims | None, **given: ArrayLike) -> tuple[list[FloatArray], Dims | None]:
    """Return floats that broadcast against parameters along ``dims``, and the joint dimensions.

    Values without dimension names stay as they are, and so broadcast by position.
    """
    arrays = [unmasked(values) for values in given.values()]
    named = {name: own for name, values in given.items() if (own := dims_of(values))}
    if not named:
        return arrays, dims
    joint = joint_dims({"the distribution": dims, **named})
    if dims and joint:
        for dim in dims:  # the parameters cannot move, so their axes come last, in their order
            joint[dim] = joint.pop(dim)
    pairs = zip(given, arrays, strict=True)
    return [arranged(array, named.get(name), joint) for name, array in pairs], joint


def joint_dims(named: dict[str, Dims | None]) -> Dims | None:
    """Return the dimensions of the first map that has them all, if the maps share a grid."""
    maps = {name: dims for name, dims in named.items() if dims}
    if not maps:
        return None
    widest = max(maps, key=lambda name: len(maps[name]))
    joint, sources = dict(maps[widest]), dict.fromkeys(maps[widest], widest)
    for name, dims in maps.items():
        # Crossing them instead would turn (lat, lon) and (y, x) into four unlabelled axes.
        if not dims.keys() <= joint.keys():
            raise ValueError(
                f"{name} has the dimensions {tuple(dims)} but {widest} has {tuple(maps[widest])}. "
                "Rename those that mean the same, or cross them first with xarray.broadcast."
            )
        for dim, labels in dims.items():
            if (known := joint[dim]) is None:
                joint[dim], sources[dim] = labels, name
            elif labels is not None and (difference := _difference(labels, known)):
                raise ValueError(
                    f"Along {dim!r}, {name} has {difference[0]} where {sources[dim]} has "
                    f"{difference[1]}. Put them on one grid with reindex_like, or pass .values "
                    "to pair the cells by position."
                )
    return joint


def arranged(values: FloatArray, own: Dims | None, joint: Dims | None) -> FloatArray:
    """Return values whose last axes run along ``joint``, with length 1 where ``own`` lacks one."""
    if not own or not joint:
        return values
    order = [*(dim for dim in joint if dim not in own), *own]
    unnamed = values.ndim - len(own)
    padded = np.expand_dims(values, tuple(range(unnamed, unnamed + len(joint) - len(own))))
    return padded.transpose(*range(unnamed), *(unnamed + order.index(dim) for dim in joint))


def dims_of(values: object) -> Dims | None:
    """Return the dimensions of a DataArray, without importing xarray."""
    names = getattr(values, "dims", None)
    if not isinstance(names, tuple):
        return None
    indexes = getattr(values, "indexes", {})
    return {name: np.asarray(indexes[name]) if name in indexes else None for name in names}


def _difference(first: NDArray[np.generic], second: NDArray[np.generic]) -> tuple[str, str] | None:
    """Describe the first way in which two sets of labels differ, if they do."""
    if len(first) != len(second):
        return f"length {len(first)}", f"length {len(second)}"
    if first.dtype.kind == second.dtype.kind == "f" and first.dtype != second.dtype:
        # Files store one grid in either precision.
        first, second = first.astype(np.float32), second.astype(np.float32)
    differs = (first != second) & ((first == first) | (second == second))  # NaN matches NaN
    if not differs.any():
        return None
    return f"the label {first[differs][0]!s}", str(second[differs][0])
