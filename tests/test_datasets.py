import pandas as pd
import pytest

from skextremes import datasets

CONTENTS = {
    "danish_fire": (None, (2167,), "McNeil"),
    "dover_harwich": (["year"], (81, 2), "Coles and Tawn"),
    "fort_collins": (None, (36524, 3), "Colorado Climate Center"),
    "global_temperature": (["year"], (144,), "GISTEMP"),
    "potomac": (["water_year"], (106,), "US Geological Survey"),
    "fox_river": (["year"], (33, 2), "Gumbel and Mustafi"),
    "fremantle": (["year", "soi"], (86,), "Coles"),
    "glass_fibre": (None, (63,), "Smith and Naylor"),
    "port_pirie": (["year"], (65,), "Tawn"),
    "rain": (None, (17531,), "Coles and Tawn"),
    "venice": (["year"], (51, 10), "Smith"),
    "wave_surge": (None, (2894, 2), "Coles"),
    "wooster": (None, (1826,), "Tawn and Smith"),
}


@pytest.mark.parametrize("loader", datasets.__all__)
def test_contents_and_credit(loader):
    covariates, shape, study = CONTENTS[loader.removeprefix("load_")]
    bunch = getattr(datasets, loader)()
    X, y = getattr(datasets, loader)(return_X_y=True)
    assert (None if X is None else list(X)) == covariates
    assert y.shape == shape
    assert y.equals(bunch.target)
    assert len(bunch.frame) == len(y)
    assert study in bunch.DESCR


@pytest.mark.parametrize("name", ["rain", "wooster", "danish_fire", "fort_collins"])
def test_dated_series_have_a_date_index(name):
    assert isinstance(getattr(datasets, f"load_{name}")().target.index, pd.DatetimeIndex)
