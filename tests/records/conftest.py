from pathlib import Path

import pandas as pd
import pytest

DATASETS = Path(__file__).parents[2] / "datasets"


@pytest.fixture
def rain():
    return pd.read_csv(DATASETS / "rain.csv", index_col="date", parse_dates=True)["rainfall"]


@pytest.fixture
def port_pirie():
    return pd.read_csv(DATASETS / "port_pirie.csv", index_col="year")["sea_level"]
