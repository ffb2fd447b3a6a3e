"""A saved map explains itself, and points at nothing that it lacks."""

import numpy as np
import pytest
import xarray as xr

from skextremes import GEVEstimator, GPDEstimator, records
from skextremes.exceptions import DataWarning
from skextremes.grid import fit_many

PROJECTION = {"grid_mapping_name": "latitude_longitude", "semi_major_axis": 6_371_000.0}


@pytest.fixture
def stored(maxima, tmp_path):
    """A file as a model writes one, with the bounds of its cells and a projection."""
    maxima["lat"].attrs = {"units": "degrees_north", "bounds": "lat_bnds"}
    bounds = maxima.lat.to_numpy()[:, None] + [-0.5, 0.5]
    parts = {"crs": ((), 0, PROJECTION), "lat_bnds": (("lat", "side"), bounds)}
    xr.Dataset({"rain": maxima.assign_attrs(grid_mapping="crs"), **parts}).to_netcdf(
        tmp_path / "in.nc"
    )
    return tmp_path / "in.nc"


@pytest.mark.parametrize("options", [{}, {"decode_coords": "all"}, {"chunks": {"lat": 1}}])
def test_the_projection_is_kept_and_nothing_dangles(stored, options, tmp_path):
    with xr.open_dataset(stored, **options) as opened:
        before = opened.copy(deep=True)
        fit_many(GEVEstimator(), opened.rain, periods=100).to_netcdf(tmp_path / "out.nc")
        xr.testing.assert_identical(opened, before)
        assert opened.lat.encoding.keys() == before.lat.encoding.keys()
    saved = xr.load_dataset(tmp_path / "out.nc", decode_cf=False)
    assert saved.crs.attrs.items() >= PROJECTION.items()
    assert saved.return_level.grid_mapping == saved.status_flag.grid_mapping == "crs"
    assert saved.lat.attrs == {"units": "degrees_north"}
    assert "_FillValue" not in saved.period.attrs


@pytest.mark.parametrize("options", [{}, {"decode_coords": "all"}])
def test_the_projection_outlasts_a_mask_and_block_maxima(stored, options):
    with xr.open_dataset(stored, **options) as opened:
        blocks = records.block_maxima(
            opened.rain.where(opened.lon != 1), 1, min_coverage=0, dim="year"
        )
        maps = fit_many(GEVEstimator(), blocks)
    assert "bounds" not in blocks.lat.attrs | blocks.lat.encoding
    assert (maps.scale.attrs | maps.scale.encoding)["grid_mapping"] == "crs"
    assert maps.crs.attrs.items() >= PROJECTION.items()


def test_values_that_are_still_packed_are_reported(daily):
    packed = daily.assign_attrs(scale_factor=0.1)
    for use in records.block_maxima, lambda Y: fit_many(GPDEstimator(), Y):
        with pytest.warns(DataWarning) as caught:
            use(packed)
        assert "still packed, with scale_factor=0.1" in str(caught[0].message)


def test_a_file_with_text_opens_again_after_its_projection_was_read(stored, tmp_path):
    xr.load_dataset(stored).assign_coords(lon=list("abc")).to_netcdf(tmp_path / "text.nc")
    with xr.open_dataset(tmp_path / "text.nc") as opened:
        for _ in range(3):
            assert "crs" in fit_many(GEVEstimator(), opened.rain).coords
        assert list(xr.load_dataset(tmp_path / "text.nc").lon) == list("abc")


def test_a_projection_that_cannot_be_found_is_reported(stored):
    rain = xr.load_dataset(stored).rain
    stored.unlink()
    with pytest.warns(DataWarning, match="projection 'crs'.*decode_coords='all'"):
        maps = fit_many(GEVEstimator(), rain)
    assert not any("grid_mapping" in field.attrs for field in maps.values())


def test_every_variable_has_a_name_and_units(maxima, warming):
    X, before = {"warming": warming, "year": warming.year}, {"warming": 2.0, "year": 1961}
    estimator = GEVEstimator("warming + year", "warming")
    maps = fit_many(estimator, maxima, X, periods=100, value=60, reference=before, level=0.9)
    assert len({field.long_name for field in maps.values()}) == len(maps)
    units = {name: field.attrs.get("units") for name, field in maps.items()}
    assert [name for name in units if units[name] is None] == ["status", "status_flag"]
    assert (
        units.items()
        >= {
            "loc[Intercept]": "mm",
            "loc[warming]_std_error": "mm/K",
            "loc[year]": "mm/year",
            "log_scale[warming]": "1/K",
            "shape": "1",
            "level_change_lower": "mm",
            "return_period_upper": "years",
            "probability_ratio": "1",
        }.items()
    )
    assert (
        maps.return_level_upper.long_name
        == "upper 90% confidence limit of the return level of rainfall"
    )


def test_differences_of_temperature_are_marked(maxima):
    maps = fit_many(GEVEstimator(), maxima.assign_attrs(units="degC"), periods=10)
    kinds = {
        name: maps[name].units_metadata
        for name in ["loc", "scale", "loc_std_error", "return_level"]
    }
    assert [name for name, kind in kinds.items() if "difference" in kind] == [
        "scale",
        "loc_std_error",
    ]


def test_the_flag_says_what_the_status_says(maxima):
    maxima[:, 0, 0], maxima[:, 0, 1], maxima[-1, 1, 0] = np.nan, 3.0, 1.0
    maps = fit_many(GEVEstimator(), maxima)
    flag = maps.status_flag
    meanings = dict(zip(flag.flag_values, flag.flag_meanings.split(), strict=True))
    assert flag.flag_values.dtype == flag.dtype == np.int8
    assert meanings[0] == "ok"
    assert len(np.unique(flag)) > 3
    for code, words in zip(flag.values.ravel(), maps.status.values.ravel(), strict=True):
        assert meanings[code] == words.replace(" ", "_")


def test_the_model_is_recorded(daily):
    estimator = GPDEstimator("auto", run_length="auto", tail="lower")
    attrs = fit_many(estimator, -daily).attrs
    assert eval(attrs["estimator"]).get_params() == estimator.get_params()
    assert "positive shape is a heavy tail" in attrs["shape_convention"]
    assert (
        attrs.items()
        >= {
            "Conventions": "CF-1.11",
            "skextremes_format_version": 1,
            "tail": "lower",
            "obs_per_year": 365.25,
            "fitted_range": "time from 2000-01-01 to 2011-12-31",
        }.items()
    )
