"""A daily file goes to a saved map in three lines, and each cell is the single series' answer."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skextremes import GEVEstimator, records
from skextremes.exceptions import DataWarning, quietly
from skextremes.grid import fit_many


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("chunks", [None, {"time": 1000}, {"lat": 1}])
def test_three_lines(calendar, chunks, tmp_path):
    time = xr.date_range("1981-01-01", "2021-01-01", calendar=calendar)
    values = np.random.default_rng(0).gamma(0.6, 6, (len(time), 2, 3))
    values[:, 0, 0] = values[:3000, 0, 1] = values[5000:5040, 1, 0] = values[::4, 1, 1][:900] = (
        np.nan
    )
    rain = xr.DataArray(values, {"time": time, "lat": [50.0, 51.0], "lon": [5.0, 6.0, 7.0]})
    packed = {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -9999}
    rain.rename("rr").assign_attrs(units="mm").to_netcdf(
        tmp_path / "in.nc", encoding={"rr": packed}
    )

    with xr.open_dataset(tmp_path / "in.nc", chunks=chunks) as opened:
        with pytest.warns(DataWarning) as caught:
            maxima = records.block_maxima(opened.rr)
        fit_many(GEVEstimator(), maxima, periods=100).to_netcdf(tmp_path / "out.nc")
        daily = opened.rr.load()
    assert "2021 (0%)" in str(caught[0].message)

    saved = xr.load_dataset(tmp_path / "out.nc").sel(period=100)
    assert saved.n_values.values.tolist() == [[0, 31, 40], [40, 30, 40]]
    assert saved.return_level.units == "mm"
    assert saved.status[0, 0] == "empty"
    for cell in list(np.ndindex(2, 3))[1:]:
        with quietly():
            single = GEVEstimator().fit(records.block_maxima(daily[:, *cell].to_series()))
        found = [saved[f"return_level{end}"][cell] for end in ("", "_lower", "_upper")]
        assert_allclose(found, single.return_level_interval(100).iloc[0], rtol=1e-6)
