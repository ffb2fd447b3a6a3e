"""The attributes by which a map explains itself, under the CF conventions."""

import importlib
import inspect
import re
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skextremes.exceptions import DataWarning, warn
from skextremes.grid.axis import variables_of
from skextremes.grid.plan import Plan
from skextremes.grid.status import WORDS
from skextremes.records.calendars import is_xarray

FORMAT_VERSION = 1
_SHAPE_CONVENTION = (
    "A positive shape is a heavy tail and a negative one has an endpoint, in the modelled tail, as "
    "in Coles (2001). SciPy's genextreme and Hosking's k have the opposite sign."
)
_TEMPERATURE = re.compile(
    r"K|kelvin|°[CF]|(deg(ree)?s?_?)[CFK]|(deg(ree)?s?_?)?(celsius|fahrenheit)", re.I
)


class _Meaning(NamedTuple):
    """A variable's long name, its units if they are known, and whether it is a difference."""

    long_name: str
    units: str | None
    is_difference: bool = False

    def attrs(self) -> dict[str, Any]:
        """Return them as CF attributes."""
        attrs = {"long_name": self.long_name} | ({"units": self.units} if self.units else {})
        if _TEMPERATURE.fullmatch(self.units or ""):  # a difference converts without an offset
            attrs["units_metadata"] = (
                f"temperature: {'difference' if self.is_difference else 'on_scale'}"
            )
        return attrs


def annotate(maps: Any, plan: Plan, estimator: Any, Y: Any, X: Any) -> Any:
    """Return the Dataset with names, units, flags, a projection and an account of the model."""
    for name, meaning in _meanings(plan, Y, X):
        maps[name].attrs = meaning.attrs()
    maps["status"].attrs = {"long_name": "what is missing or doubtful in the fit"}
    maps["status_flag"].attrs = {
        "long_name": "status of the fit",
        "standard_name": "status_flag",
        "flag_values": np.arange(len(WORDS), dtype=np.int8),
        "flag_meanings": " ".join(re.sub(r"\W+", "_", words) for words in WORDS),
    }
    maps = _with_projection(maps, Y)
    for name, index in maps.indexes.items():
        if index.dtype.kind == "f":
            maps[name].encoding["_FillValue"] = None  # CF allows an axis no missing values
            maps[name].encoding.pop("missing_value", None)
    maps.attrs |= _about_the_model(plan, estimator, Y)
    # netCDF and Zarr would read a slash, as in loc[I(year / 10)], as the path of a group.
    return maps.rename_vars(
        {name: " over ".join(map(str.strip, name.split("/"))) for name in maps if "/" in name}
    )


def _subject(Y: Any) -> str:
    return str(Y.attrs.get("long_name") or Y.name or "the values")


def _meanings(plan: Plan, Y: Any, X: Any) -> Iterator[tuple[str, _Meaning]]:
    subject, units = _subject(Y), Y.attrs.get("units")
    units = None if units is None else str(units)
    covariate_units = _units_of_covariates(X)
    for name in plan.parameter_names:
        meaning = _coefficient(name, units, covariate_units)
        yield name, meaning
        yield (
            f"{name}_std_error",
            _Meaning(f"standard error of the {meaning.long_name}", meaning.units, True),
        )
    is_declustered = plan.threshold and plan.threshold.specs.run_length is not None
    has_step = not plan.threshold or plan.threshold.timeline.step is not None
    known = {
        "log_likelihood": _Meaning(
            f"log-likelihood{' of the excesses' * bool(plan.threshold)}", "1"
        ),
        "threshold": _Meaning(f"threshold of {subject}", units),
        "run_length": _Meaning(
            f"run length{' in time steps' * has_step}", "1" if has_step else "days"
        ),
        "value": _Meaning(f"{subject} of the event", units),
        "n_values": _Meaning("number of values", "1"),
        "n_exceedances": _Meaning(
            f"number of {'clusters' if is_declustered else 'exceedances'}", "1"
        ),
        "return_level": _Meaning(f"return level of {subject}", units),
        "level_change": _Meaning(f"change in the return level of {subject}", units, True),
        "return_period": _Meaning("return period of the event", "years"),
        "probability_ratio": _Meaning("probability ratio of the event", "1"),
    }
    yield from ((name, known[name]) for name in plan.columns[2 * len(plan.parameter_names) :])
    for answer, (name, lower, upper) in plan.answers.items():
        meaning, level = known[answer], f"{100 * plan.attrs['level']:g}%"
        yield name, meaning
        for side, limit in ("lower", lower), ("upper", upper):
            yield (
                limit,
                meaning._replace(
                    long_name=f"{side} {level} confidence limit of the {meaning.long_name}"
                ),
            )
    if "return_level" in plan.answers:
        yield "period", _Meaning("return period", "years")


def _coefficient(label: str, units: str | None, covariates: Mapping[str, str]) -> _Meaning:
    """Explain a label such as ``loc[year]``. A term without known units counts as a number."""
    name, _, term = label.removesuffix("]").partition("[")
    noun, own = {
        "loc": ("location parameter", units),
        "scale": ("scale parameter", units),
        "log_scale": (f"log of the scale parameter{f' in {units}' * bool(units)}", "1"),
        "shape": ("shape parameter", "1"),
    }[name]
    if term in ("", "Intercept"):
        return _Meaning(f"intercept of the {noun}" if term else noun, own, name == "scale")
    if own and term in covariates:
        own = "/".join(u if u.isalnum() else f"({u})" for u in (own, covariates[term]))
    return _Meaning(f"change in the {noun} per unit of {term}", own, True)


def _units_of_covariates(X: Any) -> dict[str, str]:
    given = variables_of(X) if is_xarray(X) else X if isinstance(X, Mapping) else {}
    units = {str(name): getattr(x, "attrs", {}).get("units") for name, x in given.items()}
    return {"year": "year"} | {name: str(unit) for name, unit in units.items() if unit}


def _with_projection(maps: Any, Y: Any) -> Any:
    """Point every variable at the projection of Y, in the place where Y does."""
    place = "attrs" if "grid_mapping" in Y.attrs else "encoding"
    # Arithmetic keeps a projection that is a coordinate, but forgets the pointer to it.
    carried = [name for name in maps.coords if "grid_mapping_name" in maps[name].attrs]
    if not (pointer := getattr(Y, place).get("grid_mapping", len(carried) == 1 and carried[0])):
        return maps
    # In its long form, as in "osgb: x y", the attribute names each projection before a colon.
    names = re.findall(r"(\S+):", str(pointer)) or [str(pointer)]
    if lacking := [name for name in names if name not in maps.coords]:
        maps = maps.assign_coords(_from_file(Y, lacking))
    if any(name not in maps.coords for name in names):
        warn(
            f"Y names the projection {pointer!r} but does not carry it, so the result has none. "
            "Open the file with xarray.open_dataset(path, decode_coords='all').",
            DataWarning,
        )
        return maps
    for name in maps:
        getattr(maps[name].variable, place)["grid_mapping"] = pointer
    return maps


def _from_file(Y: Any, names: list[str]) -> dict[str, Any]:
    """Read the projections that a plain ``open_dataset`` left beside Y, if its file is at hand."""
    sources = (part.encoding.get("source") for part in (Y, *Y.coords.values()))
    if not (source := next(filter(None, sources), "")) or not Path(source).is_file():
        return {}
    try:
        # Not by xarray: to read text through a second handle makes HDF5 crash at the next opening.
        with importlib.import_module("netCDF4").Dataset(source) as stored:
            found = {name: stored[name] for name in names if name in stored.variables}
            return {name: ((), np.int32(0), vars(variable)) for name, variable in found.items()}
    except (ImportError, OSError):
        return {}


def _about_the_model(plan: Plan, estimator: Any, Y: Any) -> dict[str, Any]:
    version, is_upper = metadata.version("skextremes"), plan.structure.sign > 0
    attrs = {
        "Conventions": "CF-1.11",
        "title": f"{'Highest' if is_upper else 'Lowest'} extremes of {_subject(Y)}",
        "history": f"fitted by skextremes {version}, grid.fit_many",
        "skextremes_format_version": FORMAT_VERSION,
        "estimator": _call_of(estimator),
        "distribution": "generalised Pareto" if plan.threshold else "generalised extreme value",
        "tail": "upper" if is_upper else "lower",
        "shape_convention": _SHAPE_CONVENTION,
    }
    if plan.times.per_year:
        attrs["obs_per_year" if plan.threshold else "blocks_per_year"] = float(plan.times.per_year)
    return attrs | plan.times.description


def _call_of(estimator: Any) -> str:
    """Write the estimator with the settings that were changed, on one line and in full."""
    settings = []
    for name, setting in inspect.signature(type(estimator)).parameters.items():
        value = getattr(estimator, name)
        is_map = name == "threshold" and (isinstance(value, Mapping) or np.ndim(value) > 0)
        text = (
            "<map>"
            if is_map
            else repr(value.item() if is_xarray(value) or isinstance(value, np.generic) else value)
        )
        if text != repr(setting.default):
            settings.append(f"{name}={text}")
    return f"{type(estimator).__name__}({', '.join(settings)})"
