import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from skextremes import GEV, GEVEstimator
from skextremes.exceptions import AssumptionWarning
from skextremes.fitting.designs import design, independence
from skextremes.fitting.designs.columns import learn_columns


@pytest.fixture
def frame():
    return pd.DataFrame({"x": np.arange(12.0), "site": list("abc") * 4, "month": [1, 2] * 6})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("formula", "new"),
    [
        ("site * x", {"site": "d"}),
        ("C(month)", {"month": 3}),
        ("C(site, contr.sum)", {"site": "d"}),
        ("C(np.sign(center(x)))", {"x": 5.5}),
        ("site.where(x < 99, 'far')", {"x": 100.0}),
    ],
)
def test_an_unseen_category_is_refused_whatever_other_threads_do_to_the_filters(
    frame, formula, new
):
    columns, done = learn_columns("loc", formula, frame), threading.Event()

    def silence():
        while not done.wait(1e-4):
            warnings.simplefilter("ignore")

    def predict(_):
        with pytest.raises(ValueError, match="category that the fit did not see"):
            columns.values(frame.assign(**new))

    with ThreadPoolExecutor(5) as pool:
        pool.submit(silence)
        try:
            list(pool.map(predict, range(40)))
        finally:
            done.set()


@pytest.mark.filterwarnings("ignore")
def test_a_category_outside_the_given_levels_is_refused(frame):
    with pytest.raises(ValueError, match="'c'"):
        learn_columns("loc", "C(site, levels=['a', 'b'])", frame)


@pytest.mark.parametrize(
    ("formula", "name"),
    [("I(x - origin)", "origin"), ("bend(x)", "bend"), ("pd.cut(x, 3)", "pd"), ("x * soi", "soi")],
)
def test_a_python_name_is_explained(frame, formula, name):
    with pytest.raises(ValueError, match=f"'{name}', which is not a column.*your program") as error:
        learn_columns("loc", formula, frame)
    assert "spelling" not in str(error.value)


def test_a_misspelt_column_gets_a_suggestion(frame):
    with pytest.raises(ValueError, match="Did you mean 'month'"):
        learn_columns("loc", "np.log(monht)", frame)


@pytest.mark.parametrize("formula", [".", "id", "C(number)", "id:x", ". - x"])
def test_a_column_that_names_the_rows_is_refused_before_it_is_coded(formula, peak_bytes):
    frame = pd.DataFrame({"number": np.arange(6000), "x": 1.0}).assign(
        id=lambda f: f.number.map(str)
    )

    def refuse():
        with pytest.raises(ValueError, match=r"6,000 categories.*The most is 5,000"):
            learn_columns("loc", formula, frame)

    assert peak_bytes(refuse) < 6000**2 / 4


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {"loc": "site + year"},
        {"loc": "0 + site + year"},
        {"loc": "region + year + site + height"},
        {"loc": "site + s(year)", "scale": "site", "alpha": 0.5},
    ],
)
def test_many_categories_give_the_same_fit_by_the_sparse_path(monkeypatch, settings, weighted):
    rng = np.random.default_rng(0)
    codes, year = np.arange(3600) % 120, rng.uniform(1900, 2000, 3600)
    X = pd.DataFrame({"site": pd.Categorical(codes), "region": pd.Categorical(codes // 40)})
    X = X.assign(year=year, height=np.sqrt(codes))
    y = GEV(np.sin(codes) + year / 100, 1, 0.1).rvs(random_state=rng)
    weights = rng.integers(1, 3, 3600) if weighted else None
    monkeypatch.setattr("skextremes.fitting.mle.likelihood.BLOCK_SIZE", 2000)
    quick = GEVEstimator(**settings).fit(X, y, sample_weight=weights)
    assert quick.result_.sample.loc.live_factors is not None
    for module in design, independence:
        monkeypatch.setattr(module, "WIDE", 10**6)
    monkeypatch.setattr("skextremes.fitting.solver._MOST_ELIMINATED", 10**6)
    plain = GEVEstimator(**settings).fit(X, y, sample_weight=weights)
    assert plain.result_.sample.loc.live_factors is None
    pd.testing.assert_series_equal(quick.params_, plain.params_, rtol=1e-6, atol=1e-8)
    pd.testing.assert_series_equal(quick.std_errors_, plain.std_errors_, rtol=1e-6)


def test_many_categories_are_not_mistaken_for_raw_readings():
    X = pd.DataFrame({"site": pd.Categorical(np.arange(6000) % 400)})
    with pytest.warns(AssumptionWarning) as caught:
        GEVEstimator().fit(X, GEV(0, 1, 0.1).rvs(6000, random_state=0))
    assert [str(w.message)[:20] for w in caught] == ["There are 399 slopes"]
