import numpy as np
import pandas as pd
import pytest
import xarray as xr


@pytest.fixture
def grid():
    """Twenty whole years of daily rain, with the metadata of a CF file."""
    days = pd.date_range("1981", "2000-12-31")
    values = np.random.default_rng(0).gamma(0.5, 8, (len(days), 2, 3)).astype(np.float32)
    coords = {
        "time": ("time", days, {"axis": "T", "bounds": "time_bounds"}),
        "y": ("y", [10.0, 20.0], {"units": "km"}),
        "lat": (("y", "x"), np.arange(6.0).reshape(2, 3)),
        "crs": ((), 0, {"grid_mapping_name": "transverse_mercator"}),
        "day": ("time", days.day_of_year),
    }
    attrs = {"units": "mm", "long_name": "rain", "grid_mapping": "crs", "cell_methods": "time: sum"}
    return xr.DataArray(values, coords, ("time", "y", "x"), "pr", attrs)
