import tracemalloc

import matplotlib.pyplot as plt
import pytest

from skextremes import datasets


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def peak_bytes():
    """A function that gives the most memory that a call allocates."""

    def measure(call):
        tracemalloc.start()
        try:
            call()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    return measure


@pytest.fixture
def port_pirie():
    return datasets.load_port_pirie().target


@pytest.fixture
def fremantle():
    return datasets.load_fremantle(return_X_y=True)


@pytest.fixture
def rain():
    return datasets.load_rain().target


@pytest.fixture
def venice():
    return datasets.load_venice(return_X_y=True)
