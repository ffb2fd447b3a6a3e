"""Published records to learn and test with. Each ``DESCR`` credits its source."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Protocol, overload

import pandas as pd
from sklearn.utils import Bunch

__all__ = [
    "load_danish_fire",
    "load_dover_harwich",
    "load_fort_collins",
    "load_fox_river",
    "load_fremantle",
    "load_glass_fibre",
    "load_global_temperature",
    "load_port_pirie",
    "load_potomac",
    "load_rain",
    "load_venice",
    "load_wave_surge",
    "load_wooster",
]

# A wheel carries the files inside the package; a checkout has them beside it.
_INSTALLED = Path(__file__).parent / "_data"
_FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parent.parent / "datasets"

_SHARED_DOCSTRING = """

    Parameters
    ----------
    return_X_y : bool, default False
        Return ``(data, target)`` in place of a Bunch.

    Returns
    -------
    sklearn.utils.Bunch or tuple
        ``data`` is a DataFrame of covariates, or None if there are none. ``target`` is a Series,
        or a DataFrame if it has several columns. ``frame`` holds both, and ``DESCR`` describes and
        credits them. A dated series has a date index.
    """


class _Loader(Protocol):
    @overload
    def __call__(self, *, return_X_y: Literal[False] = False) -> Bunch: ...
    @overload
    def __call__(self, *, return_X_y: bool) -> tuple[Any, Any]: ...


def _documented(loader: Callable[..., Any]) -> _Loader:
    loader.__doc__ = f"{loader.__doc__}{_SHARED_DOCSTRING}"
    return loader


def _load(name: str, covariates: list[str], return_X_y: bool, target_name: str = "") -> Any:
    frame = pd.read_csv(_FOLDER / f"{name}.csv")
    if "date" in frame:
        frame = frame.set_index(pd.to_datetime(frame.pop("date"), format="%Y-%m-%d"))
    data = frame[covariates].copy() if covariates else None
    target = frame.drop(columns=covariates).astype(float).squeeze("columns")
    if target_name:  # a table has no name of its own
        target.attrs["name"] = target_name
    if return_X_y:
        return data, target
    description = (_FOLDER / f"{name}.md").read_text(encoding="utf-8")
    return Bunch(data=data, target=target, frame=frame, DESCR=description)


@_documented
def load_danish_fire(*, return_X_y: bool = False) -> Any:
    """Load 2,167 Danish fire insurance losses (million kroner), 1980–1990."""
    return _load("danish_fire", [], return_X_y)


@_documented
def load_dover_harwich(*, return_X_y: bool = False) -> Any:
    """Load annual maximum sea levels (m) at Dover and Harwich, 1912–1992, with gaps."""
    return _load("dover_harwich", ["year"], return_X_y)


@_documented
def load_fort_collins(*, return_X_y: bool = False) -> Any:
    """Load daily precipitation (inches) and temperatures (°F) at Fort Collins, 1900–1999."""
    return _load("fort_collins", [], return_X_y)


@_documented
def load_fox_river(*, return_X_y: bool = False) -> Any:
    """Load annual maximum discharges (1000 ft³/s) at two Fox River gauges, 1918–1950."""
    return _load("fox_river", ["year"], return_X_y)


@_documented
def load_fremantle(*, return_X_y: bool = False) -> Any:
    """Load annual maximum sea levels (m) at Fremantle, with the Southern Oscillation Index."""
    return _load("fremantle", ["year", "soi"], return_X_y)


@_documented
def load_glass_fibre(*, return_X_y: bool = False) -> Any:
    """Load the breaking strengths of 63 glass fibres."""
    return _load("glass_fibre", [], return_X_y)


@_documented
def load_global_temperature(*, return_X_y: bool = False) -> Any:
    """Load the annual global mean surface temperature anomaly (°C), 1880–2023."""
    return _load("global_temperature", ["year"], return_X_y)


@_documented
def load_port_pirie(*, return_X_y: bool = False) -> Any:
    """Load annual maximum sea levels (m) at Port Pirie, 1923–1987."""
    return _load("port_pirie", ["year"], return_X_y)


@_documented
def load_potomac(*, return_X_y: bool = False) -> Any:
    """Load annual peak flows (ft³/s) of the Potomac at Point of Rocks, 1895–2000."""
    return _load("potomac", ["water_year"], return_X_y)


@_documented
def load_rain(*, return_X_y: bool = False) -> Any:
    """Load 17,531 daily rainfall totals (mm) from south-west England."""
    return _load("rain", [], return_X_y)


@_documented
def load_venice(*, return_X_y: bool = False) -> Any:
    """Load the ten largest sea levels (cm) of each year at Venice, 1931–1981."""
    return _load("venice", ["year"], return_X_y, target_name="sea_level")


@_documented
def load_wave_surge(*, return_X_y: bool = False) -> Any:
    """Load 2,894 concurrent wave and surge heights (m) from south-west England."""
    return _load("wave_surge", [], return_X_y)


@_documented
def load_wooster(*, return_X_y: bool = False) -> Any:
    """Load daily minimum temperatures (°F) at Wooster, Ohio, 1983–1987."""
    return _load("wooster", [], return_X_y)
